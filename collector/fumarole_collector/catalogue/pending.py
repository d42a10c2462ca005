"""The tiles that new reports have put out of date."""

from collections.abc import Iterable

from sqlalchemy import Connection, delete, select

from fumarole_collector.catalogue.database import insert_new
from fumarole_collector.catalogue.tables.events import pending

LONGEST_RUN = 40  # tiles in one transaction


def mark(connection: Connection, work: Iterable[tuple[str, int]]) -> None:
    insert_new(connection, pending, [{"task": task, "tile": tile} for task, tile in sorted(work)])


def take_run(connection: Connection, task: str, newest: bool, longest: int = LONGEST_RUN) -> range:
    """Consecutive tiles from the oldest end or the newest, which the caller's transaction is to redo."""
    order = pending.c.tile.desc() if newest else pending.c.tile.asc()
    query = (
        select(pending.c.tile).where(pending.c.task == task).order_by(order).limit(min(longest, LONGEST_RUN))
    )
    tiles = connection.scalars(query).all()
    run = [tile for place, tile in enumerate(tiles) if abs(tile - tiles[0]) == place]
    if not run:
        return range(0)
    connection.execute(
        delete(pending).where(pending.c.task == task, pending.c.tile.between(min(run), max(run)))
    )
    return range(min(run), max(run) + 1)


def any_pending(connection: Connection) -> bool:
    return connection.scalar(select(pending.c.tile).limit(1)) is not None
