"""The Nordic format of SEISAN, as one file of many events. Each line has 80 columns, the last its type."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from fumarole_collector.export.events import event_fields
from fumarole_collector.export.records import Record, Row, arrival_time_s
from fumarole_shared.files.output import replacing
from fumarole_shared.times import to_datetime

AGENCY = "FUM"
WEIGHT_LIMITS_S = (0.05, 0.1, 0.2, 0.5)  # an uncertainty beyond each costs one weight class
_MAGNITUDE_TYPES = {"ML": "L", "MD": "C", "MC": "C"}
_PICK_HEADER = " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7"


def write_nordic(path: Path, records: Iterable[Record]) -> int:
    count = 0
    with replacing(path) as file:
        for record in records:
            # One byte a column, since SEISAN counts bytes.
            file.writelines(f"{line:80}\n".encode("ascii", "replace").decode() for line in _lines(record))
            count += 1
    return count


def _lines(record: Record) -> Iterator[str]:
    fields, origin = event_fields(record), to_datetime(round(record.event["time_s"], 3))
    minute = f" {origin.year} {origin.month:2}{origin.day:2} {origin:%H%M}"
    seconds, rms_s = origin.second + origin.microsecond / 1e6, min(fields["rms_s"], 99)
    yield _line(
        f"{minute} {int(seconds * 10) / 10:4.1f} LV{_hypocentre(fields)}{rms_s:4.1f}{_magnitude(fields)}", "1"
    )
    precise = f"{fields['latitude']:9.5f} {fields['longitude']:10.5f} {fields['depth_km']:8.3f} {rms_s:6.3f}"
    yield _line(f"{minute} {seconds:6.3f} {precise}", "H")
    yield _line(f" VOLC MAIN {fields['label'] or ''}", "3")
    yield _line(
        f" Event {fields['event_id']}: {fields['status']}, {fields['quality']} {fields['flags']}", "3"
    )
    yield _line(f" ACTION:NEW{'':46}ID:{origin:%Y%m%d%H%M%S}", "I")
    yield _PICK_HEADER
    yield from (_pick(arrival, origin) for arrival in record.arrivals)
    yield ""


def _line(text: str, kind: str) -> str:
    return f"{''.join(each if each.isprintable() else ' ' for each in text):79.79}{kind}"


def _hypocentre(fields: dict[str, Any]) -> str:
    place = f"{fields['latitude']:7.3f}{fields['longitude']:8.3f}{fields['depth_km']:5.1f}"
    return f"{place}{'F' if fields['depth_error_km'] is None else ' '} {AGENCY}{fields['station_count']:3}"


def _magnitude(fields: dict[str, Any]) -> str:
    if fields["magnitude"] is None:
        return ""
    letter = _MAGNITUDE_TYPES.get((fields["magnitude_type"] or "").upper(), " ")
    return f"{fields['magnitude']:4.1f}{letter}{AGENCY}"


def _pick(arrival: Row, origin: datetime) -> str:
    time = to_datetime(round(arrival_time_s(arrival), 3))
    hour = time.hour + 24 * (time.date() - origin.date()).days  # past midnight, the hours run on
    moved = arrival["reviewed_time_s"] is not None
    weight = 0 if moved else sum(arrival["uncertainty_s"] > limit_s for limit_s in WEIGHT_LIMITS_S)
    reading = (
        f" {arrival['station'].rpartition('.')[2]:5.5}    {arrival['phase']:4}{weight}{' ' if moved else 'A'}"
    )
    clock = f"{hour:2}{time.minute:2}{time.second + time.microsecond / 1e6:6.3f}"
    return _line(f"{reading}  {clock}{'':35}{max(-9.99, min(arrival['residual_s'], 99)):5.2f}", " ")
