"""The node of the grid that best explains one pick as a P arrival, together with its neighbours' picks."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fumarole_collector.association.onsets import Onsets
from fumarole_collector.location.locator import Locator
from fumarole_shared.arrays import Floats, Ints

NEIGHBOURS = 20  # stations; the rest of a large network joins once the event is located


@dataclass(frozen=True, slots=True)
class Seed:
    score: float
    picks: Ints
    phases: Ints  # 0 for P, 1 for S


class Scanner:
    def __init__(self, locator: Locator) -> None:
        self._times_s, self._sigmas_s = locator.grid.times_s, locator.grid.sigmas_s
        apart_km = np.linalg.norm(locator.stations_km[:, None] - locator.stations_km, axis=2)
        self._nearest = np.argsort(apart_km, axis=1, kind="stable")
        # (station, ray): the earliest and the latest that a ray can arrive after that station's P.
        moveouts_s = (self._times_s - own_s for own_s in self._times_s[::2])
        self._earliest_s, self._latest_s = np.stack(
            [(each.min(1), each.max(1)) for each in moveouts_s], axis=1
        )
        self._half_precision, self._log_sigma = 0.5 / self._sigmas_s**2, np.log(self._sigmas_s)

    def scan(self, onsets: Onsets, anchor: int, min_stations: int) -> Seed | None:
        picks, phases = self._readings(onsets, anchor)
        rays = 2 * onsets.station[picks] + phases
        if len(np.unique(rays // 2)) < min_stations:
            return None
        after_s = (onsets.time_s[picks] - onsets.time_s[anchor]).astype(np.float32)
        gains = self._times_s[rays] - self._times_s[2 * onsets.station[anchor]]
        gains -= after_s[:, None]
        gains *= gains
        for row, phase, odds in zip(gains, phases, onsets.odds[picks, phases].tolist(), strict=True):
            row *= self._half_precision[phase]
            np.subtract(odds - self._log_sigma[phase], row, out=row)
        bounds = np.flatnonzero(
            np.diff(rays, prepend=-1, append=-1)
        ).tolist()  # each ray counts its best pick
        total = sum(gains[first:stop].max(axis=0, initial=0) for first, stop in pairwise(bounds))
        node = int(np.argmax(total))
        chosen = best_readings(picks, rays, gains[:, node])
        if len(np.unique(rays[chosen] // 2)) < min_stations:
            return None
        return Seed(float(gains[chosen, node].sum()), picks[chosen], phases[chosen])

    def _readings(self, onsets: Onsets, anchor: int) -> tuple[Ints, Ints]:
        """The free picks, each as P and as S, that could share a source with the anchor; ordered by ray."""
        station = onsets.station[anchor]
        near = self._nearest[station][np.isin(self._nearest[station], onsets.heard)][:NEIGHBOURS]
        after_s = (onsets.time_s - onsets.time_s[anchor])[:, None]
        rays = 2 * onsets.station[:, None] + np.arange(2)
        possible = (after_s > self._earliest_s[station, rays] - 0.5) & (
            after_s < self._latest_s[station, rays] + 0.5
        )
        possible &= (onsets.free & np.isin(onsets.station, near))[:, None]
        possible[onsets.station == station, 0] = False
        possible[anchor] = True, False
        picks, phases = np.nonzero(possible)
        order = np.argsort(rays[picks, phases], kind="stable")
        return picks[order], phases[order]


def best_readings(picks: Ints, rays: Ints, gains: Floats) -> Ints:
    """Positions of the gainful readings, best first, with no pick and no ray used twice."""
    chosen, used_picks, used_rays = [], set(), set()
    gainful = np.flatnonzero(gains > 0)
    for position in gainful[np.argsort(-gains[gainful], kind="stable")].tolist():
        if picks[position] not in used_picks and rays[position] not in used_rays:
            chosen.append(position)
            used_picks.add(picks[position])
            used_rays.add(rays[position])
    return np.array(chosen, int)
