"""The parameters of an fdsnws-event query (FDSN specification 1.2), and the events they select."""

import math
import operator
from collections.abc import Iterator
from itertools import islice
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from sqlalchemy import ColumnElement, Connection, RowMapping, false, func, or_, select

from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.console.queries.events import ORDERS, find_event
from fumarole_collector.console.schema import LARGEST_ID, Name, Number, Time, seconds
from fumarole_collector.export.quakeml import EVENT_PREFIX
from fumarole_collector.export.records import PAGE

MOST_EVENTS = 20_000
CATALOG = "fumarole"
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Radius = Annotated[float, Field(ge=0, le=180)]

SHORT_NAMES = {
    **{"start": "starttime", "end": "endtime", "lat": "latitude", "lon": "longitude"},
    **{"minlat": "minlatitude", "maxlat": "maxlatitude", "minlon": "minlongitude", "maxlon": "maxlongitude"},
    **{"minmag": "minmagnitude", "maxmag": "maxmagnitude", "magtype": "magnitudetype"},
}
ORDER_BY = {
    "time": ORDERS["newest"],
    "time-asc": ORDERS["oldest"],
    "magnitude": ORDERS["largest"],
    "magnitude-asc": (events.c.magnitude.nulls_last(), *ORDERS["oldest"]),
}


class EventQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    starttime: Time | None = None
    endtime: Time | None = None
    minlatitude: Latitude | None = None
    maxlatitude: Latitude | None = None
    minlongitude: Longitude = -180.0
    maxlongitude: Longitude = 180.0
    latitude: Latitude = 0.0
    longitude: Longitude = 0.0
    minradius: Radius = 0.0
    maxradius: Radius = 180.0
    mindepth: Number | None = None
    maxdepth: Number | None = None
    minmagnitude: Number | None = None
    maxmagnitude: Number | None = None
    magnitudetype: Name | None = None
    includeallorigins: bool = False  # an event has one origin and one magnitude, so these change nothing
    includeallmagnitudes: bool = False
    includearrivals: bool = False
    eventid: Name | None = None
    catalog: Name = CATALOG
    contributor: Name = CATALOG
    limit: Annotated[int, Field(ge=1, le=LARGEST_ID)] = LARGEST_ID
    offset: Annotated[int, Field(ge=1, le=LARGEST_ID)] = 1
    orderby: Literal["time", "time-asc", "magnitude", "magnitude-asc"] = "time"
    format: Literal["xml", "text"] = "xml"
    nodata: Annotated[Literal["204", "404"], BeforeValidator(str)] = "204"

    @model_validator(mode="before")
    @classmethod
    def _with_long_names(cls, given: dict[str, Any]) -> dict[str, Any]:
        # Defaults are filled in by now, so a short name has to win.
        short = {SHORT_NAMES[name]: value for name, value in given.items() if name in SHORT_NAMES}
        return {name: value for name, value in given.items() if name not in SHORT_NAMES} | short


def matching_ids(connection: Connection, query: EventQuery) -> list[int]:
    """At most one more than `MOST_EVENTS`."""
    places = select(events.c.id, events.c.latitude, events.c.longitude).where(*_conditions(connection, query))
    with connection.execute(
        places.order_by(*ORDER_BY[query.orderby]).execution_options(yield_per=PAGE)
    ) as rows:
        # SQLite may have been built without trigonometry.
        ids = (row.id for row in rows if query.minradius <= _arc_deg(query, *row[1:]) <= query.maxradius)
        return list(islice(ids, query.offset - 1, query.offset - 1 + min(query.limit, MOST_EVENTS + 1)))


def rows_of(connection: Connection, ids: list[int]) -> list[RowMapping]:
    rows: dict[int, RowMapping] = {}
    for first in range(0, len(ids), PAGE):
        page = connection.execute(select(events).where(events.c.id.in_(ids[first : first + PAGE])))
        rows |= {row["id"]: row for row in page.mappings()}
    return [rows[each] for each in ids if each in rows]


def _conditions(connection: Connection, query: EventQuery) -> Iterator[ColumnElement[bool]]:
    bounds = (
        (events.c.time_s, seconds(query.starttime), seconds(query.endtime)),
        (events.c.latitude, query.minlatitude, query.maxlatitude),
        (events.c.depth_km, query.mindepth, query.maxdepth),
        (events.c.magnitude, query.minmagnitude, query.maxmagnitude),
    )
    for column, least, most in bounds:
        limits = (operator.ge, least), (operator.le, most)
        yield from (compare(column, limit) for compare, limit in limits if limit is not None)
    sides = events.c.longitude >= query.minlongitude, events.c.longitude <= query.maxlongitude
    yield from [or_(*sides)] if query.minlongitude > query.maxlongitude else sides  # across the 180° meridian
    if query.magnitudetype and query.magnitudetype.lower() not in ("all", "preferred"):
        yield func.lower(events.c.magnitude_type) == query.magnitudetype.lower()
    if query.catalog != CATALOG or query.contributor != CATALOG:
        yield false()
    yield _named(connection, query.eventid) if query.eventid else events.c.status != "rejected"


def _named(connection: Connection, eventid: str) -> ColumnElement[bool]:
    number = eventid.removeprefix(EVENT_PREFIX)
    event = find_event(connection, int(number)) if number.isdecimal() and int(number) <= LARGEST_ID else None
    return events.c.id == event.id if event else false()


def _arc_deg(centre: EventQuery, latitude: float, longitude: float) -> float:
    """By the haversine formula."""
    here, there, apart = map(math.radians, (centre.latitude, latitude, longitude - centre.longitude))
    chord = math.sin((there - here) / 2) ** 2 + math.cos(here) * math.cos(there) * math.sin(apart / 2) ** 2
    return math.degrees(2 * math.asin(min(1.0, math.sqrt(chord))))
