"""How far a location can be trusted."""

from typing import Literal

import numpy as np
from scipy.special import fdtri

from fumarole_collector.location.fit import Fit, Problem
from fumarole_shared.arrays import Floats

CONFIDENCE = 0.9
PRIOR_FREEDOM = 6  # how many residuals the assumed errors count for (Jordan and Sverdrup 1981)
RIVAL_COST = 2.0  # a second solution within this log-likelihood fits too
POOR_FLAGS = {"ambiguous", "boundary", "distant", "misfit"}


def confidence_region(problem: Problem, fit: Fit) -> tuple[float, float, float, float]:
    """The ellipse's semi-axes and azimuth, and the half-height of the depth interval."""
    information = fit.information[fit.best]
    covariance = np.linalg.inv(information + np.diag(problem.prior_sigma**-2))
    freedom = PRIOR_FREEDOM + max(0.0, len(problem.observed_s) - float(np.trace(covariance @ information)))
    scale = (PRIOR_FREEDOM + _chi_square(fit.residuals_s[fit.best] / fit.sigma_s)) / freedom
    variances, axes = np.linalg.eigh(covariance[:2, :2])
    minor_km, major_km = np.sqrt(np.abs(variances) * scale * 2 * fdtri(2, freedom, CONFIDENCE))
    depth_km = np.sqrt(abs(covariance[2, 2]) * scale * fdtri(1, freedom, CONFIDENCE))
    return float(major_km), float(minor_km), float(np.degrees(np.arctan2(*axes[:, 1])) % 180), float(depth_km)


def find_flags(problem: Problem, fit: Fit, major_km: float, stations_km: Floats, vp_km_s: float) -> list[str]:
    """`vp_km_s` is the speed at the source."""
    unknowns, fixed = fit.unknowns[fit.best], problem.fixed_depth
    rivals_km = np.hypot(*(fit.unknowns[:, :2] - unknowns[:2]).T)[fit.cost < fit.cost.min() + RIVAL_COST]
    at_low, at_high = unknowns < problem.low + 1e-3, unknowns > problem.high - 1e-3
    checks = {
        "fixed_depth": fixed,
        "ambiguous": rivals_km.max() > min(major_km, 2.0) or _cross_twice(problem, stations_km, vp_km_s),
        "boundary": at_low[:2].any() or at_high[:2].any() or (at_high[2] and not fixed),
        "surface": at_low[2] and not fixed,
        "distant": _plane_wave_fits(problem, fit, stations_km),
        "misfit": (fit.weights[fit.best] < 0.3).mean() > 0.3,
        "unchecked": len(problem.observed_s) <= 4 - fixed,  # as many times as unknowns: any error fits
    }
    return [name for name, holds in checks.items() if holds]


def azimuthal_gap_deg(offsets_km: Floats) -> float:
    azimuths = np.sort(np.degrees(np.arctan2(offsets_km[:, 0], offsets_km[:, 1])))
    return float(np.diff(azimuths, append=azimuths[0] + 360).max())


def grade(
    major_km: float, gap_deg: float, flags: list[str], width_km: float
) -> Literal["good", "fair", "poor"]:
    """An ellipse is small or large beside the network that made it."""
    widest_gap_deg = 180 if "unchecked" in flags else 300
    if POOR_FLAGS.intersection(flags) or major_km > max(3.0, 0.2 * width_km) or gap_deg > widest_gap_deg:
        return "poor"
    return "good" if not flags and gap_deg <= 180 and major_km <= max(1.0, 0.05 * width_km) else "fair"


def _cross_twice(problem: Problem, stations_km: Floats, vp_km_s: float) -> bool:
    """The hyperbolas of three times cross twice when they sweep the ground more slowly than the wave travels.

    The second crossing may lie far outside the search volume, where no fit would find it.
    """
    if len(problem.observed_s) != 3 or problem.arrival_count != 3 or (problem.rays % 2).any():
        return False
    design = np.column_stack([stations_km[problem.rays // 2, :2], np.ones(3)])
    (east, north, _), _, rank, _ = np.linalg.lstsq(design, problem.observed_s, rcond=1e-3)
    return bool(rank < 3 or np.hypot(east, north) * vp_km_s > 1)


def _plane_wave_fits(problem: Problem, fit: Fit, stations_km: Floats) -> bool:
    """Whether a source far outside explains the P times as well, with no clear S times to say otherwise."""
    rays = problem.rays[: problem.arrival_count]
    sigma_s, residuals_s = fit.sigma_s[: len(rays)], fit.residuals_s[fit.best, : len(rays)]
    is_p = rays % 2 == 0
    confirmed = ~is_p & np.isin(rays - 1, rays) & (np.abs(residuals_s) < 2 * sigma_s)
    if is_p.sum() < 4 or confirmed.sum() >= max(2, is_p.sum() / 3):
        return False
    design = np.column_stack([stations_km[rays[is_p] // 2, :2], np.ones(is_p.sum())]) / sigma_s[is_p, None]
    times = problem.observed_s[: len(rays)][is_p] / sigma_s[is_p]
    off_plane = times - design @ np.linalg.lstsq(design, times, rcond=None)[0]
    return _chi_square(off_plane) < _chi_square((residuals_s / sigma_s)[is_p]) + 2 * RIVAL_COST


def _chi_square(errors: Floats) -> float:
    """An outlier counts as three deviations."""
    return float(np.minimum(errors**2, 9).sum())
