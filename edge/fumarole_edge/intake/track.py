"""One channel's packets, put in order: repeats dropped, short gaps bridged, clock steps marked."""

import math
from collections import Counter, deque
from dataclasses import dataclass

import numpy as np

from fumarole_shared.arrays import Floats, Mask
from fumarole_shared.packets import Packet

BRIDGE_S = 0.45  # a lost datagram costs no new warm-up
TRUSTED_BRIDGE = 5  # samples; longer bridges are marked as not valid
MEMORY_S = 600.0  # how far back a repeat can be told from a clock step
LATE_S = 10.0  # packets for a time that has no samples are late; a longer run of them is a clock step
FAR_AHEAD_S = 30.0


@dataclass(slots=True)
class _Piece:
    start_s: float
    end_s: float
    samples: Floats
    clock_ok: bool = True
    bridge: bool = False
    after_gap: bool = False
    stepped: bool = False  # the clock went back just before it
    step_s: float = 0.0  # by this much


class Track:
    def __init__(self, rate_hz: float, faults: Counter[str]) -> None:
        self.end_s = -math.inf
        self.clock_ok = True
        self.stepped_s = 0.0  # how far the clock goes back among the waiting pieces
        self._rate_hz = rate_hz
        self._faults = faults
        self._waiting: deque[_Piece] = deque()
        self._seen: deque[_Piece] = deque()
        self._late: list[_Piece] = []
        self._taken_s = -math.inf
        self._steps = 0  # how many waiting pieces are marked as stepped

    def push(self, packet: Packet) -> None:
        samples = np.array(packet.samples, np.float64)
        if packet.samples.dtype.kind != "f" or (finite := np.abs(samples) < 1e25).all():
            self._push(_Piece(packet.start_s, packet.end_s, samples, packet.clock_ok))
            return
        for first, stop in np.flatnonzero(np.diff(finite, prepend=False, append=False)).reshape(-1, 2):
            part = packet.part(int(first), int(stop))
            self._push(_Piece(part.start_s, part.end_s, samples[first:stop], packet.clock_ok))

    def reaches(self, time_s: float) -> bool:
        """Nothing more can come from before `time_s`."""
        return self._steps > 0 or self.end_s >= time_s

    @property
    def next_start_s(self) -> float | None:
        return self._waiting[0].start_s if self._waiting else None

    def accept_step(self, cursor_s: float | None) -> None:
        """Go on past a clock step, once the data ahead of it is used up.

        Within a segment, which has come to `cursor_s`, only if the other channels have gone on without it.
        """
        if (
            self._steps
            and self._waiting[0].stepped
            and (cursor_s is None or abs(self._taken_s - cursor_s) > 1)
        ):
            self._waiting[0].stepped = False
            self._steps -= 1
            self.stepped_s -= self._waiting[0].step_s

    def take(self, start_s: float, out: Floats, valid: Mask) -> tuple[int, float]:
        """Fill what it can of `out`. Returns how far it got, and by its own clock when that is."""
        filled, time_s, wanted, waiting = 0, start_s, len(out), self._waiting
        while waiting and filled < wanted and not (piece := waiting[0]).stepped:
            offset, size = math.floor((time_s - piece.start_s) * self._rate_hz + 0.501), len(piece.samples)
            first, skipped = (filled - offset, 0) if offset < 0 else (filled, offset)
            if first >= wanted:
                break
            if piece.after_gap:  # counted only now, so that its minute is the same for any packets
                self._faults["gaps"] += 1
                piece.after_gap = False
            used = min(size, skipped + wanted - first)
            if used > skipped:
                filled = first + used - skipped
                out[first:filled] = piece.samples[skipped:used]
                valid[first:filled] = not piece.bridge or size <= TRUSTED_BRIDGE
                time_s = piece.start_s + (piece.end_s - piece.start_s) * used / size
                self.clock_ok = piece.clock_ok
            if used == size:
                self._taken_s = waiting.popleft().end_s
        return filled, time_s

    def _push(self, piece: _Piece) -> None:
        ahead = math.floor((piece.start_s - self.end_s) * self._rate_hz + 0.501) if self._seen else 0
        if ahead == 0 and not self._late:  # nearly every packet
            self._keep(piece)
            return
        agrees = self._agrees(piece) if ahead < -2 else True
        run = self._late if self._late and self._late[-1].start_s < piece.start_s else []
        run.append(piece)
        self._late = []
        if agrees:
            self._join(piece, ahead)
        elif agrees is None and piece.start_s - run[0].start_s < LATE_S:
            self._faults["overlaps"] += 1
            self._late = run
        else:
            self._step(run[0])
            for each in run[1:]:
                self._push(each)

    def _join(self, piece: _Piece, ahead: int) -> None:
        """It starts `ahead` samples after the newest."""
        if ahead > 0:
            piece.after_gap = True
            if ahead <= BRIDGE_S * self._rate_hz:
                line = fill_between(self._seen[-1].samples[-1], piece.samples[0], ahead)
                self._keep(_Piece(self.end_s, self.end_s + ahead / self._rate_hz, line, piece.clock_ok, True))
        elif ahead < 0:
            self._faults["overlaps"] += 1
            piece.start_s, piece.samples = piece.start_s - ahead / self._rate_hz, piece.samples[-ahead:]
        if len(piece.samples):
            self._keep(piece)

    def _step(self, piece: _Piece) -> None:
        self._faults["clock_steps"] += 1
        if not self._steps and piece.start_s > self._taken_s - 1:
            # Back where it left off: samples stamped far ahead would hold up all that follows them.
            while self._waiting and self._waiting[-1].start_s > piece.start_s + FAR_AHEAD_S:
                self._waiting.pop()
        piece.stepped = True
        piece.step_s = max(0.0, (self._waiting[-1].end_s if self._waiting else self._taken_s) - piece.start_s)
        self._steps += 1
        self.stepped_s += piece.step_s
        self._seen.clear()
        self._keep(piece)

    def _keep(self, piece: _Piece) -> None:
        self._waiting.append(piece)
        self._seen.append(piece)
        self.end_s = piece.end_s
        while self._seen[0].end_s < piece.start_s - MEMORY_S:
            self._seen.popleft()

    def _agrees(self, new: _Piece) -> bool | None:
        """Whether it repeats what came for the same time. None if nothing came for it."""
        if new.end_s < self.end_s - MEMORY_S:
            return False
        verdict = None
        for old in reversed(self._seen):
            if old.end_s <= new.start_s:
                break
            shift = round((new.start_s - old.start_s) * self._rate_hz)
            ours, theirs = old.samples[max(0, shift) :], new.samples[max(0, -shift) :]
            if (size := min(len(ours), len(theirs))) and not old.bridge:
                if not np.array_equal(ours[:size], theirs[:size]):
                    return False
                verdict = True
        return verdict


def fill_between(before: float, after: float, count: int) -> Floats:
    """A straight line. Whole counts stay whole, so that snippets stay lossless."""
    line = np.linspace(before, after, count + 2)[1:-1]
    return np.rint(line) if before == round(before) and after == round(after) else line
