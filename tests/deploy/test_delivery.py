"""`fumarole edge` and `fumarole collector` as real processes, with real brokers between them."""

import math
import resource
import socket
import threading
from dataclasses import replace

import pytest

from fumarole._broker import LOOPBACK, embedded_broker, free_port
from fumarole._play.udp import format_datagram
from fumarole._simulation import SITES, START_S, Simulation, schedule
from fumarole_collector.catalogue.database import open_catalogue
from fumarole_collector.collector import Collector
from fumarole_collector.service.service import Service
from fumarole_edge.config import read_station_config
from fumarole_edge.delivery.cutting import cut_snippet
from fumarole_edge.delivery.uplink import Uplink
from fumarole_edge.live.agent import run_agent
from fumarole_edge.recording import interleave
from fumarole_shared import topics, wire
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import write_mseed
from fumarole_shared.messages import Pick, Snippet, SnippetRequest, Status, Summary
from fumarole_shared.mqtt import BrokerSettings, Connection
from tests.support.absence import come_back
from tests.support.faults import Swarm, outcome_of
from tests.support.mosquitto import Mosquitto, needs_mosquitto, wait_until
from tests.support.proxy import Link
from tests.support.rig import GrowingFile, Rig, detected
from tests.support.simulated_time import StandIn

CODE = SITES[0].code
TRACES = Simulation(SITES[:1]).record(schedule(), 130)


class Bench(Rig):
    """One agent's surroundings: the embedded broker, and what has reached the far end."""

    def __enter__(self):
        self.broker = self.enter_context(embedded_broker())
        self.far_end, self._arrived = self.enter_context(StandIn(self.broker)), []
        self.far_end.watch = self._arrived.append
        return self

    def arrived(self, kind):
        return [each for each in self._arrived if isinstance(each, kind)]


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path) as bench:
        yield bench


@pytest.fixture(scope="module")
def swarm(tmp_path_factory):
    return Swarm(tmp_path_factory.mktemp("swarm"), 1500, every_s=50)


def catalogue_of(swarm, name, deliver):
    rig = Rig(swarm.folder / name)
    collector = Collector(open_catalogue(rig.catalogue), swarm.simulation.sites, swarm.simulation.velocity)
    deliver(collector, {trace.station: detected([trace], trace.station) for trace in swarm.traces})
    while requests := collector.revise().requests:
        own = {trace.station: [trace] for trace in swarm.traces}
        answers = [(code, snippet) for code, each in requests if (snippet := cut_snippet(own[code], each))]
        collector.ingest(answers)
    return outcome_of(rig)


@pytest.fixture(scope="module")
def in_process(swarm):
    def directly(collector, messages):
        collector.ingest((code, message) for code, own in messages.items() for message in own)

    outcome = catalogue_of(swarm, "in-process", directly)
    assert len(outcome.events) >= 25
    return outcome


def test_the_embedded_broker_gives_the_same_answers(swarm, in_process):
    def through_broker(collector, messages):
        with embedded_broker() as broker, Service(collector, broker) as service, service.in_background():
            for code, own in messages.items():
                with Uplink(code, broker) as uplink:
                    uplink.put(own)
                    uplink.drain(120)

    assert catalogue_of(swarm, "embedded", through_broker) == in_process


@needs_mosquitto
def test_kills_and_cuts_leave_the_same_catalogue(swarm, in_process):
    rough = swarm.run("disturbed", rounds=6)
    assert (rough.lost(in_process), rough.duplicated(in_process)) == (0, 0)
    assert rough.events == in_process.events


@needs_mosquitto
def test_backlogs_arrive_and_late_picks_join_their_events(tmp_path):
    result = come_back(tmp_path, event_count=30, away_s=6 * 3600)
    assert [result[who]["arrived"] for who in ("collector away", "station away")] == [240, 780]
    assert result["of_those_joined_by_a_late_pick"] == result["events_before_the_return"] >= 28


@needs_mosquitto
def test_a_slow_link_needs_no_repeats(tmp_path):
    messages = [Summary(float(time_s), 3.0, 10.0, 4.0, 0.0, "VT") for time_s in range(130)]
    with Mosquitto(tmp_path) as broker, StandIn(broker.settings) as far_end:
        with Link(broker.port, 9600, 1.0) as link, Uplink(CODE, link.settings) as uplink:
            uplink.put(messages)
            uplink.drain(120)
        assert far_end.counts["Summary"] == 130


