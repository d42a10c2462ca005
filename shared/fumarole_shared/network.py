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


def find_code(codes: Iterable[str], code: str) -> str | None:
    """This code, else the only one with its station name: archives often lose their network codes."""
    namesakes = [each for each in codes if bare_name(each) == bare_name(code)]
    exact = [each for each in namesakes if each.upper() == code.upper()]
    if exact:
        return exact[0]
    return namesakes[0] if len(namesakes) == 1 else None


def find_site(sites: Iterable[Site], code: str) -> Site | None:
    by_code = {site.code: site for site in sites}
    found = find_code(by_code, code)
    return None if found is None else by_code[found]


def bare_name(code: str) -> str:
    return code.rpartition(".")[2].upper()
