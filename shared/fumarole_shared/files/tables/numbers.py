"""Numbers with either decimal mark, and angles as maps and GPS receivers print them."""

import math
import re
from collections.abc import Iterable

from fumarole_shared.files.tables.cells import MISSING, Cells
from fumarole_shared.files.tables.grid import Exact

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as East Asian keyboards type
_SIGNS = str.maketrans("\u2212\u2013\u2010\u2011", "----") | _FULL_WIDTH
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,611 and 1.611 may each be a thousand or so
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group} '\u2019\xa0\u202f]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[-+NSEWO]?)\s*(?P<degrees>{_PART})\s*[°º˚:D]?\s*"
    rf"(?:(?<!\d)(?P<minutes>{_PART})\s*['\u2019\u2032:]?\s*"
    rf"(?:(?<!\d)(?P<seconds>{_PART})\s*(?:[\"\u201d\u2033]|'')?\s*)?)?(?P<after>[NSEWO]?)"
)


def numbers(cells: Cells) -> list[float | None]:
    mark = _decimal_mark(cells.texts) or _decimal_mark(text for row in cells.table for text in row)
    return [_number(cells, index, mark) for index in range(len(cells.texts))]


def latitudes(cells: Cells) -> list[float | None]:
    return [_angle(cells, index, "NS") for index in range(len(cells.texts))]


def longitudes(cells: Cells) -> list[float | None]:
    return [_angle(cells, index, "EWO") for index in range(len(cells.texts))]  # O is oeste or ouest


def _decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark of the numbers that can be read only one way, if they agree."""
    marks = {_own_mark(text) for text in texts if not isinstance(text, Exact)} - {None}
    return marks.pop() if len(marks) == 1 else None


def _own_mark(text: str) -> str | None:
    fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text.translate(_SIGNS))]
    return fitting[0] if len(fitting) == 1 else None


def _number(cells: Cells, index: int, usual_mark: str | None) -> float | None:
    text = cells.texts[index].translate(_SIGNS)
    if text.lower() in MISSING:
        return None
    mark = "." if isinstance(cells.texts[index], Exact) else _own_mark(text) or usual_mark
    if mark is None and "," in text and _EITHER.fullmatch(text):
        choices = f"{text.replace(',', '.')} or {text.replace(',', '')}"
        raise cells.error(index, f"could have a decimal comma or a thousands separator: write {choices}")
    mark = mark or "."
    if _NUMBER[mark].fullmatch(text) and re.match(r"[-+]?[.,]?\d", text):
        value = float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
        if math.isfinite(value):
            return value
    raise cells.error(index, "is not a number")


def _angle(cells: Cells, index: int, hemispheres: str) -> float | None:
    text = cells.texts[index].translate(_SIGNS).upper()
    if text.lower() in MISSING:
        return None
    if re.fullmatch(rf"[-+]?({_PART}E[-+]?\d{{1,2}}|[.,]\d+)", text):
        return float(text.replace(",", "."))
    found = _ANGLE.fullmatch(text)
    if not found or (found["before"] and found["after"]):
        raise cells.error(index, "is not an angle in degrees")
    side = found["before"] or found["after"] or "+"
    if side not in hemispheres + "+-":
        raise cells.error(index, "is on the other axis: are latitude and longitude swapped?")
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.group(2, 3, 4))
    if max(minutes, seconds) >= 60 or (minutes and degrees % 1):
        raise cells.error(index, "is not an angle in degrees, minutes and seconds")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in "-SWO" else 1)
