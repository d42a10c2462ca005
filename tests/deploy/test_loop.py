"""Detect, review, export, train, push: with real agents, Mosquitto, the collector and its console."""

import queue
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime
from itertools import islice

from msgspec.structs import replace

from fumarole._simulation import SITES, START_S, Simulation, schedule
from fumarole_collector.config import read_observatory_config
from fumarole_collector.console.settings import ConsoleSettings
from fumarole_collector.service.observatory import open_observatory
from fumarole_edge.config import read_station_config
from fumarole_edge.feeds.base import Feed
from fumarole_edge.live.agent import run_agent
from fumarole_edge.recording import interleave
from fumarole_shared.bundle import read_bundle
from tests.support.console import client_of, get, review
from tests.support.mosquitto import needs_mosquitto, wait_until
from tests.support.network import Network, fumarole

SIMULATION = Simulation(sites=SITES[:3], channels=("EHZ",))
*REVIEWED, NEXT = islice(schedule(start_s=START_S + 30, every_s=80, labels=("VT", "EX")), 14)
NAMES = {"VT": "fractura", "EX": "explosión"}  # which the stations can only have learnt from the analyst


class HandFeed(Feed):
    def __init__(self):
        self.packets = queue.Queue()

    def read(self, timeout_s):
        try:
            return [self.packets.get(timeout=timeout_s)]
        except queue.Empty:
            return []


@contextmanager
def running_agents(network):
    """Yields a function that plays them a stretch of the simulation."""
    feeds, stop = {site.code: HandFeed() for site in SIMULATION.sites}, threading.Event()
    packets = list(interleave(SIMULATION.record([*REVIEWED, NEXT], NEXT.time_s + 90 - START_S), 5.0))

    def play(start_s, end_s):
        for packet in packets:
            if start_s <= packet.start_s < end_s:
                feeds[packet.station].packets.put(packet)

    with ThreadPoolExecutor(len(feeds)) as pool:
        agents = [
            pool.submit(run_agent, read_station_config(network.config_path(code)), stop, feed)
            for code, feed in feeds.items()
        ]
        try:
            yield play
        finally:
            stop.set()
    for agent in agents:
        agent.result()


def reported(client, truth, what):
    """The event's record, once every station has sent `what`."""
    for event in get(client, "/api/v1/events")["events"]:
        if abs(datetime.fromisoformat(event["time"]).timestamp() - truth.time_s) < 5:
            record = get(client, f"/internal/events/{event['id']}/record")
            return all(row[what] for row in record["stations"]) and record
    return None


@needs_mosquitto
def test_an_analysts_labels_come_back_from_the_stations(tmp_path):
    with Network(tmp_path) as network:
        network.start_broker()
        config = replace(read_observatory_config(network.observatory), console=ConsoleSettings(port=0))
        observatory = network.enter_context(open_observatory(config))
        network.enter_context(observatory.service.in_background())
        client = network.enter_context(client_of(observatory.console_url))
        play = network.enter_context(running_agents(network))

        play(START_S, NEXT.time_s - 15)
        for truth in REVIEWED:
            record = wait_until(
                lambda truth=truth: reported(client, truth, "runs"), "an event and its waveforms"
            )
            assert not any(row["classification"] for row in record["stations"])
            review(client, record["event"]["id"], label=NAMES[truth.label])

        exported = fumarole("export", network.observatory, "--format", "training", "--out", tmp_path / "set")
        assert f"Wrote {len(REVIEWED)} events" in exported.output
        fumarole("train", tmp_path / "set/labels.csv", "--method", "linear", "--out", tmp_path / "model")
        assert (
            fumarole("push", network.observatory, tmp_path / "model", "--all", "--wait", 120).exit_code == 0
        )
        version = read_bundle(tmp_path / "model").version

        play(NEXT.time_s - 15, NEXT.time_s + 90)
        record = wait_until(lambda: reported(client, NEXT, "classification"), "the next event's classes")
        assert [row["classification"]["bundle"] for row in record["stations"]] == [version] * 3
        for row in record["stations"]:
            shares = row["classification"]["probabilities"]
            assert max(shares, key=shares.get) == NAMES[NEXT.label]
        wait_until(lambda: {each["bundle"] for each in get(client, "/api/v1/stations")} == {version})
