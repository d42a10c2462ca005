"""Writes tables that are safe to open in a spreadsheet."""

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

from fumarole_shared.files.output import replacing


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> int:
    """UTF-8 CSV, row by row. Returns how many rows there were."""
    with replacing(path) as file:
        return write_rows(file, columns, rows)


def write_rows(file: TextIO, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> int:
    """None and NaN become empty cells. Pass numbers as numbers: text that starts with '-' gets a quote."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    count = 0
    for row in rows:
        writer.writerow(map(_cell, row))
        count += 1
    return count


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | Path) and str(value).lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"  # else a spreadsheet would run it as a formula
    return value
