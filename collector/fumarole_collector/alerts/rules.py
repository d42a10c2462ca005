"""The rules. Each looks only at data that is stamped with the present, so a backlog cannot raise an alert."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, Table, func, select

from fumarole_collector.alerts.rsam import RsamGauge
from fumarole_collector.alerts.settings import AlertSettings
from fumarole_collector.catalogue.episodes import tremor_between
from fumarole_collector.catalogue.station_states import (
    CLOCK_SLACK_S,
    FORGET_AFTER_S,
    MINUTE_S,
    StationState,
    station_states,
)
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.catalogue.tables.reports import health, statuses
from fumarole_collector.location.locator import FEWEST_STATIONS

RULES = ("swarm", "rsam", "tremor", "large_event", "silent_station")
CALM = 0.5  # of the threshold
MAGNITUDE_SLACK = 0.5


@dataclass(frozen=True)
class Reading:
    """A subject with no reading is calm. One that is neither high nor calm stays as it is."""

    rule: str
    subject: str
    value: float
    threshold: float
    can_raise: bool = True

    @property
    def high(self) -> bool:
        return self.can_raise and self.value >= self.threshold

    @property
    def calm(self) -> bool:
        return self.value < min(CALM * self.threshold, self.threshold)  # a magnitude may be negative


@dataclass(frozen=True)
class Survey:
    readings: list[Reading]
    blind: bool  # too few stations record for quiet to mean anything


class Rules:
    def __init__(self, settings: AlertSettings, started_s: float) -> None:
        self._settings, self._started_s = settings, started_s
        self._gauge = RsamGauge(settings)

    def survey(self, connection: Connection, now_s: float) -> Survey:
        states = station_states(connection, now_s)
        recording = [each for each in states if each.recording]
        agreeing = max(1, min(self._settings.stations, len(states)))
        readings = [
            *self._swarms(connection, now_s),
            *self._large_events(connection, now_s),
            *self._rsam(connection, recording, agreeing, now_s),
            self._tremor(connection, recording, agreeing, now_s),
            *(self._silence(connection, each) for each in states),
        ]
        return Survey(readings, blind=len(recording) < max(1, min(FEWEST_STATIONS, len(states))))

    def _recent(self, now_s: float) -> tuple[ColumnElement[bool], ...]:
        start_s = now_s - 60 * self._settings.window_minutes
        return events.c.time_s.between(start_s, now_s + CLOCK_SLACK_S), events.c.status != "rejected"

    def _swarms(self, connection: Connection, now_s: float) -> Iterator[Reading]:
        labels = list(connection.scalars(select(events.c.label).where(*self._recent(now_s))))
        for label in sorted(set(labels)):
            threshold = self._settings.swarm_events_by_class.get(label, self._settings.swarm_events)
            yield Reading("swarm", label, labels.count(label), threshold)

    def _large_events(self, connection: Connection, now_s: float) -> Iterator[Reading]:
        recent = select(events.c.id, events.c.magnitude).where(*self._recent(now_s))
        for event_id, magnitude in connection.execute(recent).all():
            if magnitude is not None and magnitude >= self._settings.magnitude - MAGNITUDE_SLACK:
                yield Reading("large_event", str(event_id), magnitude, self._settings.magnitude)

    def _rsam(
        self, connection: Connection, states: Sequence[StationState], agreeing: int, now_s: float
    ) -> Iterator[Reading]:
        """The multiple of their own thresholds that enough stations reach."""
        multiples = self._gauge.multiples(connection, [each.code for each in states], now_s)
        if len(multiples) >= agreeing:
            yield Reading("rsam", "", multiples[agreeing - 1], 1.0)

    def _tremor(
        self, connection: Connection, states: Sequence[StationState], agreeing: int, now_s: float
    ) -> Reading:
        begun_s = now_s - 60 * self._settings.tremor_minutes
        episodes = tremor_between(connection, states, now_s - MINUTE_S, now_s)
        shaking = {each.station for each in episodes if each.ongoing and each.time_s <= begun_s}
        return Reading("tremor", "", len(shaking), agreeing)

    def _silence(self, connection: Connection, state: StationState) -> Reading:
        """A flat channel is as silent as a dead link."""
        limit_s, watched_s = 60 * self._settings.silent_minutes, state.now_s - self._started_s
        since_s = state.now_s if state.recording else _silent_since_s(connection, state)
        age_s = max(watched_s, limit_s, state.data_age_s or 0) if since_s is None else state.now_s - since_s
        # After the collector's own absence, the stations get as long again to be heard.
        return Reading("silent_station", state.code, age_s / 60, limit_s / 60, can_raise=watched_s >= limit_s)


def _silent_since_s(connection: Connection, state: StationState) -> float | None:
    """Its last signal, or failing that its first report, of the last week."""

    def lately(table: Table) -> ColumnElement[bool]:
        return (table.c.station == state.code) & table.c.time_s.between(
            state.now_s - FORGET_AFTER_S, state.now_s
        )

    candidates = (
        select(func.max(health.c.time_s) + MINUTE_S).where(lately(health), health.c.rsam.is_not(None)),
        select(func.min(statuses.c.time_s)).where(lately(statuses)),
        select(func.min(health.c.time_s)).where(lately(health)),
    )
    return next((found for query in candidates if (found := connection.scalar(query)) is not None), None)
