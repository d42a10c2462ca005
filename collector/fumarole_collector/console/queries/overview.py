"""Everything on the overview, for a stretch of time."""

from dataclasses import asdict
from typing import Any

from sqlalchemy import Connection, func, select

from fumarole_collector.catalogue.episodes import tremor_between
from fumarole_collector.catalogue.searching import distinct_values
from fumarole_collector.catalogue.station_states import recorded_span, station_states
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.catalogue.tables.windows import windows
from fumarole_collector.console.queries.alerts import list_alerts, undelivered
from fumarole_collector.console.queries.amplitudes import amplitudes
from fumarole_collector.console.queries.bins import Bins
from fumarole_collector.console.queries.events import ACCEPTED, Filter, list_events
from fumarole_collector.console.queries.stations import describe_station
from fumarole_collector.console.schema import Event

MOST_ON_MAP = 1000
MOST_SOURCES = 200
MOST_BINS = 72
SHORTEST_S = 600.0
RECENT_ALERTS = 5


def catalogue_span(connection: Connection) -> tuple[float, float] | None:
    ends = func.min(events.c.time_s), func.max(events.c.time_s) + 1
    ends_s = [connection.scalar(select(end)) for end in ends]
    times_s = [each for each in (*ends_s, *(recorded_span(connection) or ())) if each is not None]
    return (min(times_s), max(times_s)) if times_s else None


def window(connection: Connection, now_s: float, span_s: float | None) -> tuple[float, float]:
    """The last `span_s` seconds, or all time, less whatever came before the catalogue began."""
    first_s = (catalogue_span(connection) or (now_s, now_s))[0]
    start_s = max(first_s, now_s - span_s) if span_s else first_s
    return min(start_s, now_s - SHORTEST_S), now_s


def overview(
    connection: Connection, now_s: float, span_s: float | None = None, station: str | None = None
) -> dict[str, Any]:
    start_s, end_s = window(connection, now_s, span_s)
    bins = Bins.covering(start_s, end_s, MOST_BINS)
    start_s = bins.start_s  # so that the map and the counts speak of the same events
    states = station_states(connection, now_s)
    shown = list_events(connection, Filter(start_s, end_s), "newest", MOST_ON_MAP)
    largest = list_events(connection, Filter(start_s, end_s), "largest", 1) if shown else []
    return {
        "start_s": start_s,
        "end_s": end_s,
        "bins": asdict(bins),
        "counts": _counts_by_class(connection, bins),
        "events": [Event.from_row(row) for row in shown],
        "largest": next((Event.from_row(row) for row in largest if row.magnitude is not None), None),
        "stations": [describe_station(each) for each in states],
        "amplitudes": amplitudes(connection, states, station, start_s, end_s),
        "episodes": tremor_between(connection, states, start_s, end_s),
        "sources": _sources(connection, start_s, end_s),
        "alerts": list_alerts(connection, RECENT_ALERTS),
        "undelivered": undelivered(connection),
    }


def _sources(connection: Connection, start_s: float, end_s: float) -> list[dict[str, Any]]:
    """Tremor and emergent signals, located window by window."""
    place = windows.c["start_s", "kind", "latitude", "longitude", "quality"]
    inside = select(place).where(windows.c.start_s.between(start_s, end_s)).order_by(windows.c.start_s.desc())
    return [row._asdict() for row in connection.execute(inside.limit(MOST_SOURCES))]


def _counts_by_class(connection: Connection, bins: Bins) -> dict[str, list[int]]:
    counts = {
        label: bins.tally(connection, events, events.c.status.in_(ACCEPTED), events.c.label == label)
        for label in distinct_values(connection, events.c.label)
    }
    return {label: each for label, each in counts.items() if any(each)}
