"""STA/LTA in every band, on the vertical and on the horizontals."""

import numpy as np

from fumarole_edge.detection.bands import Band
from fumarole_edge.detection.sta_lta import Averages
from fumarole_edge.segment import Segment
from fumarole_shared.arrays import Floats, Mask
from fumarole_shared.signal.onset import TINY

WARM_UP_S = 2.5
YOUNG_S = 4.0  # a young LTA is a poor one: at this age the thresholds are still doubled
RECENT = 2.5  # times the STA's length
RECENT_LOW, RECENT_HIGH = 0.8, 1.5
REARM = 0.7  # of the threshold
GROWTH = 6.0  # in energy, over a block before: fires a trigger that is still on


class Trigger:
    """Compares the STA with the level one block earlier: the LTA or, in a coda, a much shorter average.

    So a trigger re-arms soon, and an S wave or a second event can fire it again.
    """

    def __init__(self, segment: Segment, bands: list[Band], lta_s: float) -> None:
        self._rate_hz, self._block = segment.rate_hz, segment.block
        groups = 2 if len(segment.channels) == 3 else 1
        short_s = np.array([band.sta_s for band in bands])
        lengths_s = np.concatenate([short_s, RECENT * short_s, np.full(len(bands), lta_s)])
        self._averages = Averages((lengths_s * self._rate_hz).tolist(), groups, self._block)
        self._input = np.zeros((3, len(bands), groups, self._block))
        self._thresholds = np.array([np.full((groups, self._block), band.threshold) for band in bands])
        self._levels = self._short = np.full(self._input.shape[1:], np.inf)
        self._live = segment.live.tolist()
        self._armed = [True] * groups
        self._fired_at = [0] * groups  # counted from the start of the coming block

    def advance(self, energy: Floats, live: list[bool]) -> list[tuple[int, int, int]]:
        """For one block of (band, group, sample): where it fired, and in which band and group."""
        if live != self._live:
            self._restart(live)
        self._input[:] = energy
        averages = self._averages(self._input.reshape(-1, *energy.shape[1:]))
        count = len(energy)
        short, recent, long = averages[:count], averages[count : 2 * count], averages[2 * count :]
        excess, earlier = short / self._levels, self._short
        level = np.minimum(np.maximum(long, RECENT_LOW * recent), RECENT_HIGH * recent)
        self._levels, self._short = level * self._thresholds + TINY, short
        if all(self._armed) and excess.max() < 1:
            return []
        fired = []
        for group, age in enumerate(self._averages.ages):
            if age > WARM_UP_S * self._rate_hz:
                caution = 1 + (YOUNG_S * self._rate_hz / age) ** 2 if age < 5 * YOUNG_S * self._rate_hz else 1
                grown = short[:, group] > GROWTH * earlier[:, group]
                fired += self._crossings(group, excess[:, group] / caution, grown)
        return sorted(fired)

    def _crossings(self, group: int, excess: Floats, grown: Mask) -> list[tuple[int, int, int]]:
        highest, again = excess.max(axis=0), ((excess >= 1) & grown).any(axis=0)
        fired: list[tuple[int, int, int]] = []
        at = 0
        while True:
            if self._armed[group]:
                flips = highest >= 1
            else:
                held = np.arange(self._block) < self._fired_at[group] + 1.3 * self._block
                flips = (highest < REARM) | (again & ~held)
            if not flips[at:].any():
                self._fired_at[group] -= self._block
                return fired
            at += int(flips[at:].argmax())
            self._armed[group] = bool(highest[at] < REARM)
            if not self._armed[group]:
                self._fired_at[group] = at
                fired.append((at, int(excess[:, at].argmax()), group))

    def _restart(self, live: list[bool]) -> None:
        for row, (now, before) in enumerate(zip(live, self._live, strict=True)):
            if now and not before:
                self._averages.reset(min(row, 1))
                self._armed[min(row, 1)] = True
        self._live = live


class SlowTrigger:
    """STA/LTA of whole blocks on the vertical, for rockfalls and other events that swell slowly."""

    SHORT, LONG, READY = 6, 60, 20  # in blocks
    THRESHOLD = 3.5

    def __init__(self) -> None:
        self._short: list[float] = []
        self._long: list[float] = []
        self._age = 0
        self._armed = True

    def advance(self, energy: Floats, live: bool) -> bool:
        levels = np.add.reduce(energy[:, 0], axis=1).tolist()
        self._age = self._age + 1 if live else 0
        if self._age <= self.SHORT:  # the filters settle, and the taper of a cut file passes
            self._short, self._long = levels, levels.copy()
            return False
        age, ratio = self._age - self.SHORT, 0.0
        short, long = min(age, self.SHORT), min(age, self.LONG)
        for band, level in enumerate(levels):
            self._short[band] += (level - self._short[band]) / short
            if self._age > self.READY:  # the LTA takes in only so much, or it would keep pace with the swell
                level = min(level, 4 * self._long[band] + TINY)
            self._long[band] += (level - self._long[band]) / long
            ratio = max(ratio, self._short[band] / (self._long[band] + TINY))
        fires = self._armed and ratio >= self.THRESHOLD
        self._armed = ratio < (self.THRESHOLD if self._armed else REARM * self.THRESHOLD)
        return fires
