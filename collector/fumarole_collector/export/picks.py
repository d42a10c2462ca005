"""Every onset that the stations reported, each once, with its event if it has one."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, Table, cast, exists, func, literal, null, select

from fumarole_collector.catalogue.tables.events import arrivals
from fumarole_collector.catalogue.tables.reports import matches, picks
from fumarole_collector.export.records import EventFilter
from fumarole_shared.files.tables import write_table
from fumarole_shared.times import to_iso

MATCH_REACH_S = 30.0  # the furthest that a match lies from the pick that opened its detection
_DETAILS = (
    arrivals.c.uncertainty_s,
    arrivals.c.residual_s,
    picks.c.snr,
    matches.c.family,
    matches.c.correlation,
)
COLUMNS = ("event_id", "network", "station", "phase", "time", "source", *(each.name for each in _DETAILS))


def write_picks(path: Path, connection: Connection, wanted: EventFilter | None = None) -> int:
    """Of the filter, only the times apply."""
    return write_table(path, COLUMNS, _rows(connection, wanted or EventFilter()))


def _rows(connection: Connection, wanted: EventFilter) -> Iterator[list[Any]]:
    every = _associated().union_all(_loose_picks(), _loose_matches()).subquery()
    query = select(every).order_by(every.c.time_s, every.c.station, every.c.source)
    query = query.where(every.c.time_s >= wanted.start_s, every.c.time_s < wanted.end_s)
    for event_id, code, phase, time_s, *rest in connection.execute(query.execution_options(yield_per=2000)):
        network, _, station = code.rpartition(".")
        yield [event_id, network, station, phase, to_iso(time_s), *rest]


def _associated() -> Select[Any]:
    time_s = func.coalesce(arrivals.c.reviewed_time_s, arrivals.c.time_s).label("time_s")
    query = select(
        arrivals.c.event_id, arrivals.c.station, arrivals.c.phase, time_s, arrivals.c.source, *_DETAILS
    )
    return query.select_from(arrivals.outerjoin(picks, _same(picks)).outerjoin(matches, _same(matches)))


def _loose_picks() -> Select[Any]:
    """Not those whose place a match of the same detection has taken."""
    near = arrivals.c.time_s.between(picks.c.time_s - MATCH_REACH_S, picks.c.time_s + MATCH_REACH_S)
    matched = (arrivals.c.source == "match") & (arrivals.c.detection_s == picks.c.time_s)
    taken = exists().where(arrivals.c.station == picks.c.station, near, _same(picks) | matched)
    return _loose(picks, picks.c.phase, "pick").where(~taken)


def _loose_matches() -> Select[Any]:
    """Only those of detections that no pick stands for."""
    picked = exists().where(picks.c.station == matches.c.station, picks.c.time_s == matches.c.detection_s)
    return _loose(matches, literal("P"), "match").where(~picked, ~exists().where(_same(matches)))


def _loose(table: Table, phase: ColumnElement[str], source: str) -> Select[Any]:
    details = (table.c.get(each.name, cast(null(), each.type)) for each in _DETAILS)
    no_event = cast(null(), arrivals.c.event_id.type)
    return select(no_event, table.c.station, phase, table.c.time_s, literal(source), *details)


def _same(table: Table) -> ColumnElement[bool]:
    return (table.c.station == arrivals.c.station) & (table.c.time_s == arrivals.c.time_s)
