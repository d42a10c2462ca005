"""A QuakeML catalogue, with waveform files that are continuous or cut by event."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import obspy

from fumarole_shared.classification.window import LONGEST_S
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.codes import station_code
from fumarole_shared.files.nordic import first_arrival
from fumarole_shared.files.waveforms import find_files, read_traces
from fumarole_trainer.datasets.formats.labels import LEAD_S, load_files
from fumarole_trainer.datasets.records import Dropped, Onset, Record

LABEL_COMMENT = re.compile(r"\s*(?:label|class|subclass)\s*[:=]\s*(.+?)\s*", re.IGNORECASE)
LABEL_EXTENSIONS = ("label", "class", "subclass")
TRAVEL_S = 15.0  # from the first onset, or the origin, to the last station


def read_quakeml(path: Path, waveforms: Path) -> Iterator[Record | Dropped]:
    """The label is a comment such as `label: LP`, else an extension of that name, else the event's type."""
    catalog = _catalog(path)
    spans: dict[Path, tuple[float, float]] = {}
    for file in find_files([waveforms]):
        try:
            traces = read_traces(file)
            spans[file] = min(each.start_s for each in traces), max(each.end_s for each in traces)
        except FumaroleError as error:
            yield Dropped(str(file), str(error).removeprefix(f"{file}: "))
    unused = set(spans)
    for event in catalog:
        place, origin = (
            f"{path}: {event.resource_id}",
            event.preferred_origin() or next(iter(event.origins), None),
        )
        onsets = _onsets(event)
        time_s = min(
            (each.time_s for each in onsets),
            default=origin.time.timestamp if origin and origin.time else None,
        )
        if time_s is None or event.event_type == "not existing":
            yield Dropped(place, "it has no time" if time_s is None else "it was rejected")
            continue
        window_s = time_s - LEAD_S, time_s + TRAVEL_S + LONGEST_S
        files = [
            file for file, (start_s, end_s) in spans.items() if start_s < window_s[1] and end_s > window_s[0]
        ]
        unused.difference_update(files)
        located = origin and origin.latitude is not None and origin.longitude is not None
        epicentre = (float(origin.latitude), float(origin.longitude)) if located else None
        load = partial(load_files, [file.absolute() for file in files], window_s)
        yield Record(place, _label(event), load, onsets, epicentre, span_s=(time_s, time_s + TRAVEL_S))
    yield from (Dropped(str(file), "no event falls in it") for file in sorted(unused))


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
