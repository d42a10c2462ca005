"""A labels table, over any waveform files."""

import math
from functools import partial
from pathlib import Path

from fumarole_shared.classification.window import BEFORE_S, LONGEST_S
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.tables import Column, Row, paths, read_table, texts, times
from fumarole_shared.files.tables.cells import Cells
from fumarole_shared.files.waveforms import find_files, read_traces
from fumarole_shared.packets import Packet
from fumarole_trainer.datasets.records import Record, Span


def _labels(cells: Cells) -> list[str]:
    """An empty one drops its row, and not the whole table."""
    return [text or "" for text in texts(cells)]


COLUMNS = (
    Column("file", paths, "path filename file_name filepath waveform archivo fichero fichier"),
    Column("label", _labels, "class type event_type category etiqueta clase tipo classe"),
    Column("start", times, "start_time starttime begin inicio", required=False),
    Column("end", times, "end_time endtime stop fin", required=False),
)
LEAD_S = BEFORE_S + 5  # `start` may be the onset itself, and a station needs the noise before it


def read_labels(path: Path) -> list[Record]:
    return [_record(row) for row in read_table(path, COLUMNS)]


def load_files(paths: list[Path], window_s: Span | None = None) -> list[Packet]:
    """All their traces. A folder stands for its files, such as one event's SAC files."""
    return [trace for file in find_files(paths) for trace in read_traces(file, window_s)]


def padded(span_s: Span) -> Span:
    """All that a station would use of an event that begins in the span."""
    return span_s[0] - LEAD_S, span_s[1] + LONGEST_S


def _record(row: Row) -> Record:
    span_s = _span(row)
    load = partial(load_files, [row["file"].absolute()], padded(span_s) if span_s else None)
    return Record(row.place, row["label"], load, day=row.others.get("day") or None, span_s=span_s)


def _span(row: Row) -> Span | None:
    start_s, end_s = row["start"], row["end"]
    if start_s is None:
        return None if end_s is None else (-math.inf, end_s)
    if end_s is not None and end_s <= start_s:
        raise FumaroleError(f"{row.place}: the end is not after the start")
    return start_s, start_s + LEAD_S if end_s is None else end_s
