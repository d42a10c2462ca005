"""An output folder holds one run's results. Earlier ones are set aside, never mixed in or destroyed."""

import itertools
import logging
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from fumarole_collector.catalogue.database import FILE_NAME
from fumarole_shared.errors import FumaroleError

log = logging.getLogger(__name__)

EVENTS, PICKS, QUAKEML, REPORT = "events.csv", "picks.csv", "catalog.xml", "report.html"
LOCATIONS = (EVENTS, QUAKEML, "windows.csv", "maps")
REPLAYED = (*LOCATIONS, PICKS, REPORT, FILE_NAME, f"{FILE_NAME}-wal", f"{FILE_NAME}-shm")


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Makes the folder, and keeps any other run out of it meanwhile."""
    if folder.exists() and not folder.is_dir():
        raise FumaroleError(f"{folder}: is a file, and --out must be a folder")
    folder.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FumaroleError(f"{folder}: another run is writing to this folder") from None
        except OSError:  # some network file systems have no locks
            log.warning("%s: cannot be locked, so start no second run in it", folder)
        yield
    finally:
        os.close(handle)


@contextmanager
def locations_folder(folder: Path) -> Iterator[None]:
    with claimed(folder):
        if (folder / FILE_NAME).exists():
            raise FumaroleError(f"{folder}: holds a catalogue and its events.csv: choose another --out")
        set_aside(folder, LOCATIONS)
        yield


def set_aside(folder: Path, names: Iterable[str]) -> None:
    if not (found := [folder / name for name in names if (folder / name).exists()]):
        return
    earlier = next(path for n in itertools.count(1) if not (path := folder / f"earlier-{n}").exists())
    earlier.mkdir()
    for path in found:
        path.rename(earlier / path.name)
    log.warning("%s already held results: they are now in %s", folder, earlier)
