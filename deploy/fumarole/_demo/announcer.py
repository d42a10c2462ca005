"""Prints the collector's events beside the simulation's known answers."""

import time

from sqlalchemy import Engine, RowMapping, select

from fumarole._demo.volcano import SAME_EVENT_S, Volcano
from fumarole._simulation import distance_km
from fumarole_collector.catalogue.tables.events import events
from fumarole_shared.times import to_datetime

SETTLE_S = 1.5


class Announcer:
    def __init__(self, volcano: Volcano, engine: Engine) -> None:
        self._volcano, self._engine = volcano, engine
        self._told: dict[str, str | None] = {}  # each event's label
        self._settled = self._seen = 0  # revisions
        self._due_s = 0.0

    def announce_due(self) -> None:
        """Each event once it has stopped changing, and again if its class changes."""
        if time.monotonic() < self._due_s:
            return
        self._due_s = time.monotonic() + SETTLE_S
        query = select(events).where(events.c.revision > self._settled).order_by(events.c.time_s)
        with self._engine.connect() as connection:
            changed = connection.execute(query).mappings().all()
        self._settled, self._seen = self._seen, max((row["revision"] for row in changed), default=self._seen)
        for row in changed:
            news = self._told.get(row["id"], "") != row["label"]
            if news and row["revision"] <= self._settled and row["latitude"] is not None:
                self._announce(row)

    def _announce(self, event: RowMapping) -> None:
        verb = "revised" if event["id"] in self._told else "located"
        self._told[event["id"]] = event["label"]
        print(
            f"{to_datetime(event['time_s']):%H:%M:%S} UTC {verb} {event['label'] or 'event':<7} "
            f"{event['latitude']:.4f} {event['longitude']:.4f} depth {event['depth_km']:4.1f} km, "
            f"quality {event['quality']}  (simulated: {self._truth(event)})",
            flush=True,
        )

    def _truth(self, event: RowMapping) -> str:
        known = self._volcano.cause(event["time_s"])
        if not known:
            return "only noise"
        if known.label == "TC":
            return "TC, far outside the network"
        if event["time_s"] - known.time_s > SAME_EVENT_S:
            return f"{known.label}, which began earlier"
        off_km = distance_km((known.latitude, known.longitude), (event["latitude"], event["longitude"]))
        return f"{known.label}, {off_km:.2f} km away"
