"""Opens a catalogue and brings its schema up to date."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, make_url, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import SQLAlchemyError

from fumarole_collector.catalogue.migrations import upgrade
from fumarole_collector.catalogue.tables.events import properties
from fumarole_shared.errors import FumaroleError

FILE_NAME = "catalogue.sqlite"
Row = Mapping[str, Any]


def open_catalogue(where: Path | str) -> Engine:
    """`where` is a SQLite file or a database URL."""
    try:
        url = make_url(where) if isinstance(where, str) and "://" in where else _file_url(Path(where))
        engine = create_engine(url, pool_pre_ping=url.get_backend_name() != "sqlite")
    except SQLAlchemyError as error:
        raise FumaroleError(f"the catalogue's URL is not usable: {error}") from error
    if engine.dialect.name == "sqlite":
        event.listen(engine, "connect", _configure_sqlite)
    name = str(url.database) if engine.dialect.name == "sqlite" else url.render_as_string()
    try:
        with engine.begin() as connection:
            upgrade(connection, name)
    except SQLAlchemyError as error:
        raise FumaroleError(f"{name}: cannot open the catalogue: {getattr(error, 'orig', error)}") from error
    return engine


def insert_new(connection: Connection, table: Table, rows: Sequence[Row]) -> None:
    """Insert the rows whose keys are not there yet."""
    if rows:
        connection.execute(_insert(connection, table).on_conflict_do_nothing(), rows)


def upsert(connection: Connection, table: Table, rows: Sequence[Row]) -> None:
    if rows:
        statement = _insert(connection, table)
        changes = {name: statement.excluded[name] for name in rows[0] if not table.c[name].primary_key}
        keys = list(table.primary_key)
        connection.execute(statement.on_conflict_do_update(index_elements=keys, set_=changes), rows)


def get_property(connection: Connection, name: str) -> Any:
    return connection.scalar(select(properties.c.value).where(properties.c.name == name))


def set_property(connection: Connection, name: str, value: Any) -> None:
    upsert(connection, properties, [{"name": name, "value": value}])


def _insert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def _file_url(path: Path) -> URL:
    path.parent.mkdir(parents=True, exist_ok=True)
    return URL.create("sqlite", database=str(path))


def _configure_sqlite(connection: Any, _: object) -> None:
    # FULL, because a station forgets a message once its commit is acknowledged.
    for pragma in ("busy_timeout = 30000", "journal_mode = WAL", "synchronous = FULL"):
        connection.execute(f"PRAGMA {pragma}")
