"""Pieces of SQL that keep a query quick however large the catalogue is, on SQLite and PostgreSQL."""

from typing import Any

from sqlalchemy import CTE, ColumnElement, Connection, Integer, cast, func, literal, select


def distinct_values(connection: Connection, column: ColumnElement[Any]) -> list[str]:
    """Hops along an index from each value to the next, where DISTINCT would read all of it."""
    hops = select(func.min(column).label("value")).where(column.is_not(None)).cte(recursive=True)
    following = select(func.min(column)).where(column > hops.c.value).scalar_subquery()
    hops = hops.union_all(select(following).where(hops.c.value.is_not(None)))
    return list(connection.scalars(select(hops.c.value).where(hops.c.value.is_not(None))))


def numbers(count: int) -> CTE:
    """A table whose column `n` runs from 0 to `count` - 1."""
    table = select(cast(literal(0), Integer).label("n")).cte(recursive=True)
    return table.union_all(select(table.c.n + 1).where(table.c.n < count - 1))
