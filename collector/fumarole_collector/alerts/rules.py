"""The rules. Each looks only at data that is stamped with the present, so a backlog cannot raise an alert."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from sqlalchemy import ColumnElement, Connection, func, select

from fumarole_collector.alerts.settings import AlertSettings
from fumarole_collector.catalogue.episodes import tremor_between
from fumarole_collector.catalogue.station_states import CLOCK_SLACK_S, MINUTE_S, StationState, station_states
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.catalogue.tables.reports import health
from fumarole_collector.location.locator import FEWEST_STATIONS

RULES = ("swarm", "rsam", "tremor", "large_event", "silent_station")
CALM = 0.5  # of the threshold
RSAM_MINUTES = 10  # their median, so that no single event counts
BASELINE_S, SHORTEST_BASELINE_MINUTES, BASELINE_KEPT_S = 7 * 86400.0, 30, 1800.0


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
        return self.value < CALM * self.threshold


@dataclass(frozen=True)
class Survey:
    readings: list[Reading]
    blind: bool  # too few stations record for quiet to mean anything


class Rules:
    def __init__(self, settings: AlertSettings, started_s: float) -> None:
        self._settings, self._started_s = settings, started_s
        self._baselines: dict[str, tuple[float, float]] = {}  # by station: when it was worked out, and it

    def survey(self, connection: Connection, now_s: float) -> Survey:
        states = station_states(connection, now_s)
        recording = [each for each in states if each.recording]
        agreeing = max(1, min(self._settings.stations, len(states)))
        readings = [
            *self._swarms(connection, now_s),
            *self._large_events(connection, now_s),
            *self._rsam(connection, recording, agreeing),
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
            if magnitude is not None and magnitude >= self._settings.magnitude - CALM:
                yield Reading("large_event", str(event_id), magnitude, self._settings.magnitude)

    def _rsam(
        self, connection: Connection, states: Sequence[StationState], agreeing: int
    ) -> Iterator[Reading]:
        """The multiple of their own thresholds that enough stations reach."""
        multiples = []
        for state in states:
            levels = _rsam_between(connection, state, (RSAM_MINUTES + 1) * MINUTE_S, -CLOCK_SLACK_S)
            if len(levels) > RSAM_MINUTES / 2 and (threshold := self._rsam_threshold(connection, state)):
                multiples.append(median(levels) / threshold)
        if len(multiples) >= agreeing:
            yield Reading("rsam", "", sorted(multiples)[-agreeing], 1.0)

    def _rsam_threshold(self, connection: Connection, state: StationState) -> float | None:
        if fixed := _for_station(self._settings.rsam_by_station, state.code):
            return fixed
        worked_out_s, baseline = self._baselines.get(state.code, (-float("inf"), 0.0))
        if abs(state.now_s - worked_out_s) > BASELINE_KEPT_S:
            levels = _rsam_between(connection, state, BASELINE_S, RSAM_MINUTES * MINUTE_S)
            if len(levels) < SHORTEST_BASELINE_MINUTES:
                return None
            self._baselines[state.code] = state.now_s, (baseline := median(levels))
        return self._settings.rsam_ratio * baseline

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
        age_s = max(watched_s, limit_s) if state.data_age_s is None else state.data_age_s
        if state.health and state.health.rsam is None:
            age_s = max(age_s, state.now_s - _last_signal_s(connection, state))
        # After the collector's own absence, the stations get as long again to be heard.
        return Reading("silent_station", state.code, age_s / 60, limit_s / 60, can_raise=watched_s >= limit_s)


def _rsam_between(
    connection: Connection, state: StationState, oldest_s: float, newest_s: float
) -> list[float]:
    """Of the minutes with these ages."""
    ages = health.c.time_s.between(state.now_s - oldest_s, state.now_s - newest_s)
    return list(
        connection.scalars(
            select(health.c.rsam).where(health.c.station == state.code, ages, health.c.rsam.is_not(None))
        )
    )


def _last_signal_s(connection: Connection, state: StationState) -> float:
    own = health.c.station == state.code, health.c.time_s.between(state.now_s - BASELINE_S, state.now_s)
    last_s = connection.scalar(select(func.max(health.c.time_s)).where(*own, health.c.rsam.is_not(None)))
    if last_s is not None:
        return float(last_s + MINUTE_S)
    return float(connection.scalar(select(func.min(health.c.time_s)).where(*own)) or state.now_s)


def _for_station(values: Mapping[str, float], code: str) -> float | None:
    return values.get(code) or values.get(code.rpartition(".")[2])
