"""Finds a table's header, matches its columns by name and unit, and reads each one."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.tables.cells import Cells, texts
from fumarole_shared.files.tables.dates import times
from fumarole_shared.files.tables.grid import Grid, OpenQuote, candidate_grids

HEADER_WITHIN_ROWS = 50
DATE_HEADINGS = ("date", "fecha", "data", "datum", "tanggal", "dateutc", "day")
_ALWAYS_FINE = (
    "",
    "utc",
    "deg",
    "degrees",
    "decimaldegrees",
    "dd",
    "wgs84",
    "grados",
)  # after a column's name


@dataclass(frozen=True)
class Column:
    """Headings match whatever their case, accents, spaces and punctuation."""

    name: str
    read: Callable[[Cells], Sequence[Any]] = texts
    aliases: str = ""  # with spaces between, the likeliest first
    required: bool = True  # else the column, or any cell of it, may be missing: its value is then None
    units: Mapping[str, float] = field(default_factory=dict)  # endings of a heading, and their factors

    def headings(self) -> dict[str, float]:
        endings = {**self.units, **dict.fromkeys(_ALWAYS_FINE, 1.0)}
        names = (self.name, *self.aliases.split())
        return {_key(name + ending): factor for name in names for ending, factor in endings.items()}


@dataclass(frozen=True, slots=True)
class Row:
    place: str  # "stations.csv: line 3", to begin a message with
    values: dict[str, Any]
    others: dict[str, str]  # the columns that were not asked for, by lower-case heading

    def __getitem__(self, name: str) -> Any:
        return self.values[name]


@dataclass(frozen=True)
class _Header:
    grid: Grid
    cells: list[str]
    found: dict[str, tuple[int, float]]  # each column's position, and the factor to its unit


def read_table(path: Path, columns: Sequence[Column]) -> list[Row]:
    """The rows of a CSV, TSV or .xlsx file. Raises `FumaroleError` rather than guess."""
    header = _find_header(path, columns)
    places, table = _body(path, header)
    if len(table) > 1 and (with_units := _with_units(header, table[0], columns)):
        header, places, table = with_units, places[1:], table[1:]
    values = {column.name: _read_column(path, column, header, places, table) for column in columns}
    used = {position for position, _ in header.found.values()}
    others = [(position, name.lower()) for position, name in enumerate(header.cells) if position not in used]
    return [
        Row(
            place,
            {name: column[index] for name, column in values.items()},
            {name: table[index][position] for position, name in others},
        )
        for index, place in enumerate(places)
    ]


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", heading).casefold())


def _find_header(path: Path, columns: Sequence[Column]) -> _Header:
    headings = {column.name: column.headings() for column in columns}
    required = {column.name for column in columns if column.required}
    closest: _Header | None = None
    for grid in candidate_grids(path):
        for cells in _top_rows(grid):
            header = _Header(grid, cells, _match(cells, headings))
            if required <= header.found.keys():
                return header
            if any(cells) and (closest is None or len(header.found) > len(closest.found)):
                closest = header
    if closest is None:
        raise FumaroleError(f"{path}: the file is empty")
    missing = ", ".join(name for name in headings if name in required and name not in closest.found)
    raise FumaroleError(f"{path}: no column for {missing} in the header {','.join(closest.cells)[:200]!r}")


def _top_rows(grid: Grid) -> Iterator[list[str]]:
    with suppress(OpenQuote):  # the wrong separator can make one seem open
        for _, cells in islice(grid.rows, HEADER_WITHIN_ROWS):
            yield cells


def _match(cells: list[str], headings: Mapping[str, Mapping[str, float]]) -> dict[str, tuple[int, float]]:
    keys = [_key(cell) for cell in cells]
    found = {}
    for name, factors in headings.items():
        if key := next((key for key in factors if key in keys), None):
            found[name] = keys.index(key), factors[key]
    return found


def _body(path: Path, header: _Header) -> tuple[list[str], list[list[str]]]:
    width = max(position for position, cell in enumerate(header.cells) if cell) + 1
    places, table = [], []
    for number, cells in header.grid.rows:
        is_rule = all(re.fullmatch(r"[-=:]*", cell) for cell in cells)
        if is_rule or cells[0].startswith(("# ", "```")) or cells == header.cells:
            continue
        place = f"{path}: {header.grid.row_word} {number}"
        if any(cells[width:]) and header.grid.row_word == "line":
            raise FumaroleError(
                f"{place}: more cells than the header has: is a decimal comma a separator too?"
            )
        places.append(place)
        table.append(cells + [""] * (len(header.cells) - len(cells)))
    if not table:
        raise FumaroleError(f"{path}: no rows under the header")
    return places, table


def _with_units(header: _Header, row: list[str], columns: Sequence[Column]) -> _Header | None:
    """The header and the row under it together, if that row holds nothing but units."""
    units, keys = {_key(unit) for column in columns for unit in column.units}, set(map(_key, row))
    if not (keys & units and keys <= units.union(_ALWAYS_FINE)):
        return None
    cells = [f"{name} {unit}".strip() for name, unit in zip(header.cells, row, strict=False)]
    found = _match(cells, {column.name: column.headings() for column in columns})
    return _Header(header.grid, cells, header.found | found)


def _read_column(
    path: Path, column: Column, header: _Header, places: list[str], table: list[list[str]]
) -> Sequence[Any]:
    if column.name not in header.found:
        return [None] * len(table)
    position, factor = header.found[column.name]
    heading, written = header.cells[position], [row[position] for row in table]
    for twin, name in enumerate(header.cells):
        if _key(name) == _key(heading) and [row[twin] for row in table] != written:
            raise FumaroleError(f"{path}: two columns are called {heading!r}, and they differ")
    if column.read is times:
        written = _with_dates(written, header.cells, table)
    written, factors = _without_units(written, column, factor)
    values = column.read(Cells(path, heading, written, places, table, header.grid.code_page_guessed))
    if column.required and None in values:
        raise FumaroleError(f"{places[values.index(None)]}: {heading} is empty")
    return [
        value if by == 1 else value and round(value * by, 9)
        for value, by in zip(values, factors, strict=True)
    ]


def _without_units(written: list[str], column: Column, factor: float) -> tuple[list[str], list[float]]:
    """A cell such as "1611 m" has a unit of its own."""
    texts, factors = list(written), [factor] * len(written)
    units = {_key(unit): by for unit, by in column.units.items()}
    for index, text in enumerate(written if units else ()):
        if (found := re.fullmatch(r"(.*\d)\s*(\D+)", text)) and _key(found[2]) in units:
            texts[index], factors[index] = found[1], units[_key(found[2])]
    return texts, factors


def _with_dates(written: list[str], headings: list[str], table: list[list[str]]) -> list[str]:
    """Times of day take their dates from a column of dates, where there is one."""
    position = next((index for index, name in enumerate(headings) if _key(name) in DATE_HEADINGS), None)
    if position is None:
        return written
    return [
        f"{row[position].removesuffix('T00:00:00')} {text}" if re.match(r"\d\d?:\d\d:", text) else text
        for text, row in zip(written, table, strict=True)
    ]
