"""Station detections that joined no event."""

from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, exists, select

from fumarole_collector.catalogue.reports import load_reports
from fumarole_collector.catalogue.tables.events import arrivals
from fumarole_collector.catalogue.tables.reports import classifications, summaries
from fumarole_collector.outdated import DETECTION_S
from fumarole_collector.review.waveforms import join_snippets
from fumarole_shared.messages import Snippet

PAGE = 50
MOST_SEARCHED = 5000  # so that a page is quick even where nearly every detection joined an event
LEAD_S = 15.0
COLUMNS = 200


def lone_detections(connection: Connection, station: str | None, before_s: float | None) -> dict[str, Any]:
    """A page of them, newest first, and where the next page starts."""
    joined = exists().where(
        arrivals.c.station == summaries.c.station,
        arrivals.c.time_s.between(summaries.c.time_s - DETECTION_S, summaries.c.time_s + DETECTION_S),
        arrivals.c.detection_s == summaries.c.time_s,
    )
    query = select(summaries, joined.label("joined")).order_by(summaries.c.time_s.desc()).limit(MOST_SEARCHED)
    if station:
        query = query.where(summaries.c.station == station)
    if before_s is not None:
        query = query.where(summaries.c.time_s < before_s)
    searched: list[Row[Any]] = []
    found: list[Row[Any]] = []
    with connection.execute(query) as rows:
        for row in rows:
            if len(found) >= PAGE and row.time_s < searched[-1].time_s:
                break
            searched.append(row)
            found += [] if row.joined else [row]
    more = len(found) >= PAGE or len(searched) == MOST_SEARCHED
    return {
        "detections": [_describe(connection, row) for row in found],
        "older_s": searched[-1].time_s if more else None,
    }


def _describe(connection: Connection, row: Row[Any]) -> dict[str, Any]:
    its = classifications.c.station == row.station, classifications.c.time_s == row.time_s
    label = row.rough_class
    if answer := connection.execute(select(classifications).where(*its)).first():
        shares = answer.probabilities
        label = "unknown" if answer.unknown else max(shares, key=shares.get, default="unknown")
    return row._asdict() | {"label": label, "waveform": _thumbnail(connection, row)}


def _thumbnail(connection: Connection, row: Row[Any]) -> list[float] | None:
    """The least and the greatest sample of each column, in turn."""
    nearby = load_reports(connection, Snippet, row.time_s - LEAD_S, row.time_s + 1)
    traces = join_snippets(
        each for each in nearby if (each[0], each[1].detection_s) == (row.station, row.time_s)
    )
    if not traces or len(samples := traces[0].samples) < COLUMNS:
        return None
    columns = np.array_split(samples - np.median(samples), COLUMNS)
    return [float(f"{end:.3g}") for column in columns for end in (column.min(), column.max())]
