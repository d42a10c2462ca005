"""Station coordinates from a table, StationXML or STATION0.HYP."""

import logging
import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from statistics import median_low
from xml.etree import ElementTree

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files import hypocenter
from fumarole_shared.files.codes import station_code
from fumarole_shared.files.tables import Column, Row, latitudes, longitudes, numbers, read_table
from fumarole_shared.files.text import peek_text, read_bytes, read_text
from fumarole_shared.network import Site

log = logging.getLogger(__name__)

_METRES = dict.fromkeys(("m", "metres", "meters", "metros", "masl", "msnm", "mslm", "mdpl"), 1.0)
_CODES = re.compile(r"(?a)(?P<network>[\w-]*)\.(?:(?P<inner>\w*)\.)?(?P<station>\w[\w-]*)(\.[\w-]*\.\w*)?")
NETWORK = Column("network", aliases="net network_code red rede rete réseau", required=False)
STATION = Column(
    "station",
    aliases="sta station_code stn stat estación estação stazione stasiun code código station_id "
    "station_name site name nombre",
)
COLUMNS = (
    NETWORK,
    STATION,
    Column(
        "latitude", latitudes, "lat latitud latitudine stla breite lintang", units={"N": 1.0, "deg N": 1.0}
    ),
    Column(
        "longitude",
        longitudes,
        "lon long lng longitud longitudine stlo länge bujur",
        units={"E": 1.0, "deg E": 1.0},
    ),
    Column(
        "elevation_m",
        numbers,
        "elevation elev ele altitude alt height elevación altitud altura cota elevação quota stel "
        "höhe elevasi",
        units=_METRES | {"km": 1000.0, "ft": 0.3048, "feet": 0.3048},
    ),
)


def read_sites(path: Path) -> list[Site]:
    if is_station_xml(path):
        return _from_xml(path)
    if hypocenter.is_hypocenter(peek_text(path)):
        return hypocenter.parse_sites(read_text(path), path)
    rows = read_table(path, COLUMNS)
    sites = [_site(row) for row in rows]
    _check_elevations(sites, path)
    _check_strays(sites, rows)
    unique: dict[str, Site] = {}
    for site, row in zip(sites, rows, strict=True):
        if unique.setdefault(site.code, site) != site:
            raise FumaroleError(f"{row.place}: {site.code} is listed twice, with different coordinates")
    return list(unique.values())


def is_station_xml(path: Path) -> bool:
    return peek_text(path).lstrip().startswith("<")


def whereabouts(sites: Sequence[Site]) -> str:
    """For a summary: latitude and longitude swapped throughout can be noticed only by a person."""
    north, east = _centre(sites)
    return f"around {abs(north):.2f} {'NS'[north < 0]}, {abs(east):.2f} {'EW'[east < 0]}"


def code_of(row: Row) -> str:
    """From the network and station columns, or from NET.STA in the station's."""
    written = ".".join(unicodedata.normalize("NFKC", row[name] or "") for name in ("network", "station"))
    if not (found := _CODES.fullmatch(written.removeprefix("--"))):
        raise FumaroleError(f"{row.place}: {written.lstrip('.')!r} is not a station code as in the waveforms")
    return station_code(found["network"] or found["inner"] or "", found["station"])


def _site(row: Row) -> Site:
    latitude, longitude, elevation_m = row["latitude"], row["longitude"], row["elevation_m"]
    if abs(latitude) > 90 or not -180 <= longitude <= 360:
        swapped = abs(longitude) <= 90 and abs(latitude) <= 360
        cause = "are latitude and longitude swapped?" if swapped else "they must be decimal degrees, not UTM"
        raise FumaroleError(
            f"{row.place}: latitude {latitude}, longitude {longitude} is off the globe: {cause}"
        )
    if not -11_000 <= elevation_m <= 9000:
        raise FumaroleError(f"{row.place}: an elevation of {elevation_m:g} m is impossible: check its unit")
    return Site(
        code_of(row), latitude, round(longitude - 360, 9) if longitude > 180 else longitude, elevation_m
    )


def _check_elevations(sites: Sequence[Site], path: Path) -> None:
    if all(abs(site.elevation_m) < 7 for site in sites) and any(site.elevation_m % 1 for site in sites):
        raise FumaroleError(
            f"{path}: the elevations look like kilometres, not metres: "
            "call the column elevation_km, or give whole metres"
        )


def _check_strays(sites: Sequence[Site], rows: Sequence[Row]) -> None:
    """A distant station is fine, unless one slip of the hand would explain why it is distant."""
    centre = _centre(sites)
    for site, row in zip(sites, rows, strict=True):
        north, east = site.latitude, site.longitude
        slips = {
            "are its latitude and longitude swapped?": (east, north),
            "has its latitude the wrong sign?": (-north, east),
            "has its longitude the wrong sign?": (north, -east),
        }
        for question, mended in slips.items():
            if _degrees_apart(mended, centre) < 0.5 and _degrees_apart((north, east), centre) > 2:
                raise FumaroleError(f"{row.place}: {site.code} is far from the other stations: {question}")


def _centre(sites: Sequence[Site]) -> tuple[float, float]:
    """Each is some station's own value, so the 180th meridian cannot put it on the far side of the globe."""
    return median_low(site.latitude for site in sites), median_low(site.longitude for site in sites)


def _degrees_apart(first: tuple[float, float], second: tuple[float, float]) -> float:
    return math.hypot(first[0] - second[0], (first[1] - second[1] + 180) % 360 - 180)


def _from_xml(path: Path) -> list[Site]:
    """A station with several epochs stands where its latest one says."""
    epochs: dict[str, list[tuple[str, Site]]] = {}
    try:
        for network in ElementTree.fromstring(read_bytes(path).lstrip()).iterfind("{*}Network"):
            for station in network.iterfind("{*}Station"):
                site = _xml_site(network.get("code", ""), station, path)
                epochs.setdefault(site.code, []).append((station.get("startDate", ""), site))
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise FumaroleError(f"{path}: not valid XML: {error}") from error
    if not epochs:
        raise FumaroleError(f"{path}: not StationXML, or it has no stations")
    sites = [max(each, key=lambda epoch: epoch[0])[1] for each in epochs.values()]
    for site in sites:
        here = site.latitude, site.longitude
        if any(_degrees_apart((old.latitude, old.longitude), here) > 1e-3 for _, old in epochs[site.code]):
            log.warning("%s: %s has moved between epochs: using its latest position", path, site.code)
    return sites


def _xml_site(network: str, station: ElementTree.Element, path: Path) -> Site:
    code = station_code(network, station.get("code", ""))
    try:
        values = [float(station.findtext("{*}" + tag, "")) for tag in ("Latitude", "Longitude", "Elevation")]
    except ValueError:
        values = [math.nan] * 3
    if not (abs(values[0]) <= 90 and abs(values[1]) <= 180 and abs(values[2]) <= 11_000):
        raise FumaroleError(f"{path}: {code} has no valid latitude, longitude and elevation")
    return Site(code, *values)
