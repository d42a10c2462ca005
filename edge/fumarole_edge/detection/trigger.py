"""STA/LTA in every band, on the vertical and on the horizontals."""

import numpy as np

from fumarole_edge.detection.bands import Band
from fumarole_edge.detection.sta_lta import Averages
from fumarole_edge.segment import Segment
from fumarole_shared.arrays import Floats
from fumarole_shared.signal.ring import Ring

WARM_UP_S = 2.5
RECENT_S = 1.5
RECENT_WEIGHT = 0.8
REARM = 0.7  # of the threshold


class Trigger:
    """Compares the STA with the level just before it: the LTA or, in a coda, the last second or two.

    So a trigger re-arms soon, and an S wave or a second event can fire it again.
    """

    def __init__(self, segment: Segment, bands: list[Band], lta_s: float) -> None:
        rate_hz, self._block = segment.rate_hz, segment.block
        self._groups = 2 if len(segment.channels) == 3 else 1
        lengths_s = [band.sta_s for band in bands] + [RECENT_S] * len(bands) + [lta_s] * len(bands)
        self._averages = Averages([each * rate_hz for each in lengths_s], self._groups, segment.block)
        self._mix = np.array([[1.0, 0, 0], [0, 1, 1]]) if self._groups == 2 else np.ones((1, 1))
        self._input = np.zeros((3, len(bands), self._groups, segment.block))
        self._thresholds = np.array([band.threshold for band in bands])[:, None, None]
        self._levels = Ring((len(bands), self._groups), 4 * segment.block)
        self._levels.append(np.full(self._input.shape[1:], np.inf))
        self._warm_up = segment.length(WARM_UP_S)
        self._live = segment.live.tolist()
        self._armed = [True] * self._groups

    def advance(self, energy: Floats, live: list[bool]) -> list[tuple[int, int]]:
        """For one block of (band, channel, sample): where it fired, and in which band."""
        if live != self._live:
            self._restart(live)
        self._input[:] = self._mix @ energy
        short, recent, long = self._averages(self._input.reshape(-1, *self._input.shape[2:])).reshape(
            self._input.shape
        )
        before = self._levels.window(self._levels.count - self._block, self._levels.count)
        excess = short / before
        self._levels.append(np.maximum(long, RECENT_WEIGHT * recent) * self._thresholds + 1e-100)
        if all(self._armed) and excess.max() < 1:
            return []
        ready = [group for group, age in enumerate(self._averages.ages) if age > self._warm_up]
        return sorted(fired for group in ready for fired in self._crossings(group, excess[:, group]))

    def _crossings(self, group: int, excess: Floats) -> list[tuple[int, int]]:
        highest, fired, at = excess.max(axis=0), [], 0
        while (flips := highest[at:] >= 1 if self._armed[group] else highest[at:] < REARM).any():
            at += int(flips.argmax())
            if self._armed[group]:
                fired.append((at, int(excess[:, at].argmax())))
            self._armed[group] = not self._armed[group]
        return fired

    def _restart(self, live: list[bool]) -> None:
        for row, (now, before) in enumerate(zip(live, self._live, strict=True)):
            if now and not before:
                self._averages.reset(min(row, 1))
                self._armed[min(row, 1)] = True
        self._live = live
