"""A backup is a catalogue in one SQLite file, whichever database it came from or goes back to."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, Engine, create_engine, func, insert, inspect, select, text
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from fumarole_collector.catalogue.database import FILE_NAME, open_catalogue
from fumarole_collector.catalogue.tables import whole_schema
from fumarole_collector.catalogue.tables.events import events, retired_events
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.output import drafting

ROWS_AT_ONCE = 500


def back_up(engine: Engine, path: Path) -> None:
    """One moment's state, while the collector runs on."""
    if path.exists():
        raise FumaroleError(f"{path}: exists already, and a backup never replaces a file")
    with drafting(path) as draft:
        if engine.dialect.name == "sqlite":
            with engine.connect() as connection:
                connection.exec_driver_sql("VACUUM INTO ?", (str(draft),))
        else:
            with _opened(draft) as copy:
                _copy(engine.execution_options(isolation_level="REPEATABLE READ"), copy)
        with closing(sqlite3.connect(draft)) as connection:
            connection.execute("PRAGMA journal_mode = DELETE")  # one file, readable on a read-only disk
        _check(draft)


def restore(path: Path, where: Path | str) -> None:
    """Only into a new or empty catalogue; all of it or nothing."""
    require_catalogue(path)
    _check(path)
    with TemporaryDirectory() as folder, _opened(where) as target:
        with target.connect() as connection:
            if any(
                connection.execute(table.select().limit(1)).first() for table in whole_schema().sorted_tables
            ):
                raise FumaroleError(f"{target.url.database}: not empty: restore into a new file or database")
        # Opening brings an older schema up to date, and the backup itself must stay as it is.
        with closing(_read_only(path)) as original, closing(sqlite3.connect(Path(folder, FILE_NAME))) as copy:
            original.backup(copy)
        with _opened(Path(folder, FILE_NAME)) as source:
            try:
                _copy(source, target)
            except DBAPIError as error:
                raise FumaroleError(f"{path}: nothing was restored: {error.orig}") from error


def require_catalogue(where: Path | str) -> None:
    """Looks without changing anything."""
    if isinstance(where, Path) and not where.is_file():
        raise FumaroleError(f"{where}: no such catalogue")
    name = str(where) if isinstance(where, Path) else "the database at that URL"  # which may hold a password
    try:
        if isinstance(where, Path):
            engine = create_engine("sqlite://", creator=lambda: _read_only(where))
        else:
            engine = create_engine(where)
        found = inspect(engine).has_table(retired_events.name)
        engine.dispose()
    except SQLAlchemyError as error:
        raise FumaroleError(f"{name}: cannot be read: {getattr(error, 'orig', error)}") from error
    if not found:
        raise FumaroleError(f"{name}: holds no Fumarole catalogue")


def _read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)


def _check(path: Path) -> None:
    try:
        with closing(_read_only(path)) as connection:
            verdict = connection.execute("PRAGMA quick_check(1)").fetchone()[0]
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise FumaroleError(f"{path}: the backup is damaged: {verdict}")


@contextmanager
def _opened(where: Path | str) -> Iterator[Engine]:
    engine = open_catalogue(where)
    try:
        yield engine
    finally:
        engine.dispose()


def _copy(source: Engine, target: Engine) -> None:
    with source.connect() as reading, target.begin() as writing:
        for table in whole_schema().sorted_tables:
            query = select(table).execution_options(yield_per=ROWS_AT_ONCE)
            for rows in reading.execute(query).mappings().partitions():
                writing.execute(insert(table), [dict(row) for row in rows])
        _continue_numbering(writing)


def _continue_numbering(connection: Connection) -> None:
    """New rows must be numbered past the copied ones, and new events past the retired ones too."""
    for table in whole_schema().sorted_tables:
        if (column := table.autoincrement_column) is None:
            continue
        columns = (column, retired_events.c.id) if table is events else (column,)
        if not (last := max(connection.scalar(select(func.max(each))) or 0 for each in columns)):
            continue
        if connection.dialect.name == "postgresql":
            connection.execute(
                select(func.setval(func.pg_get_serial_sequence(table.name, column.name), last))
            )
        elif table is events:
            connection.execute(text("DELETE FROM sqlite_sequence WHERE name = 'events'"))
            connection.execute(text("INSERT INTO sqlite_sequence VALUES ('events', :last)"), {"last": last})
