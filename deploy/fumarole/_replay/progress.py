"""How far a replay has come, kept in its catalogue so that an interrupted one can go on."""

import hashlib
import logging
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import msgspec
from sqlalchemy import Engine, func, select

from fumarole._results import REPLAYED, set_aside
from fumarole_collector.catalogue.database import FILE_NAME, get_property, open_catalogue, set_property
from fumarole_collector.catalogue.tables.reports import health, statuses
from fumarole_shared.errors import FumaroleError
from fumarole_shared.times import to_iso

log = logging.getLogger(__name__)

FORMAT = 1
PROPERTY = "replay"


class Progress(msgspec.Struct):
    inputs: str  # a digest of all that decides the result
    done_until_s: float | None = None
    finished: bool = False
    format: int = FORMAT

    def covers(self, time_s: float) -> bool:
        return self.done_until_s is not None and time_s <= self.done_until_s

    def save(self, engine: Engine, done_until_s: float | None = None, finished: bool = False) -> None:
        self.done_until_s, self.finished = done_until_s, finished
        with engine.begin() as connection:
            set_property(connection, PROPERTY, msgspec.to_builtins(self))


def digest(files: Sequence[Path], *choices: object) -> str:
    result = hashlib.sha256(repr((version("fumarole"), choices)).encode())
    for path in sorted(path.resolve() for path in files if path.exists()):
        result.update(repr((str(path), path.stat().st_size, path.stat().st_mtime_ns)).encode())
    return result.hexdigest()


def begin(out: Path, inputs: str) -> tuple[Engine, Progress]:
    """The catalogue of an unfinished replay of the same inputs, else a new one."""
    if (out / FILE_NAME).exists():
        engine = open_catalogue(out / FILE_NAME)
        earlier = _load(engine, out)
        if earlier and earlier.inputs == inputs and not earlier.finished:
            if earlier.done_until_s is not None:
                log.info("resuming the interrupted replay from %s", to_iso(earlier.done_until_s))
            return engine, earlier
        engine.dispose()
        if earlier and not earlier.finished:
            log.warning(
                "%s: its unfinished replay had other files or options, so this one starts afresh", out
            )
    set_aside(out, REPLAYED)
    engine, progress = open_catalogue(out / FILE_NAME), Progress(inputs)
    progress.save(engine)
    return engine, progress


def _load(engine: Engine, out: Path) -> Progress | None:
    with engine.connect() as connection:
        stored = get_property(connection, PROPERTY)
        heard = any(connection.scalar(select(func.max(table.c.time_s))) for table in (health, statuses))
        is_live = stored is None and (heard or get_property(connection, "setup"))
    if is_live:
        engine.dispose()
        raise FumaroleError(
            f"{out / FILE_NAME}: a collector's catalogue, not a replay's: choose another --out"
        )
    return msgspec.convert(stored, Progress) if stored and stored["format"] <= FORMAT else None
