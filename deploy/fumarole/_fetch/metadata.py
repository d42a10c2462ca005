"""The stations and the events. Each is fetched once, and read from the folder after that."""

import io
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import obspy
from obspy import UTCDateTime

from fumarole._fetch.query import Query
from fumarole._fetch.service import Service, ServiceError
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.output import drafting
from fumarole_shared.files.tables import Column, read_table, times, write_table
from fumarole_shared.times import to_iso

CHANNELS = "EH?,HH?,BH?,SH?,DH?,EL?,EP?,DP?"  # seismometers and geophones that are sampled fast enough
EVENT_STEP_S = 30 * 86_400  # services limit the events in one answer
EVENT_COLUMNS = ("event_id", "time", "latitude", "longitude", "depth_km", "magnitude", "magnitude_type")


def fetch_stations(service: Service, query: Query, path: Path) -> obspy.Inventory:
    if path.exists():
        return _parse(obspy.read_inventory, path.read_bytes(), "StationXML", str(path))
    period = {"starttime": UTCDateTime(query.start_s), "endtime": UTCDateTime(query.end_s)}
    wanted = {"network": query.networks, "channel": CHANNELS, "level": "response"}
    if not (body := service.ask("get_stations", **period, **query.region, **wanted)):
        where = f"within {query.radius_km:g} km of latitude {query.latitude}, longitude {query.longitude}"
        raise FumaroleError(f"{service.name}: lists no seismometer {where} in that period")
    inventory = _parse(obspy.read_inventory, body, "StationXML", service.name)
    with drafting(path) as draft:
        draft.write_bytes(body)
    return inventory


def fetch_events(service: Service, query: Query, path: Path) -> list[float]:
    """Their origin times. With no events there is no file."""
    if not path.exists():
        rows = sorted({row[0]: row for row in _event_rows(service, query)}.values(), key=lambda row: row[1])
        if not rows:
            return []
        write_table(path, EVENT_COLUMNS, rows)
    return sorted(row["time"] for row in read_table(path, [Column("time", times)]))


def _event_rows(service: Service, query: Query) -> Iterator[tuple[Any, ...]]:
    start_s = query.start_s
    while start_s < query.end_s:
        end_s = min(start_s + EVENT_STEP_S, query.end_s)
        period = {"starttime": UTCDateTime(start_s), "endtime": UTCDateTime(end_s)}
        if body := service.ask("get_events", **period, **query.region, minmagnitude=query.min_magnitude):
            catalog = _parse(obspy.read_events, body, "QuakeML", service.name)
            yield from (_event_row(event) for event in catalog if event.origins)
        start_s = end_s


def _event_row(event: Any) -> tuple[Any, ...]:
    origin = event.preferred_origin() or event.origins[0]
    magnitude = event.preferred_magnitude() or next(iter(event.magnitudes), None)
    depth_km = None if origin.depth is None else round(origin.depth / 1000, 3)
    size = (magnitude.mag, magnitude.magnitude_type) if magnitude else (None, None)
    return (
        str(event.resource_id),
        to_iso(origin.time.timestamp),
        origin.latitude,
        origin.longitude,
        depth_km,
        *size,
    )


def _parse(read: Callable[..., Any], body: bytes, kind: str, source: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return read(io.BytesIO(body), format=kind.upper())
    except Exception as error:  # ObsPy's parsers raise anything
        raise ServiceError(f"{source}: not valid {kind}: {error}") from error
