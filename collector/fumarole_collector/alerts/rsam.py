"""How high RSAM stands against each station's own threshold."""

from collections.abc import Sequence
from statistics import median

from sqlalchemy import Connection, select

from fumarole_collector.alerts.settings import AlertSettings
from fumarole_collector.catalogue.station_states import CLOCK_SLACK_S, MINUTE_S
from fumarole_collector.catalogue.tables.alerts import alerts
from fumarole_collector.catalogue.tables.reports import health

RECENT_MINUTES = 10  # their median, so that no single event counts
BASELINE_S, BASELINE_KEPT_S = 7 * 86400.0, 1800.0
SHORTEST_BASELINE_MINUTES = 30


class RsamGauge:
    def __init__(self, settings: AlertSettings) -> None:
        self._settings = settings
        self._baselines: dict[str, tuple[float, float]] = {}  # by station: the time that it ends, and it

    def multiples(self, connection: Connection, codes: Sequence[str], now_s: float) -> list[float]:
        """Highest first, for the stations that have both a recent level and a threshold."""
        # An open alert holds the baseline, or unrest that lasts would become the new normal and end it.
        still_open = alerts.c.rule == "rsam", alerts.c.closed_s.is_(None)
        usual_until_s = connection.scalar(select(alerts.c.opened_s).where(*still_open)) or now_s
        multiples = []
        for code in codes:
            levels = _levels(connection, code, now_s - (RECENT_MINUTES + 1) * MINUTE_S, now_s + CLOCK_SLACK_S)
            if len(levels) > RECENT_MINUTES / 2 and (
                threshold := self._threshold(connection, code, usual_until_s)
            ):
                multiples.append(median(levels) / threshold)
        return sorted(multiples, reverse=True)

    def _threshold(self, connection: Connection, code: str, until_s: float) -> float | None:
        by_station = self._settings.rsam_by_station
        if fixed := by_station.get(code) or by_station.get(code.rpartition(".")[2]):
            return fixed
        if code not in self._baselines or abs(until_s - self._baselines[code][0]) > BASELINE_KEPT_S:
            levels = _levels(connection, code, until_s - BASELINE_S, until_s - RECENT_MINUTES * MINUTE_S)
            if len(levels) < SHORTEST_BASELINE_MINUTES:
                return None
            self._baselines[code] = until_s, median(levels)
        return self._settings.rsam_ratio * self._baselines[code][1]


def unmatched_thresholds(settings: AlertSettings, codes: Sequence[str]) -> list[str]:
    """The keys of `rsam_by_station` that name none of these stations."""
    names = {*codes, *(code.rpartition(".")[2] for code in codes)}
    return [key for key in settings.rsam_by_station if key not in names]


def _levels(connection: Connection, code: str, start_s: float, end_s: float) -> list[float]:
    inside = health.c.station == code, health.c.time_s.between(start_s, end_s)
    return list(connection.scalars(select(health.c.rsam).where(*inside, health.c.rsam.is_not(None))))
