"""Finds correlation peaks in a segment, a hop at a time.

All templates are screened on samples decimated to their band. Whatever comes near its threshold is then
measured again at the full rate in float64, so no shortcut changes a reported number.
"""

from dataclasses import dataclass

import numpy as np

from fumarole_edge.matching.correlator import Correlator, correlate_directly, unit_rows
from fumarole_edge.matching.thresholds import GROUP, Thresholds
from fumarole_edge.segment import BLOCK_S, Segment
from fumarole_shared.arrays import Floats, Ints, Mask
from fumarole_shared.signal.filters import FilterBank, butterworth
from fumarole_shared.signal.ring import Ring
from fumarole_shared.signal.sums import window_sums
from fumarole_shared.templates import Bank

HOP_BLOCKS = 9  # 4.5 s: the longest that still gives a match within 5 s
SEPARATION_S = 4.0  # peaks any closer are one event
SETTLING_S = 1.0  # of the filter, at the start of a segment
SAMPLES_A_CYCLE = 3.2  # at the band's upper corner, after decimation
GRID_LOSS = 0.6  # the least share of a peak that the decimated grid then shows
SCREEN_ERROR = 0.93  # the least share that interpolation restores
MAX_MEASURED = 32  # a hop, to bound its cost
MAX_FILLED_S = 0.25  # a channel with more filled-in samples in a window sits it out
GLITCH_S, LEAST_SPREAD = 0.5, 0.35  # outside its best half second, a match earns this much of its due


@dataclass(frozen=True, slots=True)
class Peak:
    template: int
    start: float  # the segment's index of the template's first sample
    correlation: float
    relative_amplitude: float


