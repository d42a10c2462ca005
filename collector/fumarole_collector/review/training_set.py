"""Confirmed events as a table of labels and miniSEED files: what `fumarole train` reads."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, select

from fumarole_collector.catalogue.reports import load_reports
from fumarole_collector.catalogue.tables.events import arrivals, events
from fumarole_collector.catalogue.tables.reviews import reviews
from fumarole_collector.refinement.drafting import SNIPPET_LAG_S, SNIPPET_LEAD_S
from fumarole_collector.review.waveforms import join_snippets
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import write_mseed
from fumarole_shared.files.tables import write_table
from fumarole_shared.messages import Snippet
from fumarole_shared.packets import Packet
from fumarole_shared.times import to_datetime, to_iso

COLUMNS = ("file", "label", "start", "end", "event_id", "reviewed_by", "reviewed_at")
RISE_S = 5.0  # an emergent signal goes on rising after its last pick

log = logging.getLogger(__name__)


def write_training_set(engine: Engine, folder: Path) -> int:
    """Writes `labels.csv` and `waveforms/`. Returns the number of events."""
    with engine.connect() as connection:
        rows = list(_exported(connection, folder))
    if not rows:
        raise FumaroleError(f"{folder}: no confirmed event has waveforms yet: review some in the console")
    write_table(folder / "labels.csv", COLUMNS, rows)
    return len(rows)


def _exported(connection: Connection, folder: Path) -> Iterator[tuple[Any, ...]]:
    labelled = select(events).where(events.c.status == "confirmed", events.c.label != "unknown")
    for event in connection.execute(labelled.order_by(events.c.time_s)).all():
        own = connection.execute(select(arrivals).where(arrivals.c.event_id == event.id)).all()
        onsets = [(each.station, each.detection_s) for each in own if each.detection_s is not None]
        if not (traces := _traces(connection, onsets)):
            log.warning("event %d is left out: no station sent its waveform", event.id)
            continue
        name = f"waveforms/{to_datetime(event.time_s):%Y%m%dT%H%M%S}_{event.id}.mseed"
        write_mseed(folder / name, traces)
        times_s = [onset_s for _, onset_s in onsets]
        window = to_iso(min(times_s)), to_iso(max(times_s) + RISE_S)
        yield name, event.label, *window, event.id, *_reviewer(connection, event.id)


def _traces(connection: Connection, onsets: list[tuple[str, float]]) -> list[Packet]:
    """Only the snippets of its own detections: in a swarm, the others hold its neighbours."""
    times_s = [onset_s for _, onset_s in onsets]
    nearby = load_reports(connection, Snippet, min(times_s) - SNIPPET_LEAD_S, max(times_s) + SNIPPET_LAG_S)
    return join_snippets((code, each) for code, each in nearby if (code, each.detection_s) in onsets)


def _reviewer(connection: Connection, event_id: int) -> tuple[str, str]:
    """Who gave it its label, and when."""
    verdicts = select(reviews).where(
        reviews.c.event_id == event_id, reviews.c.action.in_(("confirm", "relabel"))
    )
    last = connection.execute(verdicts.order_by(reviews.c.id.desc()).limit(1)).first()
    return (last.author, to_iso(last.time_s)) if last else ("", "")
