"""Keeps the catalogue's `windows` in step with the stations' envelopes and snippets."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from sqlalchemy import Connection, delete, select

from fumarole_collector.catalogue.database import insert_new
from fumarole_collector.catalogue.reports import load_reports
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.catalogue.tables.reports import snippets
from fumarole_collector.catalogue.tables.windows import windows
from fumarole_collector.correlation.records import Record
from fumarole_collector.correlation.scanning import STEP_S, WINDOW_S
from fumarole_collector.correlation.source import Source, locate_envelopes, locate_snippets
from fumarole_collector.location.locator import FEWEST_STATIONS, Locator
from fumarole_shared.arrays import Floats
from fumarole_shared.messages import Envelope, Snippet
from fumarole_shared.signal.envelope import ticks, unpack_levels

LONGEST_ENVELOPE_S = 300.0
TOGETHER_S = 10.0  # the detections of one emergent signal start within this time
EVENT_S = 30.0  # detections this soon after an event's first pick are its own


def locate_tremor(connection: Connection, locator: Locator, start_s: float, end_s: float) -> None:
    """Redo every window that overlaps this time. Windows lie on a fixed grid, whatever came first."""
    starts_s = STEP_S * np.arange(math.floor((start_s - WINDOW_S) / STEP_S) + 1, math.ceil(end_s / STEP_S))
    first_s, last_s = float(starts_s[0]), float(starts_s[-1])
    times_s = ticks(first_s, last_s + WINDOW_S)
    by_station: dict[str, Floats] = {}
    for station, piece in load_reports(connection, Envelope, first_s - LONGEST_ENVELOPE_S, last_s + WINDOW_S):
        if locator.site(station) and piece.levels:
            _paste(piece, times_s, by_station.setdefault(station, np.full(len(times_s), np.nan)))
    stations = sorted(by_station)
    levels, rows = np.array([by_station[each] for each in stations]), []
    for at_s in starts_s.tolist() if len(stations) >= FEWEST_STATIONS else []:
        first, stop = np.searchsorted(times_s, (at_s - 1e-3, at_s + WINDOW_S - 1e-3))
        if source := locate_envelopes(locator, stations, at_s, levels[:, first:stop]):
            rows.append(_row("tremor", at_s, at_s + WINDOW_S, source))
    _replace(connection, "tremor", first_s, last_s + STEP_S, rows)


def locate_emergent(connection: Connection, locator: Locator, start_s: float, end_s: float) -> None:
    """Redo the signals that several stations sent, but whose onsets were too vague to make an event."""
    start_s, end_s, rows = start_s - EVENT_S, end_s + EVENT_S, []
    for onset_s in _stray_onsets(connection, locator, start_s, end_s):
        records = _records(connection, locator, onset_s)
        if source := locate_snippets(locator, records):
            rows.append(_row("emergent", onset_s, max(each.end_s for each in records), source))
    _replace(connection, "emergent", start_s, end_s, rows)


def _records(connection: Connection, locator: Locator, onset_s: float) -> list[Record]:
    """Each station's first snippet of the group."""
    first: dict[str, Snippet] = {}
    for station, each in load_reports(connection, Snippet, onset_s - EVENT_S, onset_s + TOGETHER_S):
        if (
            locator.site(station)
            and each.detection_s is not None
            and 0 <= each.detection_s - onset_s <= TOGETHER_S
        ):
            first.setdefault(station, each)
    return [Record.from_snippet(*each) for each in sorted(first.items())]


def _stray_onsets(connection: Connection, locator: Locator, start_s: float, end_s: float) -> Iterator[float]:
    """The first detection of each group that has enough stations, and no event."""
    sent = select(snippets.c.detection_s, snippets.c.station).where(
        snippets.c.time_s.between(start_s - 2 * EVENT_S, end_s + TOGETHER_S),
        snippets.c.detection_s.is_not(None),
    )
    found = sorted((at_s, station) for at_s, station in connection.execute(sent) if locator.site(station))
    located = select(events.c.first_pick_s).where(
        events.c.first_pick_s.between(start_s - EVENT_S, end_s + EVENT_S)
    )
    events_s = np.array(connection.scalars(located).all() if found else [])
    onsets_s = np.array([at_s for at_s, _ in found])
    for first in np.flatnonzero(np.diff(onsets_s, prepend=-np.inf) > TOGETHER_S).tolist():
        onset_s, stop = found[first][0], np.searchsorted(onsets_s, onsets_s[first] + TOGETHER_S, "right")
        enough = len({station for _, station in found[first:stop]}) >= min(4, len(locator.sites))
        explained = ((events_s > onset_s - EVENT_S) & (events_s < onset_s + TOGETHER_S)).any()
        if start_s <= onset_s < end_s and enough and not explained:
            yield onset_s


def _paste(piece: Envelope, times_s: Floats, row: Floats) -> None:
    levels = unpack_levels(piece.peak, piece.levels)
    at = (times_s - piece.time_s) * piece.rate_hz
    inside = (at > -0.01) & (at < len(levels) - 0.99)
    row[inside] = np.interp(at[inside], np.arange(len(levels)), levels)


def _row(kind: str, start_s: float, end_s: float, source: Source) -> dict[str, Any]:
    own = {"kind": kind, "start_s": start_s, "end_s": end_s, "coherence": source.coherence}
    known = asdict(source.solution) | own | {"flags": " ".join(source.solution.flags)}
    return {column.name: known[column.name] for column in windows.c}


def _replace(
    connection: Connection, kind: str, start_s: float, end_s: float, rows: list[dict[str, Any]]
) -> None:
    outdated = (windows.c.kind == kind, windows.c.start_s >= start_s, windows.c.start_s < end_s)
    connection.execute(delete(windows).where(*outdated))
    insert_new(connection, windows, rows)
