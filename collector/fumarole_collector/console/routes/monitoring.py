"""For uptime checks and Prometheus."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import Connection, func, select
from sqlalchemy.exc import SQLAlchemyError

from fumarole_collector.alerts.rules import RULES
from fumarole_collector.catalogue.searching import distinct_values
from fumarole_collector.catalogue.station_states import station_states
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.console.context import Console
from fumarole_collector.console.queries.alerts import list_alerts, undelivered
from fumarole_collector.console.queries.events import ACCEPTED
from fumarole_collector.console.queries.stations import describe_station

# A metric's name, the field of the API's station that it shows, and its help.
STATION_GAUGES = (
    ("recording", "recording", "1 if the station's data is fresh and not flat."),
    ("data_age_seconds", "data_age_s", "Age of the station's newest data."),
    ("rsam_counts", "rsam", "RSAM of the last minute."),
    ("clock_ok", "clock_ok", "1 if the station trusts its clocks."),
    ("backlog_messages", "backlog", "Messages that wait at the station."),
    ("sent_today_bytes", "sent_bytes_today", "What the station has sent since midnight UTC."),
    ("load_ratio", "load", "The agent's CPU seconds a second."),
)

router = APIRouter(tags=["monitoring"])


@router.head("/health", include_in_schema=False)
@router.get("/health")
def get_health(console: Console) -> Response:
    """200 while the collector can do its work, else 503 with the reasons. Silent stations do not count."""
    problems = console.problems()
    try:
        with console.connect() as connection:
            connection.execute(select(events.c.id).limit(1))
    except SQLAlchemyError:
        problems = [*problems, "the catalogue cannot be read"]
    return JSONResponse({"ok": not problems, "problems": problems}, 503 if problems else 200)


@router.get("/metrics", response_class=Response)
def get_metrics(console: Console) -> Response:
    """Stations, events and alerts in Prometheus's text format."""
    with console.connect() as connection:
        text = generate_latest(_Metrics(connection, console.now_s(connection)))
    return Response(text, media_type=CONTENT_TYPE_LATEST)


@dataclass
class _Metrics(Collector):
    connection: Connection
    now_s: float

    def collect(self) -> Iterator[GaugeMetricFamily]:
        stations = [describe_station(each) for each in station_states(self.connection, self.now_s)]
        for name, field, text in STATION_GAUGES:
            yield _gauge(
                f"station_{name}", text, "station", [(each.code, getattr(each, field)) for each in stations]
            )
        labels = distinct_values(self.connection, events.c.label)
        yield _gauge(
            "events", "Events that are not rejected.", "class", [(each, self._count(each)) for each in labels]
        )
        rules = [alert.rule for alert in list_alerts(self.connection, 0)]
        yield _gauge("alerts_open", "Open alerts.", "rule", [(rule, rules.count(rule)) for rule in RULES])
        waiting = undelivered(self.connection)
        yield GaugeMetricFamily(
            "fumarole_alert_notices_undelivered", "Notices on a failing channel.", waiting
        )

    def _count(self, label: str) -> int | None:
        return self.connection.scalar(
            select(func.count()).where(events.c.status.in_(ACCEPTED), events.c.label == label)
        )


def _gauge(
    name: str, text: str, label: str, samples: Iterable[tuple[str, float | None]]
) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(f"fumarole_{name}", text, labels=[label])
    for key, value in samples:
        if value is not None:
            gauge.add_metric([key], float(value))
    return gauge
