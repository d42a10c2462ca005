"""A file's rows of text, before anyone knows which is the header."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, time
from pathlib import Path

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.text import LARGEST_BYTES, decode, read_bytes

_END = "\ufeff"  # never in decoded text; an open quote swallows it
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))


class OpenQuote(FumaroleError):
    pass


class Exact(str):
    """A spreadsheet's own number, whose point is a decimal point in any country."""


@dataclass(frozen=True)
class Grid:
    """One way to split a file into cells. `rows` are numbered, and are read only on demand."""

    rows: Iterator[tuple[int, list[str]]]
    row_word: str = "line"
    code_page_guessed: bool = False


def candidate_grids(path: Path) -> Iterator[Grid]:
    """A workbook's sheets, or the text split at each likely separator."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        yield from _sheets(data, path)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FumaroleError(f"{path}: an old or locked Excel workbook: save it as .xlsx or CSV")
    else:
        text, guessed = decode(data, path)
        if re.match(r"(?i)\s*<(\?xml|!doctype|html)", text):
            raise FumaroleError(f"{path}: XML or a web page, where a table (CSV or .xlsx) is wanted")
        for separator in ",;\t| ":
            yield Grid(_split(text, separator, path), code_page_guessed=guessed)


def _split(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=True)
    first_line = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells != [_END]:
                    raise csv.Error("a cell never ends")
                return
            yield first_line, [_clean(cell) for cell in cells]
            first_line = reader.line_num + 1
    except csv.Error as error:
        raise OpenQuote(f"{path}: line {first_line}: {error}: is a quote left open?") from error


def _sheets(data: bytes, path: Path) -> Iterator[Grid]:
    import openpyxl

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > LARGEST_BYTES:
            raise ValueError(f"it unpacks to more than {LARGEST_BYTES >> 20} MiB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that we never use
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    except Exception as error:  # a damaged workbook can raise anything
        raise FumaroleError(f"{path}: not a readable .xlsx workbook: {error}") from error
    for sheet in book.worksheets:
        rows = ([_cell_text(value) for value in row] for row in sheet.iter_rows(values_only=True))
        yield Grid(enumerate(rows, 1), row_word=f"sheet '{sheet.title}', row")


def _cell_text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float):
        return Exact(repr(value).removesuffix(".0"))
    return "" if value is None else _clean(str(value))


def _clean(cell: str) -> str:
    cell = cell.translate(_INVISIBLE).strip()
    # Spreadsheets keep a code such as 007 as ="007" or '007, and our own writer guards formulas so.
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if re.match(r"'[-=+@\d]", cell) else cell
