"""One column's cells, and the simplest ways to read them."""

import logging
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.text import CODE_PAGES

log = logging.getLogger(__name__)

MISSING = frozenset({"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"})


@dataclass(frozen=True)
class Cells:
    """A column is read whole, because one cell can settle what the others mean (13/02, or 0,5)."""

    path: Path
    heading: str
    texts: Sequence[str]
    places: Sequence[str]
    table: Sequence[Sequence[str]]  # every row, for what this column cannot settle alone
    code_page_guessed: bool

    def error(self, index: int, cause: str) -> FumaroleError:
        return FumaroleError(f"{self.places[index]}: {self.heading} {self.texts[index][:60]!r} {cause}")


def texts(cells: Cells) -> list[str | None]:
    if cells.code_page_guessed:
        for place, text in zip(cells.places, cells.texts, strict=True):
            if not text.isascii():
                log.warning("%s: not UTF-8, so read as Western Windows text: check %r", place, text)
                break
    return [unicodedata.normalize("NFC", text) or None for text in cells.texts]


def paths(cells: Cells) -> list[Path | None]:
    """Relative to the table. A file that cannot be found is returned as written, for the caller to report."""
    return [_resolve(text, cells) if text else None for text in cells.texts]


def _resolve(text: str, cells: Cells) -> Path:
    folder, written = cells.path.parent, text.strip('"').replace("\\", "/")
    for spelling in _spellings(written, cells.code_page_guessed):
        # A path from another computer's drive: the files were copied along with the table.
        parts = spelling.split("/")
        tails = range(len(parts)) if re.match(r"[A-Za-z]:/|//", spelling) else [0]
        for first in tails:
            if found := _find(folder / "/".join(parts[first:])):
                return found
    return folder / written


def _spellings(text: str, code_page_guessed: bool) -> Iterator[str]:
    yield text
    for code_page in CODE_PAGES[1:] if code_page_guessed and not text.isascii() else ():
        with suppress(UnicodeError):
            yield text.encode(CODE_PAGES[0]).decode(code_page)


def _find(path: Path) -> Path | None:
    """Windows and macOS ignore letter case, and macOS stores accents apart from their letters."""
    if os.path.exists(path):  # noqa: PTH110 - never raises, whatever the name
        return path
    parent = _find(path.parent) if path.parent != path else None
    if parent is None or not parent.is_dir():
        return None
    matches = [each for each in parent.iterdir() if _folded(each.name) == _folded(path.name)]
    return matches[0] if len(matches) == 1 else None


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
