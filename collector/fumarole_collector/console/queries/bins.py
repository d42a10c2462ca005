"""The stretch of time that a page shows, cut into bins of a round length."""

import math
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Double, FromClause, func, literal, select

from fumarole_collector.catalogue.searching import numbers
from fumarole_collector.catalogue.station_states import recorded_span
from fumarole_collector.catalogue.tables.events import events

SHORTEST_S = 600.0
HOUR, DAY = 60, 1440
WIDTHS_MIN = (1, 2, 5, 10, 15, 30, HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY, 7 * DAY)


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


@dataclass(frozen=True)
class Bins:
    start_s: float
    width_s: float
    count: int

    @classmethod
    def covering(cls, start_s: float, end_s: float, most: int) -> "Bins":
        least_min = (end_s - start_s) / most / 60
        months_min = 30 * DAY * math.ceil(least_min / (30 * DAY))
        width_s = 60.0 * next((each for each in WIDTHS_MIN if each >= least_min), months_min)
        first_s = start_s // width_s * width_s
        return cls(first_s, width_s, max(1, math.ceil((end_s - first_s) / width_s)))

    def edge_s(self, number: ColumnElement[Any]) -> ColumnElement[Any]:
        return literal(self.start_s, Double) + number * literal(self.width_s, Double)

    def tally(self, connection: Connection, table: FromClause, *conditions: ColumnElement[bool]) -> list[int]:
        """Rows in each bin. Counting ranges of an index is many times quicker than grouping its rows."""
        n, time_s = numbers(self.count).c.n, table.c.time_s
        inside = select(func.count()).where(
            *conditions, time_s >= self.edge_s(n), time_s < self.edge_s(n + 1)
        )
        return [row[1] for row in connection.execute(select(n, inside.scalar_subquery()).order_by(n))]
