"""Starts the demo's parts in one process, in a folder that is removed afterwards."""

import logging
import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

from fumarole._broker import LOOPBACK, embedded_broker
from fumarole._demo.announcer import Announcer
from fumarole._demo.model import make_bundle
from fumarole._demo.volcano import SimulatedFeed, Volcano
from fumarole._simulation import Simulation, write_stations, write_velocity
from fumarole_collector.config import ObservatoryConfig
from fumarole_collector.console.settings import ConsoleSettings
from fumarole_collector.service.observatory import open_observatory
from fumarole_edge.config import StationConfig
from fumarole_edge.feeds.settings import FeedSettings
from fumarole_edge.live.agent import run_agent
from fumarole_edge.updates.store import Store
from fumarole_shared.bundle import Bundle, write_bundle
from fumarole_shared.mqtt import BrokerSettings

# The console has every class to show at once, and the live part opens with events, not with a long tremor.
HISTORY_S = 780


def run_demo(port: int | None, duration_s: float, stop: threading.Event) -> None:
    logging.getLogger("fumarole_edge").setLevel(logging.WARNING)
    simulation = Simulation()
    bundle = make_bundle(simulation)
    if stop.is_set():
        return
    volcano = Volcano(60 * (time.time() // 60) - HISTORY_S, simulation)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fumarole-demo-")))
        broker = stack.enter_context(embedded_broker())
        observatory = stack.enter_context(
            open_observatory(_observatory(folder, simulation, bundle, broker, port))
        )
        stack.enter_context(observatory.service.in_background())
        agents = stack.enter_context(_agents(folder, volcano, bundle, broker))
        print(f"console: {observatory.console_url}")
        print(
            f"The stations catch up on the last {HISTORY_S // 60} minutes, then run live. Ctrl-C ends it.",
            flush=True,
        )
        announcer = Announcer(volcano, observatory.service.collector.engine)
        deadline = time.monotonic() + duration_s
        while not stop.is_set() and time.monotonic() < deadline and not any(agent.done() for agent in agents):
            announcer.announce_due()
            time.sleep(0.1)


def _observatory(
    folder: Path, simulation: Simulation, bundle: Bundle, broker: BrokerSettings, port: int | None
) -> ObservatoryConfig:
    write_bundle(bundle, folder / "bundle.zip")
    return ObservatoryConfig(
        stations=write_stations(folder / "stations.csv", simulation.sites),
        velocity=write_velocity(folder / "velocity.csv", simulation.velocity),
        bundle=folder / "bundle.zip",
        catalogue=str(folder / "catalogue.sqlite"),
        broker=broker,
        console=ConsoleSettings(port=_usual_port() if port is None else port, title="Simulated volcano"),
    )


def _usual_port() -> int:
    """The console's own, or any if that is taken."""
    try:
        with socket.create_server((LOOPBACK, ConsoleSettings().port)):
            return ConsoleSettings().port
    except OSError:
        return 0


@contextmanager
def _agents(
    folder: Path, volcano: Volcano, bundle: Bundle, broker: BrokerSettings
) -> Iterator[list[Future[None]]]:
    stop, sites, agents = threading.Event(), volcano.simulation.sites, []
    with ThreadPoolExecutor(len(sites), "agent") as pool:
        try:
            for site in sites:
                state = folder / site.code
                Store(state / "bundles").install(bundle)
                unused = FeedSettings(path=state)
                config = StationConfig(station=site.code, state_dir=state, feed=unused, broker=broker)
                agents.append(pool.submit(run_agent, config, stop, SimulatedFeed(volcano, site)))
            yield agents
        finally:
            stop.set()
    for agent in agents:
        agent.result()
