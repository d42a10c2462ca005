"""Everything that runs at the observatory, put together from its config."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import NamedTuple

from fumarole_collector.alerts.watch import running_alerts
from fumarole_collector.catalogue.database import open_catalogue
from fumarole_collector.collector import Collector
from fumarole_collector.config import ObservatoryConfig
from fumarole_collector.console.server import running_console
from fumarole_collector.service.service import Service
from fumarole_shared import topics
from fumarole_shared.bundle import read_bundle
from fumarole_shared.files.delays import read_delays
from fumarole_shared.files.responses import read_responses
from fumarole_shared.files.stations import is_station_xml, read_sites
from fumarole_shared.files.velocity import read_velocity


class Observatory(NamedTuple):
    service: Service
    console_url: str


@contextmanager
def open_observatory(config: ObservatoryConfig) -> Iterator[Observatory]:
    """The console and the alerts run in their own threads. The service's loop is the caller's to run."""
    collector = open_collector(config)
    with ExitStack() as stack:
        stack.callback(collector.engine.dispose)
        service = stack.enter_context(Service(collector, config.broker, config.limits))
        publish = partial(service.connection.deliver, topics.ALERTS)
        alert_problems = stack.enter_context(running_alerts(collector.engine, config.alerts, publish))
        console = running_console(
            collector,
            config.console,
            revise=service.revise_now,
            problems=lambda: service.problems() + alert_problems(),
        )
        url = stack.enter_context(console)
        yield Observatory(service, url)


def open_collector(config: ObservatoryConfig) -> Collector:
    sites = read_sites(config.stations)
    velocity = read_velocity(config.velocity) if config.velocity else None
    bundle = read_bundle(config.bundle) if config.bundle else None
    responses = read_responses(config.stations) if is_station_xml(config.stations) else None
    delays = read_delays(config.delays) if config.delays else None
    return Collector(
        open_catalogue(config.catalogue), sites, velocity, config.events, bundle, responses, delays
    )
