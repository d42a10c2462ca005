"""Takes spikes, holes and dead stretches out of a segment's samples before any filter sees them."""

import math
from collections import Counter

import numpy as np

from fumarole_edge.intake.aligner import Chunk
from fumarole_edge.intake.track import fill_between
from fumarole_shared.arrays import Floats, Mask
from fumarole_shared.signal.quantile import quantile

SPIKE_RATIO = 4.0  # over everything around it; ground that is struck goes on ringing
SPIKE_BEFORE, SPIKE_AFTER = 3, 5  # samples either side of its peak


def lookahead(rate_hz: float) -> int:
    """How many samples a block is held back, to see whether a jump is followed by anything."""
    return max(SPIKE_AFTER + 4, round(0.2 * rate_hz))


class Cleaner:
    """Turns one segment's chunks into blocks of `(start_s, samples, valid)`."""

    def __init__(self, channels: int, rate_hz: float, block: int, faults: Counter[str]) -> None:
        self._rate_hz, self._block, self._faults = rate_hz, block, faults
        self._past: Floats = np.empty((channels, 0))  # the block before
        self._held: Floats = np.empty((channels, 0))
        self._held_valid: Mask = np.empty((channels, 0), bool)
        self._spans = [np.inf] * channels  # of the block before
        self._broken = [0] * channels  # for how many more blocks each channel is out

    def clean(self, chunk: Chunk) -> list[tuple[float, Floats, Mask]]:
        start_s = chunk.start_s - self._held.shape[1] / self._rate_hz
        samples = np.concatenate([self._held, chunk.samples], axis=1)
        valid = np.concatenate([self._held_valid, chunk.valid], axis=1)
        blocks = []
        while samples.shape[1] > (0 if chunk.last else self._block):
            self._mend(samples, valid)
            self._past = samples[:, : self._block]
            blocks.append((start_s, self._past, valid[:, : self._block]))
            samples, valid = samples[:, self._block :], valid[:, self._block :]
            start_s += self._block / self._rate_hz
        self._held, self._held_valid = samples, valid
        return blocks

    def _mend(self, samples: Floats, valid: Mask) -> None:
        block = samples[:, : self._block]
        for row, span in enumerate((np.maximum.reduce(block, 1) - np.minimum.reduce(block, 1)).tolist()):
            flat = span == 0 and block.shape[1] > SPIKE_AFTER  # a few samples can be equal by chance
            if flat or math.isnan(span):
                self._broken[row] = 2  # the next block holds the step back to life
                block[row, np.isnan(block[row])] = self._past[row, -1] if self._past.size else 0.0
            if self._broken[row]:
                self._broken[row] -= 1
                valid[row, : self._block] = False
            elif span > 2 * self._spans[row] and self._despike(self._past[row], samples[row], valid[row]):
                span = np.ptp(block[row])
            self._spans[row] = span

    def _despike(self, past: Floats, samples: Floats, valid: Mask) -> bool:
        around = np.concatenate([past, samples])
        away = np.abs(around - quantile(around))
        peak = len(past) + int(away[len(past) :].argmax())
        first, stop = max(peak - SPIKE_BEFORE, len(past)), peak + SPIKE_AFTER + 1
        if stop + 3 > len(around) or not away[peak] > SPIKE_RATIO * max(
            away[:first].max(), away[stop:].max()
        ):
            return False
        where = slice(first - len(past), stop - len(past))
        samples[where] = fill_between(around[first - 1], around[stop], stop - first)
        valid[where] = False
        self._faults["spikes"] += 1
        return True
