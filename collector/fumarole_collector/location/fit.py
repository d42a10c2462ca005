"""Robust least squares on arrival times and delays.

The unknowns are east, north, depth, origin time, and a factor on all travel times for the model's error.
Solving for the origin time is the same as fitting every time difference of arrival with its true covariance.
"""

from dataclasses import dataclass

import numpy as np

from fumarole_collector.location.travel_times import TravelTimes
from fumarole_shared.arrays import Floats, Ints

FREEDOM = 4.0  # of the Student's t that the residuals follow: a wild pick costs little
FLOOR_S = 0.04  # what the ground under each station adds, beyond a 1-D model
PATH_ERROR = 0.5  # of the velocity error, for each path by itself
ITERATIONS = 25


@dataclass(frozen=True, slots=True)
class Problem:
    """Observations are the arrivals, then the delays. `rays` are those of the arrivals, then the delays'
    second stations, then their first."""

    rays: Ints
    observed_s: Floats
    uncertainty_s: Floats
    arrival_count: int
    prior: Floats  # of the five unknowns
    prior_sigma: Floats
    low: Floats
    high: Floats
    velocity_error: float

    @property
    def fixed_depth(self) -> bool:
        return bool(self.low[2] == self.high[2])


@dataclass(frozen=True, slots=True)
class Fit:
    """One row for each trial."""

    unknowns: Floats
    cost: Floats  # negative log-likelihood
    residuals_s: Floats
    sigma_s: Floats
    weights: Floats  # 1 for a perfect fit, near 0 for an outlier
    information: Floats  # the data's share of the inverse covariance

    @property
    def best(self) -> int:
        return int(self.cost.argmin())


def timing_sigma(uncertainty_s: Floats, travel_s: Floats, velocity_error: float) -> Floats:
    sigma_s: Floats = np.sqrt(uncertainty_s**2 + FLOOR_S**2 + (PATH_ERROR * velocity_error * travel_s) ** 2)
    return sigma_s


def descend(problem: Problem, times: TravelTimes, starts: Floats) -> Fit:
    """Levenberg-Marquardt from every start at once."""
    unknowns, damping = starts, np.full(len(starts), 0.01)
    sigma_s = _sigma(problem, times, starts[:1])
    cost, slope, curvature = _linearise(problem, times, unknowns, sigma_s)
    for _ in range(ITERATIONS):
        pinned = ((unknowns <= problem.low) & (slope < 0)) | ((unknowns >= problem.high) & (slope > 0))
        stiffness = damping[:, None] * np.einsum("kii->ki", curvature) + 1e12 * pinned
        step = np.linalg.solve(curvature + stiffness[:, None] * np.eye(5), slope[..., None])[..., 0]
        trial = np.minimum(np.maximum(unknowns + step, problem.low), problem.high)
        trial_cost, trial_slope, trial_curvature = _linearise(problem, times, trial, sigma_s)
        better = trial_cost < cost
        settled = np.abs(trial_cost - cost).max() < 1e-3
        unknowns = np.where(better[:, None], trial, unknowns)
        cost, slope = np.minimum(cost, trial_cost), np.where(better[:, None], trial_slope, slope)
        curvature = np.where(better[:, None, None], trial_curvature, curvature)
        damping = np.where(better, damping / 5, damping * 10)
        if settled:
            break
    residuals_s, jacobian = _residuals(problem, times, unknowns)
    weights = 1 / (1 + (residuals_s / sigma_s) ** 2 / FREEDOM)
    # For the error, only outliers lose weight: ordinary scatter is information like any other.
    trusted = np.minimum(1, 2 * weights) / sigma_s**2
    information = (jacobian * trusted[..., None]).transpose(0, 2, 1) @ jacobian
    return Fit(unknowns, cost, residuals_s, sigma_s, weights, information)


def _sigma(problem: Problem, times: TravelTimes, unknowns: Floats) -> Floats:
    travel_s = times(unknowns[:, :3], problem.rays)[0][0, : len(problem.observed_s)]
    return timing_sigma(problem.uncertainty_s, travel_s, problem.velocity_error)


def _residuals(problem: Problem, times: TravelTimes, unknowns: Floats) -> tuple[Floats, Floats]:
    travel_s, gradients = times(unknowns[:, :3], problem.rays)
    arrivals, count = problem.arrival_count, len(problem.observed_s)
    if count > arrivals:
        travel_s[:, arrivals:count] -= travel_s[:, count:]
        gradients[:, arrivals:count] -= gradients[:, count:]
    jacobian = np.zeros((len(unknowns), count, 5))
    jacobian[..., :3] = gradients[:, :count] * unknowns[:, 4, None, None]
    jacobian[:, :arrivals, 3] = 1
    jacobian[..., 4] = travel_s[:, :count]
    return problem.observed_s - (jacobian[..., 3:] @ unknowns[:, 3:, None])[..., 0], jacobian


def _linearise(
    problem: Problem, times: TravelTimes, unknowns: Floats, sigma_s: Floats
) -> tuple[Floats, Floats, Floats]:
    """The cost, its downhill slope and its Gauss-Newton curvature."""
    residuals_s, jacobian = _residuals(problem, times, unknowns)
    excess = 1 + (residuals_s / sigma_s) ** 2 / FREEDOM
    pull = (problem.prior - unknowns) / problem.prior_sigma
    cost = (FREEDOM + 1) / 2 * np.log(excess).sum(axis=1) + (pull**2).sum(axis=1) / 2
    weighted = (jacobian * ((FREEDOM + 1) / FREEDOM / excess / sigma_s**2)[..., None]).transpose(0, 2, 1)
    slope = (weighted @ residuals_s[..., None])[..., 0] + pull / problem.prior_sigma
    return cost, slope, weighted @ jacobian + np.diag(problem.prior_sigma**-2)
