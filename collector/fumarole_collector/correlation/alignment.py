"""From the correlations of every pair of stations to one time a station.

The pairs' own peaks need not agree with each other. Times that maximise the sum over all pairs do, which
mends a skipped cycle, and shows up a station that resembles the others only by chance.
"""

from dataclasses import dataclass

import numpy as np

from fumarole_shared.arrays import Floats, Ints, Mask

SHARE_OF_BEST = 0.4  # stations that are alike give a stranger one test between them, not one each
REFERENCES = 3
SWEEPS = 3
SHARED = 1.5  # a station's pairs share its own noise, so together they are worth little more than one


@dataclass(frozen=True)
class Correlations:
    """`values[i, j]` peaks at the time by which station j follows station i. The middle lag is zero."""

    step_s: float
    values: Floats  # (stations, stations, lags); zero on the diagonal and at lags that no wave can give
    chance: Floats  # (stations, stations): their standard deviation for unrelated signals

    @property
    def lags_s(self) -> Floats:
        return np.asarray((np.arange(self.values.shape[2]) - self.values.shape[2] // 2) * self.step_s)


@dataclass(frozen=True)
class Alignment:
    members: Ints  # the stations that are coherent with at least two others
    times_s: Floats  # one a member, relative to their mean
    uncertainty_s: Floats
    coherence: float  # the mean correlation of the members, once aligned


def from_pairs(step_s: float, values: Floats, chance: Floats, limits_s: Floats) -> Correlations:
    """`values` and `chance` have a row for each pair, in the order of `np.triu_indices(stations, 1)`."""
    count = len(limits_s)
    first, second = np.triu_indices(count, 1)
    result = Correlations(step_s, np.zeros((count, count, values.shape[1])), np.ones((count, count)))
    possible = values * (np.abs(result.lags_s) <= limits_s[first, second, None] + step_s)
    result.values[first, second], result.values[second, first] = possible, possible[:, ::-1]
    result.chance[first, second] = result.chance[second, first] = chance
    return result


def align(correlations: Correlations, deviations: float, least: float = 0.0) -> Alignment | None:
    """None unless three stations correlate by at least `least`, and this many deviations beyond chance."""
    needed = np.maximum(np.sqrt(-np.expm1(-((deviations * correlations.chance) ** 2))), least)
    needed = np.maximum(needed, SHARE_OF_BEST * correlations.values.max())
    members = np.arange(len(needed))
    margins = correlations.values.max(axis=2) / needed
    while len(members := members[_coherent(margins)]) >= 3:
        pairs = np.ix_(members, members)
        part = Correlations(correlations.step_s, correlations.values[pairs], correlations.chance[pairs])
        times_s = _best_times(part)
        aligned = _at(part, times_s)
        margins = aligned / needed[pairs]
        if _coherent(margins).all():
            coherence = float(aligned.sum() / len(members) / (len(members) - 1))
            return Alignment(members, times_s - times_s.mean(), _uncertainties(part, times_s), coherence)
    return None


def _coherent(margins: Floats) -> Mask:
    passed: Mask = (margins >= 1).sum(axis=1) >= 2
    return passed


def _best_times(correlations: Correlations) -> Floats:
    """Start from the delays behind each of the clearest stations, and move one station at a time."""
    trials: list[Floats] = []
    for reference in np.argsort(-correlations.values.max(axis=2).sum(axis=1), kind="stable")[:REFERENCES]:
        times_s = correlations.lags_s[correlations.values[reference].argmax(axis=1)]
        times_s[reference] = 0
        for _ in range(SWEEPS):
            before_s = times_s.copy()
            for station in range(len(times_s)):
                times_s[station] += _peak(_stack(correlations, times_s, station), correlations.lags_s)
            if np.abs(times_s - before_s).max() < correlations.step_s / 10:
                break
        trials.append(times_s)
    return max(trials, key=lambda times_s: float((np.maximum(_at(correlations, times_s), 0) ** 2).sum()))


def _stack(correlations: Correlations, times_s: Floats, station: int) -> Floats:
    """One station's correlation with the others, against a move of its time. Like stations count most."""
    lags_s, rows = correlations.lags_s, correlations.values[:, station]
    weights = np.maximum(rows.max(axis=1), 0) ** 2
    shifted = [
        np.interp(lags_s + times_s[station] - time_s, lags_s, row, 0, 0)
        for time_s, row in zip(times_s, rows, strict=True)
    ]
    stack: Floats = weights @ np.array(shifted) / (weights.sum() + 1e-30)
    return stack


def _peak(values: Floats, lags_s: Floats) -> float:
    """Between samples, from the parabola through the highest three."""
    at = int(np.clip(values.argmax(), 1, len(values) - 2))
    before, top, after = values[at - 1 : at + 2]
    bend = before - 2 * top + after
    shift = np.clip((before - after) / (2 * bend), -1, 1) if bend < 0 else 0.0
    return float(lags_s[at] + shift * (lags_s[1] - lags_s[0]))


def _at(correlations: Correlations, times_s: Floats) -> Floats:
    index = np.rint((times_s - times_s[:, None]) / correlations.step_s).astype(int)
    half = correlations.values.shape[2] // 2
    values = np.take_along_axis(correlations.values, np.clip(index + half, 0, 2 * half)[..., None], axis=2)
    return np.where(np.abs(index) <= half, values[..., 0], 0)


def _uncertainties(correlations: Correlations, times_s: Floats) -> Floats:
    """From the span that holds 90% of each time's likelihood, (1 - c^2)^(-n/2): a rival peak widens it."""
    spreads_s = []
    for station in range(len(times_s)):
        stack = np.clip(_stack(correlations, times_s, station), 0, 0.999)
        independent = float(np.median(np.delete(correlations.chance[station], station))) ** -2
        surprise = -SHARED * independent / 2 * np.log1p(-(stack**2))
        likelihood = np.exp(surprise - surprise.max())
        middle = len(stack) // 2
        within = np.cumsum(likelihood[middle:] + likelihood[middle::-1]) - likelihood[middle]
        reach = np.interp(0.9 * within[-1], within, np.arange(len(within)) + 0.5)
        spreads_s.append(reach * correlations.step_s / 1.645)
    return np.hypot(spreads_s, correlations.step_s / 4)
