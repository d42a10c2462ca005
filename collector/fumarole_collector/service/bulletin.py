"""Publishes events as JSON once they have stopped changing, and again whenever they do change."""

import json
import time
from collections.abc import Callable
from typing import Any

from sqlalchemy import Connection, RowMapping, func, select

from fumarole_collector.catalogue.database import get_property, set_property
from fumarole_collector.catalogue.tables.events import events, retired_events
from fumarole_collector.collector import Collector
from fumarole_shared.times import to_iso

VERSION = 1
SETTLE_S = 5.0
AT_ONCE = 100
PUBLISHED = "published_revision"
FIELDS = (
    *("revision", "status", "latitude", "longitude", "depth_km", "magnitude", "magnitude_type", "label"),
    *("label_probability", "family", "quality", "major_km", "minor_km", "azimuth_deg", "depth_error_km"),
    *("rms_s", "gap_deg", "station_count"),
)


class Bulletin:
    """It follows the catalogue's revision number, so neither a restart nor an analyst's change is missed."""

    def __init__(self, collector: Collector, deliver: Callable[[bytes], bool]) -> None:
        self._collector, self._deliver = collector, deliver
        self._due_s = 0.0
        with collector.transaction() as connection:
            self._settled = self._seen = _latest(connection)
            if (published := get_property(connection, PUBLISHED)) is None:
                set_property(connection, PUBLISHED, published := self._settled)
        self._published: int = published

    def publish_due(self) -> None:
        if self._published < self._settled:
            self._publish()
        elif time.monotonic() >= self._due_s:
            with self._collector.engine.connect() as connection:
                self._settled, self._seen = self._seen, _latest(connection)
            self._due_s = time.monotonic() + SETTLE_S

    def _publish(self) -> None:
        with self._collector.engine.connect() as connection:
            last, notices = _notices(connection, self._published, self._settled)
        if all(self._deliver(json.dumps(notice).encode()) for notice in notices):
            with self._collector.transaction() as connection:
                set_property(connection, PUBLISHED, last)
            self._published = last


def _latest(connection: Connection) -> int:
    return max(connection.scalar(select(func.max(each.c.revision))) or 0 for each in (events, retired_events))


def _notices(connection: Connection, after: int, until: int) -> tuple[int, list[dict[str, Any]]]:
    """Whole revisions, about `AT_ONCE` events of them, and the last one's number."""
    waiting = select(events.c.revision).where(events.c.revision > after).order_by(events.c.revision)
    last = min(until, connection.scalar(waiting.offset(AT_ONCE).limit(1)) or until)
    notices = [
        describe(row)
        for table, describe in ((events, _event), (retired_events, _retirement))
        for row in connection.execute(
            select(table).where(table.c.revision.between(after + 1, last))
        ).mappings()
    ]
    return last, sorted(notices, key=lambda notice: (notice["revision"], notice["event_id"]))


def _event(row: RowMapping) -> dict[str, Any]:
    head = {"version": VERSION, "event_id": row["id"], "time": to_iso(row["time_s"])}
    words = {"flags": row["flags"].split(), "evidence": row["evidence"].split()}
    return head | {name: row[name] for name in FIELDS} | words


def _retirement(row: RowMapping) -> dict[str, Any]:
    head = {"version": VERSION, "event_id": row["id"], "revision": row["revision"]}
    return head | {"status": "retired", "successor_id": row["successor_id"]}
