"""What only the console's own pages ask for. It may change in any release, so OpenAPI leaves it out."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request
from sqlalchemy import func, select

from fumarole_collector.catalogue.database import get_property
from fumarole_collector.catalogue.searching import distinct_values
from fumarole_collector.catalogue.setup import load_sites
from fumarole_collector.catalogue.tables.alerts import alerts
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.catalogue.tables.reports import classifications
from fumarole_collector.console.context import Console
from fumarole_collector.console.queries.bins import window
from fumarole_collector.console.queries.detections import lone_detections
from fumarole_collector.console.queries.families import families
from fumarole_collector.console.queries.overview import overview
from fumarole_collector.console.queries.record import Record, event_detail
from fumarole_collector.console.queries.stations import station_histories
from fumarole_collector.console.routes.api import EventId, existing_event
from fumarole_collector.console.schema import LARGEST_ID, Name, Number

USUAL_LABELS = ("VT", "LP", "HB", "TR", "EX")
Component = Annotated[int, Query(ge=0, le=2)]
Json = dict[str, Any]

router = APIRouter(prefix="/internal", include_in_schema=False)


@router.get("/pulse")
def get_pulse(console: Console, request: Request) -> Json:
    """What an open page asks every two seconds, to learn whether anything has changed."""
    with console.connect() as connection:
        return {
            "revision": get_property(connection, "revision"),
            "open_alerts": connection.scalar(select(func.count()).where(alerts.c.closed_s.is_(None))),
            "now_s": console.now_s(connection),
            "live": console.live,
            "problems": console.problems(),
            "has_accounts": console.access.has_accounts,
            "user": console.access.user(request),
            **{name: getattr(console.settings, name) for name in ("title", "tiles", "tiles_credit")},
        }


@router.get("/overview")
def get_overview(
    console: Console, hours: Annotated[float | None, Query(gt=0, le=1e7)] = None, station: Name | None = None
) -> Json:
    with console.connect() as connection:
        return overview(connection, console.now_s(connection), hours and 3600 * hours, station)


@router.get("/labels")
def get_labels(console: Console) -> list[str]:
    """The classifier's classes come first, seen or not, so that their keys do not move."""
    newest = select(classifications.c.probabilities).order_by(classifications.c.time_s.desc()).limit(1)
    with console.connect() as connection:
        classes = connection.scalar(newest) or USUAL_LABELS
        usual = [each for each in USUAL_LABELS if each in classes]
        return list(dict.fromkeys([*usual, *sorted(classes), *distinct_values(connection, events.c.label)]))


@router.get("/events/{event_id}/record")
def get_record(console: Console, event_id: EventId, filtered: bool = True, component: Component = 0) -> Json:
    if (locator := console.collector.locator) is None:
        raise HTTPException(404, "a catalogue with fewer than three stations has no events")
    with console.connect() as connection:
        event = existing_event(connection, event_id)
        section = Record(connection, event, component).section(locator, filtered)
        return section | {"event": event_detail(connection, event), "network": load_sites(connection)}


@router.get("/events/{event_id}/spectrogram")
def get_spectrogram(
    console: Console, event_id: EventId, station: Name, component: Component = 0
) -> Json | None:
    with console.connect() as connection:
        return Record(connection, existing_event(connection, event_id), component).spectrogram(station)


@router.get("/detections")
def get_detections(console: Console, station: Name | None = None, before_s: Number | None = None) -> Json:
    with console.connect() as connection:
        return lone_detections(connection, station, before_s)


@router.get("/stations")
def get_station_histories(console: Console) -> Json:
    with console.connect() as connection:
        return station_histories(connection, console.now_s(connection), console.live)


@router.get("/families")
def get_families(
    console: Console,
    limit: Annotated[int, Query(ge=1, le=100)] = 12,
    offset: Annotated[int, Query(ge=0, le=LARGEST_ID)] = 0,
) -> Json:
    with console.connect() as connection:
        return families(connection, *window(connection, console.now_s(connection), None), limit, offset)
