"""How each station is doing, from its latest reports."""

from collections.abc import Container
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, Row, Table, func, select

from fumarole_collector.catalogue.database import get_property
from fumarole_collector.catalogue.searching import distinct_values
from fumarole_collector.catalogue.setup import load_sites
from fumarole_collector.catalogue.tables.reports import health, statuses
from fumarole_shared.network import Site, find_site

MINUTE_S = 60.0
SILENT_AFTER_S = 180.0  # health comes every minute
CLOCK_SLACK_S = 120.0
FORGET_AFTER_S = 7 * 86400.0  # a station with no coordinates
LOSS_SHOWN_S = 86400.0
HIGH_BACKLOG = 100
HIGH_LOAD = 0.8
# A record that ends on the minute leaves one sample in the next, which says nothing about the station.
MEASURED = health.c.data_s >= 1


@dataclass(frozen=True)
class StationState:
    code: str
    site: Site | None
    health: Row[Any] | None
    status: Row[Any] | None
    lost_lately: bool
    now_s: float

    @property
    def data_age_s(self) -> float | None:
        ends_s = [self.health.time_s + MINUTE_S] if self.health else []
        if self.status and self.status.data_age_s is not None:
            ends_s.append(self.status.time_s - self.status.data_age_s)
        return max(0.0, self.now_s - max(ends_s)) if ends_s else None

    @property
    def silent(self) -> bool:
        return self.data_age_s is None or self.data_age_s > SILENT_AFTER_S

    @property
    def minute(self) -> Row[Any] | None:
        """Its newest health, unless that is stale."""
        fresh = self.health and self.now_s - (self.health.time_s + MINUTE_S) <= SILENT_AFTER_S
        return self.health if fresh else None

    @property
    def recording(self) -> bool:
        """Whether it would feel the ground move."""
        return self.minute is not None and self.minute.rsam is not None

    @property
    def state(self) -> Literal["ok", "warning", "silent"]:
        return "silent" if self.silent else "warning" if self.problems else "ok"

    @property
    def problems(self) -> list[str]:
        if self.silent:
            agent_runs = self.status and self.now_s - self.status.time_s <= SILENT_AFTER_S
            return [
                "no_feed" if agent_runs else "no_contact" if self.health or self.status else "never_heard"
            ]
        found = {"no_coordinates": self.site is None, **self._sensor_checks(), **self._agent_checks()}
        return [name for name, present in found.items() if present]

    def _sensor_checks(self) -> dict[str, bool]:
        if not (last := self.minute):
            return {"unmeasured": True}
        return {
            "dead": bool(last.dead) or last.rsam is None,
            "clipped": bool(last.clipped),
            "drifting": bool(last.drifting),
            "gaps": last.gaps > 0,
            "clock": not last.clock_ok or last.clock_steps > 0,
            "shedding": last.templates_shed > 0,
        }

    def _agent_checks(self) -> dict[str, bool]:
        if not (last := self.status):
            return {}
        return {
            "host_clock": not last.clock_ok,
            "backlog": last.backlog > HIGH_BACKLOG,
            "lost": self.lost_lately,
            "load": (last.load or 0) > HIGH_LOAD,
            "notes": bool(last.notes),
        }


def station_states(connection: Connection, now_s: float) -> list[StationState]:
    """Every station in the station table, and any other that was heard lately."""
    known = load_sites(connection)
    by_code = {site.code: site for site in known}
    heard = {*distinct_values(connection, health.c.station), *distinct_values(connection, statuses.c.station)}
    places = {code: by_code.get(code) or find_site(known, code) for code in heard}
    taken = set(places.values())
    places |= {site.code: site for site in known if site not in taken}
    states = [_state(connection, code, site, now_s) for code, site in sorted(places.items())]
    listed = get_property(connection, "listed") or by_code
    return [each for each in states if _expected(each, listed)]


def recorded_span(connection: Connection) -> tuple[float, float] | None:
    """From the first minute of data to the end of the last."""
    first_s, last_s = (
        connection.scalar(select(end(health.c.time_s)).where(MEASURED)) for end in (func.min, func.max)
    )
    return None if first_s is None or last_s is None else (first_s, last_s + MINUTE_S)


def _expected(state: StationState, listed: Container[str]) -> bool:
    """Taking a station out of the table retires it."""
    if state.site:
        return state.site.code in listed or not state.silent
    return (state.data_age_s or 0) < FORGET_AFTER_S


def _state(connection: Connection, code: str, site: Site | None, now_s: float) -> StationState:
    status = _latest(connection, statuses, code, now_s)
    # Losses are counted for the station's whole life, so only their growth is news.
    lost = sum(status.lost.values()) if status else 0
    earlier = _latest(connection, statuses, code, now_s - LOSS_SHOWN_S) if lost else None
    lost_lately = lost > (sum(earlier.lost.values()) if earlier else 0)
    return StationState(
        code, site, _latest(connection, health, code, now_s, MEASURED), status, lost_lately, now_s
    )


def _latest(
    connection: Connection, table: Table, code: str, now_s: float, *conditions: ColumnElement[bool]
) -> Row[Any] | None:
    # A report stamped in the future by a wrong clock must not hide a later silence.
    past = select(table).where(table.c.station == code, table.c.time_s <= now_s + CLOCK_SLACK_S, *conditions)
    return connection.execute(past.order_by(table.c.time_s.desc()).limit(1)).first()
