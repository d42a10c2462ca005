"""Turns triggers into picks, and picks into detections."""

from collections import deque
from collections.abc import Callable

import numpy as np

from fumarole_edge.detection.bands import Bands
from fumarole_edge.detection.onset import Change, find_rise, is_glitch
from fumarole_edge.detection.trigger import Trigger
from fumarole_edge.segment import Detection, Segment
from fumarole_edge.stage import Stage
from fumarole_shared.messages import Message, Phase, Pick

BEFORE_S = 2.5
AFTER_S = 0.4
SEPARATION_S = 0.25

Confirm = Callable[[Segment, int], float]


class Picker(Stage):
    def __init__(self, bands: Bands, lta_s: float) -> None:
        self.confirm: Confirm | None = None
        self._bands, self._lta_s = bands, lta_s

    def begin(self, segment: Segment) -> None:
        self._trigger = Trigger(segment, self._bands.bands, self._lta_s)
        self._fired: deque[tuple[int, int]] = deque()
        self._count = self._start = segment.count
        self._last = -(10**9)
        self._weights = np.array(
            [
                2 * (min(b.high_hz, 0.45 * segment.rate_hz) - b.low_hz) / segment.rate_hz
                for b in self._bands.bands
            ]
        )

    def advance(self, segment: Segment) -> list[Message]:
        for at, band in self._trigger.advance(self._bands.energy, segment.live.tolist()):
            if self._count + at < segment.count:
                self._fired.append((self._count + at, band))
        self._count = segment.count
        return self._pick(segment, segment.count - segment.length(AFTER_S)) if self._fired else []

    def finish(self, segment: Segment) -> list[Message]:
        return self._pick(segment, segment.count)

    def _pick(self, segment: Segment, until: int) -> list[Message]:
        picks: list[Message] = []
        while self._fired and self._fired[0][0] <= until:
            at, band = self._fired.popleft()
            first = max(at - segment.length(BEFORE_S), self._start, self._last + segment.length(0.1))
            if at < self._last + segment.length(SEPARATION_S):
                continue
            energy = self._bands.filtered(first, at + segment.length(AFTER_S)) ** 2
            rows = energy.shape[1]
            change = find_rise(
                energy.reshape(-1, energy.shape[2]),
                np.repeat(self._weights, rows),
                segment.length(0.15),
                at - first + segment.length(0.2),
            )
            if change is None or change.evidence < 5:
                continue
            onset = first + change.index
            if is_glitch(segment.samples(onset - segment.length(0.1), at + segment.length(AFTER_S))):
                continue
            self._last = onset
            before, after = (
                energy[:, :, : change.index].mean(axis=2),
                energy[:, :, change.index :].mean(axis=2),
            )
            ratios = after.sum(axis=1) / (before.sum(axis=1) + 1e-300)
            best = int(ratios.argmax())
            share = float(after[best, 0] / after[best].sum()) if rows == 3 and segment.live.all() else None
            recent = segment.detections[-1] if segment.detections else None
            phase: Phase = "S" if share is not None and share < 0.15 else "P"
            if recent is None or onset - recent.onset > segment.length(8 if phase == "S" else 4):
                recent = segment.open_detection(onset)
            picks.append(
                Pick(
                    round(segment.time_at(onset), 4),
                    phase,
                    round(max(0.02, change.spread / segment.rate_hz), 3),
                    round(min(float(ratios[best]) ** 0.5, 1e6), 2),
                    recent.onset_s,
                    share,
                    None,
                    segment.clock_ok,
                )
            )
        return picks
