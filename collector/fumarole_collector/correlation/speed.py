"""Tremor is seldom one body wave: finds how much slower than the model it travels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fumarole_collector.location.locator import Locator
from fumarole_collector.location.solution import Arrival, Solution

TIME_FACTORS = np.geomspace(0.5, 5, 25)
FACTOR_ERROR = 0.25
BETTER_FIT = 4.0  # the fall in chi-square that earns a speed of its own


def at_best_speed(locator: Locator, arrivals: Sequence[Arrival], at_model_speed: Solution) -> Solution:
    """The model's speed stands unless another fits clearly better."""
    if (to_beat := _chi_square(at_model_speed, arrivals) - BETTER_FIT) <= 0:
        return at_model_speed
    free = _locate_slowed(locator, arrivals, _best_factor(locator, arrivals))
    return free if _chi_square(free, arrivals) < to_beat else at_model_speed


def _best_factor(locator: Locator, arrivals: Sequence[Arrival]) -> float:
    """On the locator's grid, with its Student's t for the residuals and a slight preference for 1."""
    zero_s = min(each.time_s for each in arrivals)
    times_s = np.array([each.time_s - zero_s for each in arrivals])[:, None]
    variance = np.array([each.uncertainty_s**2 + 0.15**2 for each in arrivals])[:, None]
    travel_s = locator.node_times[[locator.ray(each.station, each.phase) for each in arrivals]]
    costs = []
    for factor in TIME_FACTORS:
        origins_s = times_s - factor * travel_s
        excess = (origins_s - np.median(origins_s, axis=0)) ** 2 / variance
        costs.append(2.5 * np.log1p(excess / 4).sum(axis=0).min() + np.log(factor) ** 2)
    return float(TIME_FACTORS[np.argmin(costs)])


def _locate_slowed(locator: Locator, arrivals: Sequence[Arrival], factor: float) -> Solution:
    zero_s = min(each.time_s for each in arrivals)
    scaled = [
        replace(
            each, time_s=zero_s + (each.time_s - zero_s) / factor, uncertainty_s=each.uncertainty_s / factor
        )
        for each in arrivals
    ]
    solution = locator.locate(scaled, factor_error=FACTOR_ERROR)
    return replace(
        solution,
        time_s=round(zero_s + (solution.time_s - zero_s) * factor, 4),
        rms_s=round(solution.rms_s * factor, 4),
        residuals_s=tuple(round(each * factor, 4) for each in solution.residuals_s),
        time_factor=solution.time_factor * factor,
    )


def _chi_square(solution: Solution, arrivals: Sequence[Arrival]) -> float:
    pairs = zip(solution.residuals_s, arrivals, strict=True)
    return sum(
        5 * np.log1p(residual_s**2 / (each.uncertainty_s**2 + 0.1**2) / 4) for residual_s, each in pairs
    )
