"""Groups a window's picks into events, the best supported first.

An event's score is the log of how much likelier its picks are under one source than by chance.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fumarole_collector.association.onsets import Onsets
from fumarole_collector.association.scan import Scanner, best_readings
from fumarole_collector.location.fit import timing_sigma
from fumarole_collector.location.locator import FEWEST_STATIONS, Locator
from fumarole_collector.location.solution import Arrival, Solution
from fumarole_shared.arrays import Floats
from fumarole_shared.messages import Phase

PHASES: tuple[Phase, Phase] = ("P", "S")
COST_OF_UNKNOWN = 3.5  # what fitting one coordinate gains by chance
SILENCE_COST = 2.5  # for a station nearer than all those that picked
IGNORED_COST, NEARBY_S = 3.0, 3.0  # for each unit of an unexplained onset's strength, this near
CROWD_COST, CROWDED = 3.0, 5  # the cost of each e-fold of picks a station, beyond this many
CERTAIN = 45.0  # a candidate this good need not wait for its rivals
SLACK_S = 0.06  # the trial location's own error
ROUNDS = 4  # of locating and choosing picks again


@dataclass(frozen=True, slots=True)
class _Candidate:
    score: float
    picks: list[int]
    arrivals: list[Arrival]


class Associator:
    def __init__(self, locator: Locator, min_stations: int) -> None:
        self._locator = locator
        self._scanner = Scanner(locator)
        self._rays = np.arange(2 * len(locator.sites))
        self.min_stations = max(FEWEST_STATIONS, min(min_stations, len(locator.sites)))
        self._threshold = COST_OF_UNKNOWN * min(4, self.min_stations)
        times_s = locator.grid.times_s
        self.span_s = float((times_s.max(axis=0) - times_s.min(axis=0)).max()) + 2  # first to last arrival

    def associate(self, onsets: Onsets, before_s: float) -> list[list[Arrival]]:
        """Events among the free picks, which it takes. Seeds are the picks before `before_s`."""
        events: list[list[Arrival]] = []
        queue: list[tuple[float, int, _Candidate]] = []
        anchors = np.flatnonzero(onsets.free & (onsets.time_s < before_s) & (onsets.odds[:, 0] > 0))
        for anchor in anchors[np.argsort(-onsets.odds[anchors, 0], kind="stable")].tolist():
            candidate = self._candidate(onsets, anchor)
            if candidate and candidate.score >= CERTAIN:
                onsets.free[candidate.picks] = False
                events.append(candidate.arrivals)
            elif candidate:
                heapq.heappush(queue, (-candidate.score, anchor, candidate))
        while queue:
            _, anchor, best = heapq.heappop(queue)
            if onsets.free[best.picks].all():
                onsets.free[best.picks] = False
                events.append(best.arrivals)
            elif candidate := self._candidate(onsets, anchor):
                heapq.heappush(queue, (-candidate.score, anchor, candidate))
        return events

    def extend(self, onsets: Onsets, arrivals: Sequence[Arrival], solution: Solution) -> list[Arrival]:
        """The free picks that fit an event known already, on rays that it lacks. It takes them."""
        gains = self._gains(onsets, solution)[0]
        known = [self._locator.ray(each.station, each.phase) for each in arrivals]
        gains[np.isin(2 * onsets.station[:, None] + np.arange(2), known)] = 0
        readings = self._choose(onsets, gains)
        onsets.free[[pick for pick, _ in readings]] = False
        return [onsets.arrival(pick, PHASES[phase]) for pick, phase in readings]

    def _candidate(self, onsets: Onsets, anchor: int) -> _Candidate | None:
        seed = self._scanner.scan(onsets, anchor, self.min_stations) if onsets.free[anchor] else None
        if seed is None or seed.score < 0.8 * self._threshold:
            return None
        readings = sorted(zip(seed.picks.tolist(), seed.phases.tolist(), strict=True))
        for _ in range(ROUNDS):
            solution = self._locator.locate([onsets.arrival(pick, PHASES[phase]) for pick, phase in readings])
            gains, travel_s = self._gains(onsets, solution)
            before, readings = readings, self._choose(onsets, gains)
            if len({onsets.station[pick] for pick, _ in readings}) < self.min_stations:
                return None
            if readings == before:
                break
        picks, phases = (list(each) for each in zip(*readings, strict=True))
        score = float(gains[picks, phases].sum()) - self._silence(onsets, picks, travel_s)
        score -= _ignored(onsets, readings, solution.time_s + travel_s)
        if score - _unearned(onsets, readings, gains) < self._threshold:
            return None
        return _Candidate(score, picks, [onsets.arrival(pick, PHASES[phase]) for pick, phase in readings])

    def _gains(self, onsets: Onsets, solution: Solution) -> tuple[Floats, Floats]:
        """What each pick adds to the score as P and as S, and each station's travel times."""
        travel_s = self._locator.ray_times(self._locator.position_km(solution), self._rays).reshape(-1, 2)
        own_s = travel_s[onsets.station]
        uncertainty_s = np.hypot(onsets.uncertainty_s, SLACK_S)[:, None]
        sigma_s = timing_sigma(uncertainty_s, own_s, self._locator.settings.velocity_error)
        residuals_s = (onsets.time_s - solution.time_s)[:, None] - own_s * solution.time_factor
        gains = onsets.odds - np.log(sigma_s) - 0.5 * (residuals_s / sigma_s) ** 2
        return np.where(onsets.free[:, None], gains, 0.0), travel_s

    def _choose(self, onsets: Onsets, gains: Floats) -> list[tuple[int, int]]:
        picks, phases = np.nonzero(gains > 0)
        chosen = best_readings(picks, 2 * onsets.station[picks] + phases, gains[picks, phases])
        return sorted(zip(picks[chosen].tolist(), phases[chosen].tolist(), strict=True))

    def _silence(self, onsets: Onsets, picks: list[int], travel_s: Floats) -> float:
        """A working station that missed what farther ones heard speaks against the event."""
        picked = np.unique(onsets.station[picks])
        silent = np.setdiff1d(onsets.heard, picked)
        farther = (travel_s[picked, 0] > travel_s[silent, :1]).mean(axis=1)
        return SILENCE_COST * float(farther.sum())


def _ignored(onsets: Onsets, readings: list[tuple[int, int]], due_s: Floats) -> float:
    """A strong free onset near the due P time, at a station that gave no P, speaks against the event."""
    with_p = [onsets.station[pick] for pick, phase in readings if phase == 0]
    nearby = onsets.free & (np.abs(onsets.time_s - due_s[onsets.station, 0]) < NEARBY_S)
    nearby[[pick for pick, _ in readings]] = False
    return IGNORED_COST * float(
        (onsets.strength[nearby & ~np.isin(onsets.station, with_p)] - 0.5).clip(0).sum()
    )


def _unearned(onsets: Onsets, readings: list[tuple[int, int]], gains: Floats) -> float:
    """The part of a score that ranks candidates but does not show an event to be real.

    That is the picks' strength; half of each S whose station has the P, as any local shock gives such a pair;
    and the many more ways in which a crowd of picks can agree by chance.
    """
    with_p = {onsets.station[pick] for pick, phase in readings if phase == 0}
    paired = [pick for pick, phase in readings if phase == 1 and onsets.station[pick] in with_p]
    strength = onsets.strength[[pick for pick, _ in readings]].clip(0).sum()
    crowd = max(0, np.log(len(onsets.picks) / len(onsets.heard) / CROWDED))
    return float(strength + gains[paired, 1].sum() / 2 + CROWD_COST * crowd)
