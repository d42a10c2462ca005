"""RSAM and SSAM over a stretch of time."""

import math
from dataclasses import asdict
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, case, func, select

from fumarole_collector.catalogue.searching import numbers
from fumarole_collector.catalogue.station_states import StationState
from fumarole_collector.catalogue.tables.reports import health
from fumarole_collector.console.queries.bins import Bins
from fumarole_shared.messages import SSAM_EDGES_HZ

MOST_BINS = 180
MOST_STATIONS = 8
SAMPLED_S = 1800.0  # of each longer bin, so that a year costs no more than four days


def amplitudes(
    connection: Connection, states: list[StationState], chosen: str | None, start_s: float, end_s: float
) -> dict[str, Any]:
    """RSAM of the chosen station and the most central others, and the chosen one's SSAM."""
    bins = Bins.covering(start_s, end_s, MOST_BINS)
    codes = sorted(_by_preference(states), key=lambda code: code != chosen)[:MOST_STATIONS]
    bands = [health.c.ssam[index].as_float() for index in range(len(SSAM_EDGES_HZ) - 1)]
    return {
        "bins": asdict(bins),
        "sampled_s": SAMPLED_S if bins.width_s > SAMPLED_S else None,
        "station": codes[0] if codes else None,
        "rsam": {code: [row[0] for row in _means(connection, bins, code, health.c.rsam)] for code in codes},
        "ssam": _means(connection, bins, codes[0], *bands) if codes else [],
        "edges_hz": SSAM_EDGES_HZ,
    }


def _by_preference(states: list[StationState]) -> list[str]:
    """Stations that work come first, and of those the nearest to the others."""
    sites = [each.site for each in states if each.site]

    def remoteness(state: StationState) -> float:
        if (here := state.site) is None:
            return math.inf
        return sum(
            math.hypot(here.latitude - each.latitude, math.remainder(here.longitude - each.longitude, 360))
            for each in sites
        )

    heard = [each for each in states if each.health]
    return [each.code for each in sorted(heard, key=lambda each: (not each.recording, remoteness(each)))]


def _means(
    connection: Connection, bins: Bins, code: str, *columns: ColumnElement[Any]
) -> list[list[float | None]]:
    n, own = numbers(bins.count).c.n, health.c.station == code
    # From the bin's first minute of data, since files that were cut around events fill few of them.
    first_s = (
        select(func.min(health.c.time_s)).where(own, health.c.time_s >= bins.edge_s(n)).scalar_subquery()
    )
    # With a limit, the planner keeps it apart and works each row out once.
    table = select(n, first_s.label("first_s")).limit(bins.count).subquery()
    sampled_s, next_s = table.c.first_s + SAMPLED_S, bins.edge_s(table.c.n + 1)
    stop_s = case((sampled_s < next_s, sampled_s), else_=next_s)
    inside = and_(own, health.c.time_s >= table.c.first_s, health.c.time_s < stop_s)
    query = select(*map(func.avg, columns)).select_from(table.outerjoin(health, inside))
    rows = connection.execute(query.group_by(table.c.n).order_by(table.c.n))
    return [[None if mean is None else float(f"{mean:.4g}") for mean in row] for row in rows]
