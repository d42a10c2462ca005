"""The one table reader, and the writer."""

from fumarole_shared.files.tables.cells import paths, texts
from fumarole_shared.files.tables.dates import times
from fumarole_shared.files.tables.numbers import latitudes, longitudes, numbers
from fumarole_shared.files.tables.reader import Column, Row, read_table
from fumarole_shared.files.tables.writer import write_table

__all__ = [
    "Column",
    "Row",
    "latitudes",
    "longitudes",
    "numbers",
    "paths",
    "read_table",
    "texts",
    "times",
    "write_table",
]
