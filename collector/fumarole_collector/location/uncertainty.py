"""How far a location can be trusted."""

from typing import Literal

import numpy as np
from scipy.special import fdtri

from fumarole_shared.arrays import Floats

CONFIDENCE = 0.9
PRIOR_FREEDOM = 6  # how many residuals the assumed errors count for (Jordan and Sverdrup 1981)
POOR_FLAGS = {"ambiguous", "boundary", "misfit"}


def confidence_region(
    covariance: Floats, chi_square: float, freedom: float
) -> tuple[float, float, float, float]:
    """The ellipse's semi-axes and azimuth, and the half-height of the depth interval."""
    freedom = PRIOR_FREEDOM + max(0.0, freedom)
    scale = (PRIOR_FREEDOM + chi_square) / freedom
    variances, axes = np.linalg.eigh(covariance[:2, :2])
    minor_km, major_km = np.sqrt(np.abs(variances) * scale * 2 * fdtri(2, freedom, CONFIDENCE))
    depth_km = np.sqrt(abs(covariance[2, 2]) * scale * fdtri(1, freedom, CONFIDENCE))
    return float(major_km), float(minor_km), float(np.degrees(np.arctan2(*axes[:, 1])) % 180), float(depth_km)


def azimuthal_gap_deg(offsets_km: Floats) -> float:
    azimuths = np.sort(np.degrees(np.arctan2(offsets_km[:, 0], offsets_km[:, 1])))
    return float(np.diff(azimuths, append=azimuths[0] + 360).max())


def grade(
    major_km: float, gap_deg: float, flags: list[str], width_km: float
) -> Literal["good", "fair", "poor"]:
    """An ellipse is small or large beside the network that made it."""
    if POOR_FLAGS.intersection(flags) or major_km > max(3.0, 0.2 * width_km) or gap_deg > 300:
        return "poor"
    return "good" if not flags and gap_deg <= 180 and major_km <= max(1.0, 0.05 * width_km) else "fair"
