"""Reads and writes events with their arrivals."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, insert, select, update

from fumarole_collector.catalogue.database import get_property, insert_new, set_property
from fumarole_collector.catalogue.tables.events import arrivals, events, retired_events
from fumarole_collector.location.solution import Arrival
from fumarole_collector.refinement.draft import Draft

Key = tuple[str, float]  # a pick or a match: its station and time

REVIEWED_UNCERTAINTY_S = 0.02
_arrival_fields = itemgetter(*Arrival.__dataclass_fields__)
_SOLUTION_COLUMNS = (
    *("time_s", "latitude", "longitude", "depth_km", "major_km", "minor_km", "azimuth_deg", "depth_error_km"),
    *("rms_s", "gap_deg", "station_count", "quality"),
)


@dataclass(eq=False)
class Event:
    """Arrivals that belong together, with the times that the stations reported."""

    arrivals: list[Arrival]
    row: Mapping[Any, Any] = field(default_factory=dict)  # as stored; empty for a new event
    moved: dict[Key, float] = field(default_factory=dict)  # by an analyst, to this time
    arrival_rows: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.add([])

    def add(self, more: list[Arrival]) -> None:
        self.arrivals = sorted(self.arrivals + more, key=lambda each: (each.time_s, each.station))

    @property
    def first_pick_s(self) -> float:
        return min(each.time_s for each in self.arrivals if each.source != "repick")

    @property
    def reviewed(self) -> bool:
        decided = self.row and (self.row["status"] != "automatic" or self.row["reviewed_label"] is not None)
        return bool(decided or self.moved)

    @property
    def keys(self) -> set[Key]:
        """What it takes from other events. A match also takes the pick that opened its detection."""
        own = {(each.station, each.time_s) for each in self.arrivals if each.source != "repick"}
        matched = {
            (each.station, each.detection_s or 0.0) for each in self.arrivals if each.source == "match"
        }
        return own | matched

    def arrivals_as_reviewed(self) -> list[Arrival]:
        return [
            replace(each, time_s=self.moved[key], uncertainty_s=REVIEWED_UNCERTAINTY_S)
            if (key := (each.station, each.time_s)) in self.moved
            else each
            for each in self.arrivals
        ]


def next_revision(connection: Connection) -> int:
    revision = int(get_property(connection, "revision") or 0) + 1
    set_property(connection, "revision", revision)
    return revision


def load_events(connection: Connection, start_s: float, end_s: float) -> list[Event]:
    """Those whose first pick lies between the two."""
    return _load(connection, (events.c.first_pick_s >= start_s) & (events.c.first_pick_s < end_s))


def load_events_by_id(connection: Connection, ids: range) -> list[Event]:
    return _load(connection, events.c.id.between(ids[0], ids[-1]))


def save_event(connection: Connection, event: Event, draft: Draft, revision: int) -> int | None:
    """Returns the event's ID if anything changed."""
    values, rows = _event_values(event, draft), _arrival_values(event, draft)
    same_arrivals = _comparable(rows) == _comparable(event.arrival_rows)
    if event.row and same_arrivals and all(event.row[name] == value for name, value in values.items()):
        return None
    values["revision"] = revision
    if event.row:
        event_id = int(event.row["id"])
        connection.execute(update(events).where(events.c.id == event_id), values)
        connection.execute(delete(arrivals).where(arrivals.c.event_id == event_id))
    else:
        event_id = connection.execute(insert(events).returning(events.c.id), values).scalar_one()
    insert_new(connection, arrivals, [row | {"event_id": event_id} for row in rows])
    return event_id


def release_arrivals(connection: Connection, event: Event) -> None:
    """Frees a stored event's picks, ahead of their being shared out differently."""
    connection.execute(delete(arrivals).where(arrivals.c.event_id == event.row["id"]))
    event.arrival_rows = []


def retire_event(connection: Connection, event_id: int, successor_id: int | None, revision: int) -> None:
    connection.execute(delete(events).where(events.c.id == event_id))
    retired = {"successor_id": successor_id, "revision": revision}
    connection.execute(update(retired_events).where(retired_events.c.successor_id == event_id), retired)
    connection.execute(insert(retired_events), {"id": event_id, **retired})


def _load(connection: Connection, wanted: ColumnElement[bool]) -> list[Event]:
    rows = {row["id"]: row for row in connection.execute(select(events).where(wanted)).mappings()}
    members: dict[int, list[dict[str, Any]]] = {}
    if rows:
        result = connection.execute(
            select(arrivals).join(events, events.c.id == arrivals.c.event_id).where(wanted)
        )
        names = list(result.keys())
        for row in result.all():
            members.setdefault(row.event_id, []).append(dict(zip(names, row, strict=True)))
    return [_event(rows[event_id], members[event_id]) for event_id in sorted(members)]


def _event(row: Mapping[Any, Any], members: list[dict[str, Any]]) -> Event:
    """Re-picks are left out, to be made anew, unless an analyst has moved a pick."""
    moved = {
        (each["station"], each["time_s"]): each["reviewed_time_s"]
        for each in members
        if each["reviewed_time_s"] is not None
    }
    kept = [each for each in members if moved or each["source"] != "repick"]
    return Event([Arrival(*_arrival_fields(each)) for each in kept], row, moved, members)


def _event_values(event: Event, draft: Draft) -> dict[str, Any]:
    return {name: getattr(draft.solution, name) for name in _SOLUTION_COLUMNS} | {
        "flags": " ".join(draft.solution.flags),
        "evidence": " ".join(draft.solution.evidence),
        "magnitude": draft.magnitude,
        "magnitude_type": draft.magnitude_type,
        "label": event.row.get("reviewed_label") or draft.label,
        "automatic_label": draft.label,
        "label_probability": draft.label_probability,
        "family": draft.family,
        "first_pick_s": event.first_pick_s,
    }


def _arrival_values(event: Event, draft: Draft) -> list[dict[str, Any]]:
    reported = dict(zip(event.arrivals_as_reviewed(), event.arrivals, strict=True))
    rows = []
    for used, residual_s in zip(draft.arrivals, draft.solution.residuals_s, strict=True):
        arrival = reported.get(used, used)
        row = {name: getattr(arrival, name) for name in Arrival.__dataclass_fields__}
        moved_s = event.moved.get((arrival.station, arrival.time_s))
        rows.append(row | {"residual_s": residual_s, "reviewed_time_s": moved_s})
    return rows


def _comparable(rows: list[dict[str, Any]]) -> set[tuple[Any, ...]]:
    return {(row["station"], row["time_s"], row["phase"], row["source"], row["residual_s"]) for row in rows}
