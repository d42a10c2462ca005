"""The work that new reports have made necessary. An item is a tile or, for REFINE, an event's ID."""

from collections.abc import Iterable

from sqlalchemy import Connection, delete, select

from fumarole_collector.catalogue.database import insert_new
from fumarole_collector.catalogue.tables.events import pending

ASSOCIATE, REFINE, EMERGENT, TREMOR = "associate", "refine", "emergent", "tremor"
LONGEST_RUN = 40  # items in one transaction


def mark(connection: Connection, work: Iterable[tuple[str, int]]) -> None:
    insert_new(connection, pending, [{"task": task, "item": item} for task, item in sorted(work)])


def unmark(connection: Connection, task: str, items: range) -> None:
    connection.execute(
        delete(pending).where(pending.c.task == task, pending.c.item.between(items[0], items[-1]))
    )


def next_run(connection: Connection, task: str, newest: bool, longest: int) -> range:
    """Consecutive items from the oldest end or the newest."""
    order = pending.c.item.desc() if newest else pending.c.item.asc()
    query = (
        select(pending.c.item).where(pending.c.task == task).order_by(order).limit(min(longest, LONGEST_RUN))
    )
    items = connection.scalars(query).all()
    found = [item for place, item in enumerate(items) if abs(item - items[0]) == place]
    return range(min(found), max(found) + 1) if found else range(0)


def any_pending(connection: Connection) -> bool:
    return connection.scalar(select(pending.c.item).limit(1)) is not None
