"""Arrival times from a table, or from SEISAN's S-files."""

import logging
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files import nordic
from fumarole_shared.files.stations import NETWORK, STATION, code_of
from fumarole_shared.files.tables import Column, Row, numbers, read_table, times
from fumarole_shared.messages import Phase

log = logging.getLogger(__name__)

USUAL_UNCERTAINTY_S = {"P": 0.1, "S": 0.2}  # of a pick that states none
COLUMNS = (
    Column("event_id", aliases="event evid evento id_evento event_no id", required=False),
    NETWORK,
    STATION,
    Column("phase", aliases="phase_hint phase_type phase_name fase pha onda type"),
    Column(
        "time",
        times,
        "pick_time arrival_time phase_time datetime timestamp arrival fecha_hora tiempo hora ora "
        "tempo heure zeit waktu fecha date",
    ),
    Column("uncertainty_s", numbers, "uncertainty", required=False, units={"s": 1.0, "ms": 0.001}),
)


@dataclass(frozen=True, slots=True)
class ListedPick:
    event_id: str  # empty if it belongs to no event
    station: str  # "NET.STA"; the network may be empty
    phase: Phase
    time_s: float
    uncertainty_s: float | None = None


def read_picks(path: Path) -> list[ListedPick]:
    """`path` is a table, a Nordic file or a folder of S-files. Phases other than P and S are left out."""
    if path.is_dir() or nordic.is_nordic(path):
        return [
            ListedPick(event.name, station, phase, time_s, USUAL_UNCERTAINTY_S[phase] / weight)
            for event in nordic.read_events(path)
            for station, phase, time_s, weight in event.readings
        ]
    picks, left_out = [], Counter[str]()
    for row in _checked(read_table(path, COLUMNS), path):
        if phase := nordic.first_arrival(row["phase"]):
            event_id, uncertainty_s = row["event_id"] or "", row["uncertainty_s"] or None
            picks.append(ListedPick(event_id, code_of(row), phase, row["time"], uncertainty_s))
        else:
            left_out[row["phase"]] += 1
    if left_out:
        log.warning("%s: left out %d rows with phases %s", path, left_out.total(), sorted(left_out)[:10])
    return picks


def _checked(rows: list[Row], path: Path) -> list[Row]:
    """Saving from a spreadsheet can round times and long IDs."""
    for row in rows:
        if re.fullmatch(r"\d([.,]\d+)?E\+\d+", row["event_id"] or ""):
            raise FumaroleError(f"{row.place}: a spreadsheet has rounded the event_id to {row['event_id']}")
        if (row["uncertainty_s"] or 0) < 0:
            raise FumaroleError(f"{row.place}: the uncertainty is negative")
    if len(rows) > 2 and not any(row["time"] % 60 for row in rows):
        raise FumaroleError(f"{path}: every time is a whole minute: has a spreadsheet dropped the seconds?")
    if len(rows) > 2 and not any(row["time"] % 1 for row in rows):
        log.warning("%s: every time is a whole second: has a spreadsheet dropped the fractions?", path)
    return rows