class Scanner:
    """The bank's rate and channels must be the segment's, or its vertical alone."""

    def __init__(self, bank: Bank, exact: bool = False) -> None:
        self.bank = bank
        self._rows, self.length = bank.stacks.shape[1:]
        rate_hz = bank.layout.rate_hz
        step = decimation(rate_hz, bank.layout.band_hz[1])
        self._step = 1 if exact else step
        self._hop = HOP_BLOCKS * round(BLOCK_S * rate_hz + 0.01)
        self._probes = _probes(self._hop, step)
        self._correlator = Correlator(bank.stacks[:, :, :: self._step], self._hop // self._step + 4, exact)
        self.choose(np.arange(len(bank.stacks)))

    def choose(self, templates: Ints) -> None:
        """Search for these alone."""
        self.chosen = templates
        self._thresholds = Thresholds(len(templates))

    def begin(self, segment: Segment) -> None:
        """In a segment under way, the first windows are those that end after its newest sample."""
        settling = segment.length(SETTLING_S)
        self._origin = max(0, segment.count - self.length - 3 * settling)  # the index of the ring's first
        self._searched = max(settling, segment.count - self._origin - self.length) // self._step
        self._band = Ring((self._rows,), 2 * (self.length + self._hop + 3 * settling))
        sections = butterworth(*self.bank.layout.band_hz, segment.rate_hz)
        self._filter = FilterBank([sections], self._rows, segment.block)
        self._offset: Floats = np.zeros((self._rows, 1))
        self.choose(self.chosen)

    def scan(self, segment: Segment, last: bool = False) -> list[Peak]:
        """The peaks in the windows completed since the last call, at most a hop ago, in time order."""
        self._take(segment, last)
        first, stop = self._searched - 1, (self._band.count - self.length) // self._step + 1
        if stop - first < 3 or not len(self.chosen):
            self._searched = max(self._searched, stop - 1)
            return []
        self._searched = stop - 1  # the lags at either end serve only as neighbours
        span = first * self._step, (stop - 1) * self._step + self.length
        usable = self._usable(segment, *span)
        chosen = self.chosen if len(self.chosen) < len(self.bank.stacks) else None
        correlations, live = self._correlator(self._band.window(*span)[:, :: self._step], usable, chosen)
        counts = live.sum(axis=0)
        self._follow_noise(correlations, counts, first)
        return self._confirm(segment, correlations, live, first) if counts.any() else []

    def _take(self, segment: Segment, last: bool) -> None:
        """Filter the new samples: whole blocks, until the segment ends."""
        raw = segment.samples(self._origin + self._band.count, segment.count)[: self._rows]
        if not self._band.count:
            self._offset = raw[:, :1].copy()  # or the filter would ring
        for first in range(0, raw.shape[1] - (0 if last else segment.block - 1), segment.block):
            block = raw[:, first : first + segment.block] - self._offset
            size = block.shape[1]
            whole = block if size == segment.block else np.pad(block, ((0, 0), (0, segment.block - size)))
            self._band.append(self._filter(whole)[0, :, :size])

    def _usable(self, segment: Segment, first: int, stop: int) -> Mask | None:
        valid = segment.valid(self._origin + first, self._origin + stop)[: self._rows]
        if valid.all():
            return None
        return window_sums(~valid, self.length)[:, :: self._step] <= segment.length(MAX_FILLED_S)

    def _follow_noise(self, correlations: Floats, counts: Ints, first: int) -> None:
        lags = np.arange(1, len(counts) - 1)
        lags = lags[self._probes[(first + lags) * self._step % len(self._probes)] & (counts[lags] > 0)]
        self._thresholds.update(correlations[:, lags], counts[lags])

    def _confirm(self, segment: Segment, correlations: Floats, live: Mask, first: int) -> list[Peak]:
        """Measure the likeliest peaks exactly, unless a neighbour has already done better."""
        lowest = self._thresholds(int(live.sum(axis=0).max()))
        peaks: list[Peak] = []
        for row, lag, estimate in _screen(correlations, lowest)[:MAX_MEASURED]:
            start = (first + lag) * self._step
            if not any(
                abs(peak.start - self._origin - start) < segment.length(SEPARATION_S)
                and estimate < SCREEN_ERROR * peak.correlation
                for peak in peaks
            ):
                peak = self._measure(segment, int(self.chosen[row]), start, live[:, lag])
                if peak and peak.correlation >= self._thresholds(int(live[:, lag].sum()))[row]:
                    peaks.append(peak)
        return sorted(peaks, key=lambda peak: peak.start)

    def _measure(self, segment: Segment, template: int, start: int, live: Mask) -> Peak | None:
        stack = self.bank.stacks[template, live].astype(np.float64)
        first = start - self._step
        block = self._band.window(first, start + self._step + self.length)[live]
        values = correlate_directly(stack, block)
        lag = 1 + int(values[1:-1].argmax())
        heights, shifts = _crests(*values[lag - 1 : lag + 2, None])
        window = block[:, lag : lag + self.length]
        if _is_glitch(window, stack, segment.length(GLITCH_S)):
            return None
        amplitude = max(0.0, float(np.vdot(window, stack) / np.vdot(stack, stack)))  # least squares
        return Peak(template, self._origin + first + lag + float(shifts[0]), float(heights[0]), amplitude)


def decimation(rate_hz: float, high_hz: float) -> int:
    return max(1, int(rate_hz / (SAMPLES_A_CYCLE * high_hz)))


def _probes(hop: int, step: int) -> Mask:
    """The starts in a hop at which the noise is sampled: uneven, so that no hum can keep in step."""
    probes = np.zeros(hop // step * step, bool)
    probes[step * np.argsort(np.arange(hop // step) * (np.sqrt(5) - 1) / 2 % 1)[:GROUP]] = True
    return probes


def _screen(correlations: Floats, thresholds: Floats) -> list[tuple[int, int, float]]:
    """Row, lag and likely height of each local maximum that may reach its threshold, the highest first."""
    gates = GRID_LOSS * thresholds
    rows = np.flatnonzero(correlations.max(axis=1) > gates)
    if not len(rows):
        return []
    near, lags = np.nonzero(correlations[rows, 1:-1] > gates[rows, None])
    rows, lags = rows[near], lags + 1
    before, middle, after = (correlations[rows, lags + side] for side in (-1, 0, 1))
    heights, _ = _crests(before, middle, after)
    kept = np.flatnonzero((middle > before) & (middle >= after) & (heights > SCREEN_ERROR * thresholds[rows]))
    kept = kept[np.argsort(-heights[kept], kind="stable")]
    return list(zip(rows[kept].tolist(), lags[kept].tolist(), heights[kept].tolist(), strict=True))


def _crests(before: Floats, middle: Floats, after: Floats) -> tuple[Floats, Floats]:
    """Height and offset of the cosine through three samples, which suits a band-limited peak."""
    middle = np.maximum(middle, 1e-6)
    turn = np.arccos(np.clip((before + after) / (2 * middle), -0.7, 0.9999))
    shifts = np.clip(np.arctan((after - before) / (2 * middle * np.sin(turn))) / turn, -0.5, 0.5)
    return np.minimum(middle / np.cos(turn * shifts), 1), shifts


def _is_glitch(window: Floats, template: Floats, brief: int) -> bool:
    """A repeat earns its correlation where the template has its energy; a spike or step, all at once."""
    window, template = unit_rows(window), unit_rows(template)
    products = np.array([(window * template).sum(axis=0), (template * template).sum(axis=0)])
    totals = products.sum(axis=1)
    earned, expected = 1 - window_sums(products, brief).max(axis=1) / np.maximum(totals, 1e-9)
    return bool(earned < LEAST_SPREAD * expected)
