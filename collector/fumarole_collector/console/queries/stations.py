"""The stations' present state, and their recent past."""

from dataclasses import asdict
from typing import Any

from sqlalchemy import Connection, Integer, cast, func, select

from fumarole_collector.catalogue.searching import numbers
from fumarole_collector.catalogue.station_states import StationState, station_states
from fumarole_collector.catalogue.tables.reports import health, summaries
from fumarole_collector.console.queries.bins import Bins, window
from fumarole_collector.console.schema import Station

HISTORY_S = 86400.0
MOST_MINUTES = 200_000
MOST_BINS = 60
FROM_STATUS = ("backlog", "backlog_bytes", "sent_bytes_today", "lost", "load", "bundle")


def describe_station(state: StationState) -> Station:
    site, minute, status = state.site, state.health, state.status
    reports = [each for each in (minute, status) if each]
    return Station(
        code=state.code,
        latitude=site.latitude if site else None,
        longitude=site.longitude if site else None,
        elevation_m=site.elevation_m if site else None,
        state=state.state,
        recording=state.recording,
        problems=state.problems,
        data_age_s=state.data_age_s,
        rsam=state.minute.rsam if state.minute else None,
        clock_ok=all(each.clock_ok for each in reports) if reports else None,
        drifting=minute.drifting if minute else [],
        notes=[note for each in reports for note in each.notes],
        **{name: getattr(status, name, None) for name in FROM_STATUS},
    )


def station_histories(connection: Connection, now_s: float, live: bool) -> dict[str, Any]:
    """Over the last day, or over the whole of a replay that is short enough to add up at once."""
    whole = not live and connection.scalar(select(health.c.time_s).offset(MOST_MINUTES).limit(1)) is None
    start_s, end_s = window(connection, now_s, None if whole else HISTORY_S)
    bins = Bins.covering(start_s, end_s, MOST_BINS)
    stations = [
        describe_station(each).model_dump() | _history(connection, bins, each.code)
        for each in station_states(connection, end_s)
    ]
    return {"start_s": start_s, "end_s": end_s, "bins": asdict(bins), "stations": stations}


def _history(connection: Connection, bins: Bins, code: str) -> dict[str, Any]:
    table = numbers(bins.count)
    n = table.c.n
    inside = (
        (health.c.station == code)
        & (health.c.time_s >= bins.edge_s(n))
        & (health.c.time_s < bins.edge_s(n + 1))
    )
    live_s = health.c.data_s * cast(health.c.rsam.is_not(None), Integer)
    sums = [func.coalesce(func.sum(each), 0) for each in (live_s, health.c.gaps, health.c.clock_steps)]
    rows = connection.execute(
        select(*sums).select_from(table.outerjoin(health, inside)).group_by(n).order_by(n)
    ).all()
    return {
        "data_s": [round(row[0]) for row in rows],
        "gaps": int(sum(row[1] for row in rows)),
        "clock_steps": int(sum(row[2] for row in rows)),
        "detections": sum(bins.tally(connection, summaries, summaries.c.station == code)),
    }
