"""Finds the catalogue that a command's argument names."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

from fumarole_collector.catalogue.backup import require_catalogue
from fumarole_collector.catalogue.database import FILE_NAME, open_catalogue
from fumarole_shared.errors import FumaroleError


def find_catalogue(where: str | Path) -> Path | str:
    """A file or a URL, from either of those, a replay's folder or the observatory's config."""
    if isinstance(where, str) and "://" in where:
        return where
    path = Path(where)
    if path.suffix.lower() == ".toml" and not path.is_dir():
        from fumarole_collector.config import read_observatory_config

        named = read_observatory_config(path).catalogue
        return named if "://" in named else Path(named)
    return path / FILE_NAME if path.is_dir() else path


@contextmanager
def existing_catalogue(where: str | Path) -> Iterator[Engine]:
    """A mistyped name must not become a new, empty catalogue."""
    location = find_catalogue(where)
    require_catalogue(location)
    engine = open_catalogue(location)
    try:
        yield engine
    except DBAPIError as error:
        raise FumaroleError(f"{engine.url.database}: {error.orig}") from error
    finally:
        engine.dispose()
