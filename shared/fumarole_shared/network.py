"""Where the stations stand, and the ground between them."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Site:
    code: str  # "NET.STA"; the network may be empty
    latitude: float
    longitude: float
    elevation_m: float


@dataclass(frozen=True, slots=True)
class VelocityModel:
    """Linear between rows, constant beyond the ends; a repeated depth is a step."""

    depth_km: tuple[float, ...]  # below sea level
    vp_km_s: tuple[float, ...]
    vs_km_s: tuple[float, ...]


def find_site(sites: Iterable[Site], code: str) -> Site | None:
    """The site with this code, else the only one with its station name: archives often lose network codes."""
    namesakes = [site for site in sites if _name(site.code) == _name(code)]
    exact = [site for site in namesakes if site.code.upper() == code.upper()]
    if exact:
        return exact[0]
    return namesakes[0] if len(namesakes) == 1 else None


def _name(code: str) -> str:
    return code.rpartition(".")[2].upper()
