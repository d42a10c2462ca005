"""Reads the picks of SEISAN's S-files, in the Nordic format, through ObsPy."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.codes import station_code
from fumarole_shared.files.text import peek_text, read_text
from fumarole_shared.messages import Phase

log = logging.getLogger(__name__)

SAME_READING_S = 0.5
WEIGHTS = {"0": 1.0, "1": 0.75, "2": 0.5, "3": 0.25}  # 4 and 9 mean that the time is not to be used
_S_FILE_NAME = re.compile(r"(?i)\d\d-\d{4}-\d\d\w\.S\d{6}")
_FIRST_LINE = re.compile(r" (19|20)\d\d [ \d]\d[ \d]\d.[ \d]\d[ \d]\d [ \d.]{4}.[LRD]")
Reading = tuple[str, Phase, float, float]  # station, phase, time_s, weight


@dataclass(frozen=True)
class NordicEvent:
    name: str  # its origin time, as 20130902T071542
    path: Path
    readings: list[Reading]


def is_nordic(path: Path) -> bool:
    return bool(_FIRST_LINE.match(peek_text(path)))


def first_arrival(name: str) -> Phase | None:
    """P or S for the names of a local event's first arrivals, such as Pg, IP or ES."""
    found = re.fullmatch(r"[IE]?([PS])[GNB1]?", name.strip().upper())
    return None if not found else "P" if found[1] == "P" else "S"


def read_events(path: Path) -> list[NordicEvent]:
    """A Nordic file, or the S-files under a folder. Of two entries for one event, the fuller is kept."""
    if not path.is_dir():
        return _without_repeats(list(_read_file(path)))
    events: list[NordicEvent] = []
    for file in sorted(each for each in path.rglob("*") if _S_FILE_NAME.fullmatch(each.name)):
        try:
            events += _read_file(file)
        except FumaroleError as error:
            log.warning("%s", error)
    if not events:
        raise FumaroleError(f"{path}: no readable S-files in this folder")
    return _without_repeats(events)


def _read_file(path: Path) -> Iterator[NordicEvent]:
    from obspy.io.nordic.core import read_nordic

    text = "".join(f"{line:80}\n" for line in read_text(path).split("\n"))
    try:
        with warnings.catch_warnings(action="ignore"):
            catalog = read_nordic(io.StringIO(text))
    except Exception as error:  # ObsPy's parser raises anything on a damaged file
        raise FumaroleError(f"{path}: not a readable Nordic file: {error}") from error
    for event in catalog:
        readings = [reading for pick in event.picks if (reading := _reading(pick))]
        yield NordicEvent(event.origins[0].time.strftime("%Y%m%dT%H%M%S"), path, readings)


def _reading(pick: Any) -> Reading | None:
    phase = first_arrival(pick.phase_hint or "")
    weight = WEIGHTS.get(str(pick.get("extra", {}).get("nordic_pick_weight", {}).get("value", "0")))
    if phase is None or weight is None:
        return None
    station = station_code(pick.waveform_id.network_code or "", pick.waveform_id.station_code)
    return station, phase, pick.time.timestamp, weight


def _without_repeats(events: list[NordicEvent]) -> list[NordicEvent]:
    kept: list[NordicEvent] = []
    for event in sorted(events, key=lambda event: event.name):
        if kept and _is_same(kept[-1], event):
            dropped, kept[-1] = sorted((event, kept[-1]), key=lambda event: len(event.readings))
            log.warning("%s: left out, as the same event as in %s", dropped.path, kept[-1].path.name)
        elif kept and kept[-1].name.startswith(event.name):  # another event in the same second
            kept.append(NordicEvent(f"{event.name}-{len(kept)}", event.path, event.readings))
        else:
            kept.append(event)
    return kept


def _is_same(first: NordicEvent, second: NordicEvent) -> bool:
    """Most of the readings that both have agree."""
    times_s = {(station, phase): time_s for station, phase, time_s, _ in first.readings}
    agree = [
        abs(times_s[each[:2]] - each[2]) < SAME_READING_S for each in second.readings if each[:2] in times_s
    ]
    return 2 * sum(agree) > len(agree)
