"""One row or one map point an event."""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fumarole_collector.export.records import Record
from fumarole_shared.files.output import replacing
from fumarole_shared.files.tables import write_table
from fumarole_shared.times import to_iso

_STORED = (
    *("latitude", "longitude", "depth_km", "magnitude", "label", "major_km", "minor_km", "azimuth_deg"),
    *("depth_error_km", "rms_s", "gap_deg", "station_count", "quality", "flags", "evidence"),
    *("magnitude_type", "label_probability", "family", "status"),
)
COLUMNS = ("event_id", "time", *_STORED, "comment")


def event_fields(record: Record) -> dict[str, Any]:
    """By `COLUMNS`. A missing number is None, never NaN."""
    event = record.event
    stored = {name: event[name] for name in _STORED}
    return {
        "event_id": event["id"],
        "time": None if event["time_s"] is None else to_iso(event["time_s"]),
        **{name: _finite(value) if isinstance(value, float) else value for name, value in stored.items()},
        "comment": " | ".join(" ".join(each["comment"].split()) for each in record.comments),
    }


def write_events(path: Path, records: Iterable[Record]) -> int:
    return write_table(path, COLUMNS, (list(event_fields(record).values()) for record in records))


def write_geojson(path: Path, records: Iterable[Record]) -> int:
    """RFC 7946: a point's third coordinate is its height in metres."""
    count = 0
    with replacing(path) as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for count, fields in enumerate(map(event_fields, records), 1):
            point = [fields["longitude"], fields["latitude"], round(-1000 * fields["depth_km"])]
            geometry = {"type": "Point", "coordinates": point}
            feature = {
                "type": "Feature",
                "id": fields["event_id"],
                "geometry": geometry,
                "properties": fields,
            }
            file.write(("\n" if count == 1 else ",\n") + json.dumps(feature, ensure_ascii=False))
        file.write("\n]}\n")
    return count


def _finite(value: float) -> float | None:
    return round(float(value), 6) if math.isfinite(value) else None
