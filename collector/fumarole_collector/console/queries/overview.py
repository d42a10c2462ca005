"""Everything on the overview, for a stretch of time."""

from dataclasses import asdict
from typing import Any

from sqlalchemy import Connection, select

from fumarole_collector.catalogue.episodes import tremor_between
from fumarole_collector.catalogue.searching import distinct_values
from fumarole_collector.catalogue.station_states import station_states
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.catalogue.tables.windows import windows
from fumarole_collector.console.queries.alerts import list_alerts, undelivered
from fumarole_collector.console.queries.amplitudes import amplitudes
from fumarole_collector.console.queries.bins import Bins, window
from fumarole_collector.console.queries.events import ACCEPTED, Filter, list_events
from fumarole_collector.console.queries.stations import describe_station
from fumarole_collector.console.schema import Event

MOST_ON_MAP = 1000
MOST_SOURCES = 200
MOST_BINS = 72
RECENT_ALERTS = 5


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
    inside = (
        select(*place).where(windows.c.start_s.between(start_s, end_s)).order_by(windows.c.start_s.desc())
    )
    return [row._asdict() for row in connection.execute(inside.limit(MOST_SOURCES))]


def _counts_by_class(connection: Connection, bins: Bins) -> dict[str, list[int]]:
    counts = {
        label: bins.tally(connection, events, events.c.status.in_(ACCEPTED), events.c.label == label)
        for label in distinct_values(connection, events.c.label)
    }
    return {label: each for label, each in counts.items() if any(each)}
