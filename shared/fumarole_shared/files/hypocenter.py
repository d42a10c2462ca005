"""SEISAN's STATION0.HYP: test values, stations, a layered model and a control line, in fixed columns."""

import re
from pathlib import Path

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.codes import station_code
from fumarole_shared.network import Site, VelocityModel

_STATION = re.compile(r"(.)(.{5})([ \d]{2})([ \d.]{5})([NS ])([ \d]{3})([ \d.]{5})([EW ])([-\d ]{4})")
_LOOKS_LIKE = re.compile(r"(?m)^(RESET TEST|.{6}[ \d]\d[ \d.]{5}[NS][ \d]{2}\d[ \d.]{5}[EW])")
_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)")
Line = tuple[str, str]  # its place, and its text padded with blanks


def is_hypocenter(text: str) -> bool:
    return bool(_LOOKS_LIKE.search(text))


def parse_sites(text: str, path: Path) -> list[Site]:
    """A station that is listed twice keeps its first entry."""
    sites: dict[str, Site] = {}
    for place, line in _block(text, 0, path, "stations"):
        if line[1].isalnum() or line[1] == " ":  # any other mark there switches a station off
            site = _site(line, place)
            sites.setdefault(site.code, site)
    return list(sites.values())


def parse_velocity(text: str, path: Path) -> VelocityModel:
    """Each layer has one velocity from its top down to the next layer's."""
    layers = [_layer(line, place) for place, line in _block(text, 1, path, "velocity model")]
    if not all(vs for _, _, vs in layers):
        place, control = _block(text, 2, path, "control line with Vp/Vs")[0]
        if (ratio := _number(control[15:20], place)) <= 1:
            raise FumaroleError(f"{place}: no Vp/Vs in columns 16 to 20")
        layers = [[vp, top, vs or vp / ratio] for vp, top, vs in layers]
    rows = []
    for (vp, top, vs), below in zip(layers, [*layers[1:], None], strict=True):
        rows += [(top, vp, vs)] + ([(below[1], vp, vs)] if below else [])
    return VelocityModel(*zip(*rows, strict=True))


def _block(text: str, index: int, path: Path, name: str) -> list[Line]:
    blocks: list[list[Line]] = [[]]
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            blocks.append([])
        elif not line.lstrip().startswith("RESET"):
            blocks[-1].append((f"{path}: line {number}", line.ljust(80)))
    blocks = [block for block in blocks if block]
    if index >= len(blocks):
        raise FumaroleError(f"{path}: no {name}")
    return blocks[index]


def _layer(line: str, place: str) -> list[float]:
    """Vp, the depth of its top, and Vs or 0. People rarely keep these within their seven columns each."""
    values = [float(found[0]) for found in _NUMBER.finditer(line.partition("!")[0]) if found.start() < 21]
    if len(values) not in (2, 3):
        raise FumaroleError(f"{place}: not a layer's Vp, depth and Vs: {line.strip()[:40]!r}")
    return [*values, 0.0][:3]


def _site(line: str, place: str) -> Site:
    if not (found := _STATION.match(line)):
        raise FumaroleError(f"{place}: not a station in STATION0.HYP's columns: {line.strip()[:40]!r}")
    latitude = _angle(found[3], found[4], place) * (-1 if found[5] == "S" else 1)
    longitude = _angle(found[6], found[7], place) * (-1 if found[8] == "W" else 1)
    elevation_m = _number(found[9], place) * (-1 if found[1] == "-" else 1)  # no room for -1000 otherwise
    return Site(station_code("", found[2]), latitude, longitude, elevation_m)


def _angle(degrees: str, minutes: str, place: str) -> float:
    """Minutes without a point are thousandths."""
    return _number(degrees, place) + _number(minutes, place) / (60 if "." in minutes else 60_000)


def _number(text: str, place: str) -> float:
    try:
        return float(text.strip() or 0)
    except ValueError:
        raise FumaroleError(f"{place}: {text.strip()!r} is not a number: are the columns shifted?") from None
