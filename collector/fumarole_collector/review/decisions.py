"""An analyst's changes to an event, each kept with its author and time.

Call these inside `Collector.transaction()`, so that no revision in flight can overwrite them.
"""

import time
from typing import Any

from sqlalchemy import Connection, Row, insert, select, update

from fumarole_collector.catalogue.events import next_revision
from fumarole_collector.catalogue.tables.events import arrivals, events
from fumarole_collector.catalogue.tables.reviews import reviews
from fumarole_shared.errors import FumaroleError

FARTHEST_MOVE_S = 30.0


def decide(
    connection: Connection,
    event: Row[Any],
    author: str,
    status: str | None = None,
    label: str | None = None,
    comment: str = "",
) -> None:
    """A label confirms the event. The status "automatic" withdraws the decision and the label."""
    if label and status not in (None, "confirmed"):
        raise FumaroleError(f"event {event.id}: a label confirms an event, which cannot also be {status}")
    if label or status == "confirmed":
        label = label or event.label
        action = "confirm" if label == event.label else "relabel"
        changes = {"status": "confirmed", "label": label, "reviewed_label": label}
    elif status == "automatic":
        action, changes = "reopen", {"status": status, "label": event.automatic_label, "reviewed_label": None}
    elif status == "rejected":
        action, changes = "reject", {"status": status}
    elif comment:
        action, changes = "comment", {}
    else:
        raise FumaroleError(f"event {event.id}: give a status, a label or a comment")
    _keep(connection, event, changes, author=author, action=action, comment=comment)


def move_pick(
    connection: Connection, event: Row[Any], author: str, station: str, phase: str, time_s: float
) -> None:
    """The next revision of the event's time relocates it."""
    which = arrivals.c.event_id == event.id, arrivals.c.station == station, arrivals.c.phase == phase
    if (arrival := connection.execute(select(arrivals).where(*which)).first()) is None:
        raise FumaroleError(f"event {event.id} has no {phase} pick at {station}")
    if abs(time_s - arrival.time_s) > FARTHEST_MOVE_S:
        raise FumaroleError(f"event {event.id}: a pick moves {FARTHEST_MOVE_S:g} s at most")
    connection.execute(
        update(arrivals).where(*which, arrivals.c.time_s == arrival.time_s), {"reviewed_time_s": time_s}
    )
    previous_s = arrival.time_s if arrival.reviewed_time_s is None else arrival.reviewed_time_s
    pick = {"station": station, "phase": phase, "pick_s": time_s, "previous_pick_s": previous_s}
    _keep(connection, event, {}, author=author, action="move_pick", comment="", **pick)


def _keep(connection: Connection, event: Row[Any], changes: dict[str, Any], **review: Any) -> None:
    changes = changes | {"revision": next_revision(connection)}
    connection.execute(update(events).where(events.c.id == event.id), changes)
    labels = {"label": changes.get("label", event.label), "previous_label": event.label}
    connection.execute(insert(reviews), {"event_id": event.id, "time_s": time.time(), **labels, **review})
