"""Events as the writers want them, from a catalogue or straight from the locator."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, func, select, tuple_

from fumarole_collector.catalogue.tables.events import arrivals, events
from fumarole_collector.catalogue.tables.reviews import reviews
from fumarole_collector.location.solution import Arrival, Solution

PAGE = 500
Row = Mapping[Any, Any]


@dataclass(frozen=True)
class Record:
    event: Row  # by the columns of `events`
    arrivals: Sequence[Row] = ()  # by those of `arrivals`, in order of time
    comments: Sequence[Row] = ()  # by those of `reviews`, oldest first

    @property
    def is_located(self) -> bool:
        return self.event["latitude"] is not None


@dataclass(frozen=True)
class EventFilter:
    start_s: float = -math.inf
    end_s: float = math.inf
    min_magnitude: float | None = None
    labels: Sequence[str] = ()
    rejected: bool = False  # whether to include those that an analyst rejected

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        if math.isfinite(self.start_s):
            yield events.c.time_s >= self.start_s
        if math.isfinite(self.end_s):
            yield events.c.time_s < self.end_s
        if self.min_magnitude is not None:
            yield events.c.magnitude >= self.min_magnitude
        if self.labels:
            yield func.lower(events.c.label).in_([func.lower(label) for label in self.labels])
        if not self.rejected:
            yield events.c.status != "rejected"


def find_records(connection: Connection, wanted: EventFilter | None = None) -> Iterator[Record]:
    """In order of time."""
    order = events.c.time_s, events.c.id
    query = select(events).where(*(wanted or EventFilter()).conditions()).order_by(*order).limit(PAGE)
    page = connection.execute(query).mappings().all()
    while page:
        yield from to_records(connection, page)
        after = tuple_(*order) > (page[-1]["time_s"], page[-1]["id"])
        page = connection.execute(query.where(after)).mappings().all()


def to_records(connection: Connection, rows: Sequence[Row], with_arrivals: bool = True) -> Iterator[Record]:
    """From whole rows of `events`, in their order."""
    for first in range(0, len(rows), PAGE):
        ids = [row["id"] for row in rows[first : first + PAGE]]
        members = select(arrivals).where(arrivals.c.event_id.in_(ids if with_arrivals else []))
        said = select(reviews).where(reviews.c.event_id.in_(ids), reviews.c.comment != "")
        by_event = _grouped(connection, members.order_by(arrivals.c.time_s, arrivals.c.station))
        comments = _grouped(connection, said.order_by(reviews.c.id))
        for row in rows[first : first + PAGE]:
            yield Record(row, by_event[row["id"]], comments[row["id"]])


def located(event_id: str, solution: Solution, used: Sequence[Arrival] = ()) -> Record:
    event = _blank(event_id) | asdict(solution)
    event |= {"flags": " ".join(solution.flags), "evidence": " ".join(solution.evidence)}
    members: list[Row] = [
        asdict(arrival) | {"residual_s": residual_s, "reviewed_time_s": None}
        for arrival, residual_s in zip(used, solution.residuals_s, strict=False)
    ]
    return Record(event, sorted(members, key=lambda each: each["time_s"]))


def unlocated(event_id: str, time_s: float | None, reason: str) -> Record:
    """A row that says so, since a missing one is easily overlooked."""
    return Record(_blank(event_id) | {"time_s": time_s, "flags": "unlocated"}, (), [{"comment": reason}])


def arrival_time_s(arrival: Row) -> float:
    return float(arrival["time_s"] if arrival["reviewed_time_s"] is None else arrival["reviewed_time_s"])


def _blank(event_id: str) -> dict[str, Any]:
    return dict.fromkeys(events.c.keys()) | {"id": event_id, "status": "automatic"}


def _grouped(connection: Connection, query: Any) -> dict[int, list[Row]]:
    groups: dict[int, list[Row]] = defaultdict(list)
    for row in connection.execute(query).mappings():
        groups[row["event_id"]].append(row)
    return groups
