"""QuakeML 1.2. It has no volcanic event types, so the label travels in a comment."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from fumarole_collector.export.events import event_fields
from fumarole_collector.export.records import Record, Row, arrival_time_s
from fumarole_shared.files.output import replacing
from fumarole_shared.times import to_iso

AUTHORITY = "smi:local/fumarole"
EVENT_PREFIX = f"{AUTHORITY}/event/"
CONFIDENCE_PERCENT = 90
_HEAD = f"""<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="{AUTHORITY}/catalogue">
"""
_FOOT = "</eventParameters>\n</q:quakeml>\n"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_COMMENTED = ("label", "label_probability", "family", "quality", "flags", "evidence")
_STATUS = {"automatic": "preliminary", "confirmed": "confirmed", "rejected": "rejected"}
Fields = dict[str, Any]


def quakeml(records: Iterable[Record]) -> Iterator[str]:
    """The document, an event at a time."""
    yield _HEAD
    yield from map(_event, records)
    yield _FOOT


def write_quakeml(path: Path, records: Iterable[Record]) -> int:
    count = 0
    with replacing(path) as file:
        file.write(_HEAD)
        for record in records:
            file.write(_event(record))
            count += 1
        file.write(_FOOT)
    return count


def _event(record: Record) -> str:
    fields = event_fields(record)
    name = EVENT_PREFIX + re.sub(
        r"[^A-Za-z0-9_.-]", lambda odd: f"~{ord(odd[0]):x}~", str(fields["event_id"])
    )
    has_magnitude = fields["magnitude"] is not None
    parts = [
        _values(
            preferredOriginID=f"{name}/origin",
            preferredMagnitudeID=f"{name}/magnitude" if has_magnitude else None,
            type="not existing" if fields["status"] == "rejected" else "earthquake",
        ),
        *(_tag("comment", _values(text=f"{key}: {fields[key]}")) for key in _COMMENTED if fields[key]),
        *map(_analysts_comment, record.comments),
        _origin(name, fields, record),
        _magnitude(name, fields) if has_magnitude else "",
        *(_pick(f"{name}/pick/{number}", arrival) for number, arrival in enumerate(record.arrivals, 1)),
    ]
    return _tag("event", "".join(f"\n  {part}" for part in parts if part) + "\n", publicID=name) + "\n"


def _origin(name: str, fields: Fields, record: Record) -> str:
    fixed = fields["depth_error_km"] is None
    depth_error = (
        {}
        if fixed
        else {"uncertainty": _metres(fields["depth_error_km"]), "confidenceLevel": CONFIDENCE_PERCENT}
    )
    quality = _values(
        usedPhaseCount=len(record.arrivals) or None,
        usedStationCount=fields["station_count"],
        standardError=fields["rms_s"],
        azimuthalGap=fields["gap_deg"],
    )
    parts = [
        *(_tag(key, _values(value=fields[key])) for key in ("time", "latitude", "longitude")),
        _tag("depth", _values(value=_metres(fields["depth_km"]), **depth_error)),
        _values(
            depthType="operator assigned" if fixed else "from location",
            evaluationMode="automatic" if fields["status"] == "automatic" else "manual",
            evaluationStatus=_STATUS[fields["status"]],
        ),
        _tag("quality", quality),
        _ellipse(fields),
        *(_arrival(name, number, arrival) for number, arrival in enumerate(record.arrivals, 1)),
    ]
    return _tag("origin", "".join(f"\n    {part}" for part in parts) + "\n  ", publicID=f"{name}/origin")


def _ellipse(fields: Fields) -> str:
    content = _values(
        minHorizontalUncertainty=_metres(fields["minor_km"]),
        maxHorizontalUncertainty=_metres(fields["major_km"]),
        azimuthMaxHorizontalUncertainty=fields["azimuth_deg"],
        preferredDescription="uncertainty ellipse",
        confidenceLevel=CONFIDENCE_PERCENT,
    )
    return _tag("originUncertainty", content)


def _arrival(name: str, number: int, arrival: Row) -> str:
    content = _values(
        pickID=f"{name}/pick/{number}", phase=arrival["phase"], timeResidual=arrival["residual_s"]
    )
    return _tag("arrival", content, publicID=f"{name}/arrival/{number}")


def _magnitude(name: str, fields: Fields) -> str:
    content = _tag("mag", _values(value=fields["magnitude"]))
    content += _values(type=fields["magnitude_type"], originID=f"{name}/origin")
    return _tag("magnitude", content, publicID=f"{name}/magnitude")


def _pick(name: str, arrival: Row) -> str:
    network, _, station = arrival["station"].rpartition(".")
    time = _values(value=to_iso(arrival_time_s(arrival)), uncertainty=arrival["uncertainty_s"])
    content = _tag("time", time) + _tag("waveformID", "", networkCode=network[:8], stationCode=station[:8])
    content += _values(
        methodID=f"{AUTHORITY}/method/{arrival['source']}",
        phaseHint=arrival["phase"],
        evaluationMode="automatic" if arrival["reviewed_time_s"] is None else "manual",
    )
    return _tag("pick", content, publicID=name)


def _analysts_comment(review: Row) -> str:
    made = _values(author=review["author"][:128], creationTime=to_iso(review["time_s"]))
    return _tag("comment", _values(text=review["comment"]) + _tag("creationInfo", made))


def _metres(km: float | None) -> float | None:
    return None if km is None else round(km * 1000, 1)


def _values(**values: object) -> str:
    """One element a value; those that are missing are left out."""
    return "".join(_tag(name, escape(_text(value))) for name, value in values.items() if value is not None)


def _tag(name: str, content: str, **attributes: str) -> str:
    written = "".join(f" {key}={quoteattr(_text(value))}" for key, value in attributes.items())
    return f"<{name}{written}>{content}</{name}>"


def _text(value: object) -> str:
    return _NOT_IN_XML.sub("\ufffd", str(value))
