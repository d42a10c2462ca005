"""The filtered, paged list of events."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, Row, func, select
from sqlalchemy.sql.expression import UnaryExpression
from sqlalchemy.sql.operators import custom_op

from fumarole_collector.catalogue.tables.events import events, retired_events
from fumarole_collector.console.schema import Order

ACCEPTED = ("automatic", "confirmed")

# Each follows an index of `tables/reviews.py`. A label with no probability is the least certain of all.
ORDERS: dict[Order, tuple[ColumnElement[Any], ...]] = {
    "newest": (events.c.time_s.desc(), events.c.id.desc()),
    "oldest": (events.c.time_s, events.c.id),
    "largest": (events.c.magnitude.desc().nulls_last(), events.c.time_s.desc(), events.c.id.desc()),
    "uncertain": (
        events.c.label_probability.nulls_first(),
        events.c.station_count,
        events.c.time_s,
        events.c.id,
    ),
}


@dataclass(frozen=True)
class Filter:
    start_s: float | None = None
    end_s: float | None = None
    label: str | None = None
    family: str | None = None
    quality: str | None = None
    status: str | None = None  # by default, any but rejected
    min_magnitude: float | None = None


def count_events(connection: Connection, wanted: Filter) -> int:
    conditions = _conditions(connection, wanted, by_time=True)
    return connection.execute(select(func.count()).select_from(events).where(*conditions)).scalar_one()


def list_events(
    connection: Connection, wanted: Filter, order: Order, limit: int, offset: int = 0
) -> Sequence[Row[Any]]:
    conditions = _conditions(connection, wanted, by_time=order in ("newest", "oldest"))
    page = select(events.c.id).where(*conditions).order_by(*ORDERS[order]).limit(limit).offset(offset)
    ids = connection.scalars(page).all()
    rows = {row.id: row for row in connection.execute(select(events).where(events.c.id.in_(ids)))}
    return [rows[each] for each in ids if each in rows]


def find_event(connection: Connection, event_id: int) -> Row[Any] | None:
    """The event, or the one that it was merged into."""
    current: int | None = event_id
    while current is not None:
        if row := connection.execute(select(events).where(events.c.id == current)).first():
            return row
        current = connection.scalar(
            select(retired_events.c.successor_id).where(retired_events.c.id == current)
        )
    return None


def _conditions(connection: Connection, wanted: Filter, by_time: bool) -> list[ColumnElement[bool]]:
    def scanned(column: Column[Any]) -> ColumnElement[Any]:
        # SQLite would take any index on a filtered column, then fetch and sort every match. A unary plus
        # leaves it only the order's own index, whose whole length it walks in a fraction of that time.
        plus = UnaryExpression(column, operator=custom_op("+"), type_=column.type)
        return plus if connection.dialect.name == "sqlite" else column

    time_s = events.c.time_s if by_time else scanned(events.c.time_s)
    conditions = [] if wanted.status else [scanned(events.c.status) != "rejected"]
    for name in ("label", "family", "quality", "status"):
        if value := getattr(wanted, name):
            conditions.append(scanned(events.c[name]) == value)
    if wanted.start_s is not None:
        conditions.append(time_s >= wanted.start_s)
    if wanted.end_s is not None:
        conditions.append(time_s < wanted.end_s)
    if wanted.min_magnitude is not None:
        conditions.append(scanned(events.c.magnitude) >= wanted.min_magnitude)
    return conditions
