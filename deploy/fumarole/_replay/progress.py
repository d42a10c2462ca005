"""How far a replay has come, kept in its catalogue so that an interrupted one can go on."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec
from sqlalchemy import Engine

from fumarole._results import REPLAYED, set_aside
from fumarole_collector.catalogue.database import FILE_NAME, get_property, open_catalogue, set_property
from fumarole_shared.errors import FumaroleError
from fumarole_shared.times import to_iso

log = logging.getLogger(__name__)

FORMAT = 1
PROPERTY = "replay"


class Progress(msgspec.Struct):
    inputs: str  # a digest of all that decides the result
    done_until_s: float | None = None
    finished: bool = False
    failures: list[str] = []
    format: int = FORMAT

    def covers(self, time_s: float) -> bool:
        return self.done_until_s is not None and time_s <= self.done_until_s

    def save(self, engine: Engine, done_until_s: float | None = None, finished: bool = False) -> None:
        self.done_until_s, self.finished = done_until_s, finished
        with engine.begin() as connection:
            set_property(connection, PROPERTY, msgspec.to_builtins(self))


@contextmanager
def resumed(out: Path, inputs: str) -> Iterator[tuple[Engine, Progress]]:
    """The catalogue of an unfinished replay of the same inputs, else a new one."""
    engine, progress = _begin(out, inputs)
    try:
        yield engine, progress
    finally:
        engine.dispose()


def _begin(out: Path, inputs: str) -> tuple[Engine, Progress]:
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
        is_live = stored is None and get_property(connection, "setup") is not None
    if is_live:
        engine.dispose()
        raise FumaroleError(
            f"{out / FILE_NAME}: a collector's catalogue, not a replay's: choose another --out"
        )
    return msgspec.convert(stored, Progress) if stored and stored["format"] <= FORMAT else None