def test_an_agent_waits_for_data_reports_1970_and_stops_cleanly(bench):
    port = free_port()
    agent = bench.agent(CODE, bench.broker, {"url": f"udp://{LOOPBACK}:{port}"})
    status = wait_until(lambda: bench.arrived(Status))[0]
    assert (status.data_age_s, status.notes) == (None, (f"waiting for datagrams on {LOOPBACK}:{port}",))
    assert agent.said(b"READY=1")
    assert agent.said(b"WATCHDOG=1")

    onset_s = next(each.time_s for each in detected(TRACES, CODE) if isinstance(each, Pick)) - START_S
    with socket.socket(type=socket.SOCK_DGRAM) as shake:
        for packet in interleave([replace(TRACES[0], start_s=0.0).part(0, round(onset_s + 3) * 100)], 0.25):
            shake.sendto(format_datagram(packet), (LOOPBACK, port))
    assert not wait_until(lambda: bench.arrived(Pick))[0].clock_ok
    assert agent.stop() == 0
    agent.start()
    assert wait_until(lambda: bench.arrived(Summary))[0].cut_short


def test_an_agent_on_a_full_disk_delivers_and_answers_a_request(bench):
    archive = GrowingFile(bench.folder / "archive", TRACES)
    agent = bench.agent(CODE, bench.broker, archive.feed).wait_ready()
    wait_until(lambda: bench.arrived(Status))
    resource.prlimit(agent.popen.pid, resource.RLIMIT_FSIZE, (0, 0))
    archive.grow(math.inf)
    bench.far_end.publish(topics.down(CODE, topics.REQUEST), b"not a request")
    request = SnippetRequest(START_S + 100, START_S + 110)
    bench.far_end.publish(topics.down(CODE, topics.REQUEST), wire.encode_requests([request]))
    answers = wait_until(lambda: [each for each in bench.arrived(Snippet) if each.detection_s is None])
    assert answers == [cut_snippet(TRACES, request)]
    picks = sorted(bench.arrived(Pick), key=lambda pick: pick.time_s)
    assert picks == [each for each in detected(TRACES, CODE) if isinstance(each, Pick)]


def test_a_file_is_delivered_once_however_often_the_agent_runs(bench):
    write_mseed(path := bench.folder / "station.mseed", TRACES)
    agent = bench.agent(CODE, bench.broker, {"path": str(path)})
    assert agent.popen.wait(120) == 0
    agent.start()
    assert agent.popen.wait(120) == 0
    times_s = [each.time_s for each in bench.arrived(Summary)]
    assert len(set(times_s)) == len(times_s) >= 3


def test_a_broker_that_is_not_there_is_named_once(caplog):
    with Connection(BrokerSettings(url=f"mqtt://me:secret@{LOOPBACK}:{(port := free_port())}")) as connection:
        with pytest.raises(FumaroleError, match=f"^mqtt://{LOOPBACK}:{port}: cannot connect: .*refused"):
            connection.require(120)
        assert not connection.publish("topic", b"")
        assert f":{port}:" not in caplog.text  # a command prints the error itself
        connection.receive()  # whereas an owner that carries on is warned
        connection.receive()
        assert caplog.text.count(f":{port}: cannot connect") == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("XX.MOT", "mot"), "must be NET.STA in capitals"),
        (("mqtt:", "http:"), "url must be mqtts://"),
        (("[broker]", "[broker]\nca_file = 'ca.crt'"), "without TLS"),
        (("'mqtt://127.0.0.1:1'", "'mqtts://127.0.0.1:1'\nca_file = 'absent.crt'"), "cannot read the CA"),
    ],
)
def test_a_bad_config_names_the_file_and_the_cause(tmp_path, change, cause):
    text = (
        "station = 'XX.MOT'\nstate_dir = 'state'\n[feed]\npath = '.'\n[broker]\nurl = 'mqtt://127.0.0.1:1'\n"
    )
    (path := tmp_path / "station.toml").write_text(text.replace(*change))
    with pytest.raises(FumaroleError, match=f"^{tmp_path}.*{cause}"):
        run_agent(read_station_config(path), threading.Event())
