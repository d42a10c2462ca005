"""Times as people and spreadsheets spell them. A time with no zone is in UTC."""

import re
from contextlib import suppress
from datetime import UTC, datetime

from fumarole_shared.files.tables.cells import MISSING, Cells
from fumarole_shared.times import EPOCH

EXCEL_EPOCH_DAYS = 25569  # from 30 December 1899 to 1970
_YEAR_LAST = re.compile(
    r"(?<![\d:./-])(\d{1,2})([./ _-]) ?(\d{1,2})"
    r"(?:[./ _,-]+(?=\d{4})|\2(?<![ _]))"  # two digits after a space are the hour, not the year
    r"(\d{4}|\d{2})(?!\d)"
)
_NO_SECONDS_BUT_FRACTION = re.compile(r"(?<![\d:])\d\d?:\d\d[.,]\d")
_YEAR = re.compile(r"(?<![\d.+:])(1[89]|2[01])\d\d|[A-Za-z]{3}\W\d\d\s")
_CLOCK = re.compile(r"\d:\d\d|[T _]\d{6}|^\d{14}")
# In Spanish, Portuguese, Italian, French, German and Indonesian, where they differ from English.
_MONTHS = {
    "Jan": "ene|gen|jan", "Feb": "f[eé]v|feb", "Mar": "m[aä]r",
    "Apr": "abr|avr|aprile", "May": "mayo|mai|mag|mei", "Jun": "juni|junho|juin|giu",
    "Jul": "juli|julho|juil|lug", "Aug": "ago|ao[uû]|agu", "Sep": "set|septi|septembre",
    "Oct": "octu|octobre|out|ott|okt", "Nov": "novi|novembr", "Dec": "dic|déc|dez|des",
}  # fmt: skip


def times(cells: Cells) -> list[float | None]:
    """Seconds since 1970."""
    day_first = _day_first(cells)
    return [_time(cells, index, day_first) for index in range(len(cells.texts))]


def _day_first(cells: Cells) -> bool | None:
    """Whether 02/03/2020 is in March, from the dates that can be read only one way."""
    found = (_YEAR_LAST.search(text) for row in cells.table for text in row)
    orders = {int(date[1]) > 12 for date in found if date and max(int(date[1]), int(date[3])) > 12}
    return orders.pop() if len(orders) == 1 else None


def _time(cells: Cells, index: int, day_first: bool | None) -> float | None:
    text = cells.texts[index]
    if text.lower() in MISSING:
        return None
    try:
        if re.fullmatch(r"\d{5}[.,]\d+|\d{9,10}([.,]\d+)?", text):
            return _from_count(float(text.replace(",", ".")))
        moment = _moment(text, day_first)
    except (ValueError, OverflowError) as error:
        cause = error if isinstance(error, _Unclear) else "is not a date and time"
        raise cells.error(index, f"{cause}: write it like 2004-09-24T00:04:27.6Z") from error
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH).total_seconds()


class _Unclear(ValueError):
    pass


def _from_count(count: float) -> float:
    """A spreadsheet's days, or Unix seconds."""
    return round((count - EXCEL_EPOCH_DAYS) * 86400, 6) if count < 1e5 else count


def _moment(text: str, day_first: bool | None) -> datetime:
    if not _CLOCK.search(text):
        raise _Unclear("has no time of day")
    if _NO_SECONDS_BUT_FRACTION.search(text) and _YEAR.search(text):
        raise _Unclear("lacks its hour or its seconds (a spreadsheet shows 00:04:27.6 as 04:27.6)")
    with suppress(ValueError):
        return _within_range(datetime.fromisoformat(re.sub(r"^(\d{8})(\d{6})", r"\1T\2", text)))
    text = _YEAR_LAST.sub(lambda date: _year_first(date, day_first), text)
    if not _YEAR.search(text):
        raise _Unclear("has no date (a spreadsheet drops it from times with fractions of a second)")
    return _within_range(_parse_freely(text))


def _within_range(moment: datetime) -> datetime:
    if not 1800 < moment.year < 2200:
        raise ValueError(moment)
    return moment


def _year_first(date: re.Match[str], day_first: bool | None) -> str:
    first, second, year = int(date[1]), int(date[3]), int(date[4])
    if year < 100:
        raise _Unclear("has a two-digit year, so year, month and day could be in any order")
    if day_first is None and date[2] == ".":  # nobody writes the month first with points
        day_first = True
    if day_first is None and first != second:
        raise _Unclear("could be day/month or month/day")
    day, month = (first, second) if day_first else (second, first)
    return f"{year}-{month:02}-{day:02}"


def _parse_freely(text: str) -> datetime:
    from dateutil import parser, tz

    def zone(name: str | None, offset_s: int | None) -> tz.tzoffset:
        if name and offset_s is None:
            raise _Unclear(f"has the time zone {name}, which has several meanings")
        return tz.tzoffset(name, offset_s or 0)

    for english, others in _MONTHS.items():
        text = re.sub(rf"(?i)\b(de )?({others})[^\W\d]*\.?( de\b)?", english, text)
    text = re.sub(r"(?i)\b([ap])\.\s?m\.", r"\1m", text).replace("_", " ")
    text = re.sub(r"(?:UTC|GMT)\s*(?=[-+]\d)", "", text)  # dateutil would reverse the sign, as POSIX does
    # Whatever the text leaves out is taken from the default, so two defaults expose it.
    first, second = (parser.parse(text, default=datetime(n, n, n), tzinfos=zone) for n in (1, 3))
    if first != second:
        raise _Unclear("has no full date")
    return first
