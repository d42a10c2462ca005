"""A QuakeML catalogue, with waveform files that are continuous or cut by event."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import obspy
from obspy.core.event import Origin

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.codes import station_code
from fumarole_shared.files.nordic import first_arrival
from fumarole_shared.files.waveforms import find_files, read_traces
from fumarole_trainer.datasets.formats.labels import load_files, padded
from fumarole_trainer.datasets.records import Dropped, Onset, Record, Span

LABEL_COMMENT = re.compile(r"\s*(?:label|class|subclass)\s*[:=]\s*(.+?)\s*", re.IGNORECASE)
LABEL_EXTENSIONS = ("label", "class", "subclass")
TRAVEL_S = 15.0  # from the first onset, or the origin, to the last station


def read_quakeml(path: Path, waveforms: Path) -> Iterator[Record | Dropped]:
    """The label is a comment such as `label: LP`, else an extension of that name, else the event's type."""
    catalog = _catalog(path)
    spans: dict[Path, Span] = {}
    for file in find_files([waveforms]):
        try:
            traces = read_traces(file)
            spans[file.absolute()] = min(each.start_s for each in traces), max(each.end_s for each in traces)
        except FumaroleError as error:
            yield Dropped(str(file), str(error).removeprefix(f"{file}: "))
    records = [_record(f"{path}: {event.resource_id}", event, spans) for event in catalog]
    used = {
        file
        for each in records
        if isinstance(each, Record) and each.span_s
        for file in _files(spans, each.span_s)
    }
    yield from records
    yield from (Dropped(str(file), "no event falls in it") for file in spans if file not in used)


def _record(place: str, event: Any, spans: dict[Path, Span]) -> Record | Dropped:
    origin: Any = event.preferred_origin() or (event.origins or [Origin()])[0]
    onsets = _onsets(event)
    if event.event_type == "not existing":
        return Dropped(place, "it was rejected")
    if not onsets and origin.time is None:
        return Dropped(place, "it has no time")
    time_s = min(each.time_s for each in onsets) if onsets else origin.time.timestamp
    span_s = time_s, time_s + TRAVEL_S
    epicentre = origin.latitude, origin.longitude
    load = partial(load_files, _files(spans, span_s), padded(span_s))
    return Record(place, _label(event), load, onsets, None if None in epicentre else epicentre, span_s=span_s)


def _files(spans: dict[Path, Span], span_s: Span) -> list[Path]:
    first_s, last_s = padded(span_s)
    return [file for file, (start_s, end_s) in spans.items() if start_s < last_s and end_s > first_s]


def _catalog(path: Path) -> Any:
    with path.open("rb") as file:
        try:
            return obspy.read_events(file, "QUAKEML")
        except Exception as error:  # ObsPy's readers raise whatever their parsers do
            raise FumaroleError(f"{path}: not readable as QuakeML: {error}") from error


def _onsets(event: Any) -> tuple[Onset, ...]:
    return tuple(
        Onset(station_code(where.network_code or "", where.station_code or ""), phase, pick.time.timestamp)
        for pick in event.picks
        if (phase := first_arrival(pick.phase_hint or "")) and (where := pick.waveform_id) and pick.time
    )


def _label(event: Any) -> str:
    commented = [found[1] for each in event.comments if (found := LABEL_COMMENT.fullmatch(each.text or ""))]
    extra = getattr(event, "extra", {})
    extended = [extra[name]["value"] for name in LABEL_EXTENSIONS if name in extra]
    return str(next(iter(commented + extended), event.event_type or ""))
