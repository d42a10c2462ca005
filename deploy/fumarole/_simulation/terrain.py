"""A cone in Llaima's place, and the stations on it. Shares no geometry with the collector that it tests."""

import math

from fumarole_shared.network import Site

SUMMIT = (-38.698, -71.730)
SUMMIT_KM = 3.1
PLAIN_KM = 0.9
FLANK_KM = 4.5  # the height above the plain falls by 1/e over this distance
EQUATOR_RADIUS_KM = 6378.137  # WGS 84
ECCENTRICITY_SQUARED = 0.00669438


def to_km(latitude: float, longitude: float) -> tuple[float, float]:
    """East and north of the summit."""
    east, north = _km_a_degree(latitude)
    return (longitude - SUMMIT[1]) * east, (latitude - SUMMIT[0]) * north


def to_degrees(east_km: float, north_km: float) -> tuple[float, float]:
    latitude = SUMMIT[0] + north_km / _km_a_degree(SUMMIT[0])[1]
    east, north = _km_a_degree(latitude)
    return SUMMIT[0] + north_km / north, SUMMIT[1] + east_km / east


def distance_km(first: tuple[float, float], second: tuple[float, float]) -> float:
    """Between two (latitude, longitude) points near the volcano."""
    return math.dist(to_km(*first), to_km(*second))


def ground_km(east_km: float, north_km: float) -> float:
    """Height above sea level."""
    return PLAIN_KM + (SUMMIT_KM - PLAIN_KM) * math.exp(-math.hypot(east_km, north_km) / FLANK_KM)


def _km_a_degree(latitude: float) -> tuple[float, float]:
    """The ellipsoid's scales, east and north, midway between the summit and `latitude`."""
    middle = math.radians((latitude + SUMMIT[0]) / 2)
    flattening = 1 - ECCENTRICITY_SQUARED * math.sin(middle) ** 2
    across = math.radians(EQUATOR_RADIUS_KM) / math.sqrt(flattening)
    return across * math.cos(middle), across * (1 - ECCENTRICITY_SQUARED) / flattening


def _site(name: str, latitude: float, longitude: float) -> Site:
    return Site(f"XX.{name}", latitude, longitude, round(1000 * ground_km(*to_km(latitude, longitude))))


# The places are those of Firoozabadi et al. (2017); the heights are the cone's.
LLAIMA = (_site("MOT", -38.675, -71.784), _site("LAV", -38.705, -71.649), _site("LLA", -38.774, -71.696))
SITES = (
    *LLAIMA,
    _site("SIM1", -38.690, -71.722),
    _site("SIM2", -38.742, -71.778),
    _site("SIM3", -38.640, -71.708),
)
