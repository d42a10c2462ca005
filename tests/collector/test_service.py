import json
import time
from contextlib import ExitStack

import numpy as np
import pytest
from msgspec import msgpack
from sqlalchemy import func, select
from sqlalchemy.exc import OperationalError

from fumarole._broker import embedded_broker
from fumarole._simulation import SITES, START_S, Simulation, distance_km, random_event
from fumarole_collector.catalogue.database import open_catalogue
from fumarole_collector.catalogue.requests import store_requests
from fumarole_collector.catalogue.tables.reports import picks
from fumarole_collector.catalogue.tables.set_aside import set_aside
from fumarole_collector.collector import Collector
from fumarole_collector.service import bulletin, requests, service
from fumarole_collector.service.service import Service
from fumarole_collector.service.settings import LimitSettings
from fumarole_collector.service.throttle import Throttle
from fumarole_edge.delivery.uplink import Uplink
from fumarole_shared import topics, wire
from fumarole_shared.messages import Pick, SnippetRequest, Status
from fumarole_shared.mqtt import Connection
from fumarole_shared.snippets import pack_snippet
from tests.support.mosquitto import wait_until

CODE = SITES[0].code
DATA = topics.up(CODE, topics.DATA)
SIMULATION = Simulation()


def pick(time_s):
    return Pick(time_s, "P", 0.02, 20.0, time_s)


def batch(*messages):
    return wire.encode_batch(map(wire.encode_message, messages))


class Bench(ExitStack):
    """A service that is stepped by hand, and a client that hears all that it says."""

    def __init__(self, engine, sites=(), **options):
        super().__init__()
        self.broker = self.enter_context(embedded_broker())
        self.collector = Collector(engine, sites, SIMULATION.velocity)
        self.client = self.enter_context(Connection(self.broker, ["fumarole/down/#", topics.EVENTS]))
        self.service = self.enter_context(Service(self.collector, self.broker, **options))
        self.client.require(120)
        self.service.connection.require(120)
        self._heard = []

    def heard(self, topic):
        self.service.step()
        self._heard += self.client.receive()
        return [payload for each, payload in self._heard if each == topic]

    def receipts(self, code=CODE):
        return [each for ack in self.heard(topics.down(code, topics.ACK)) for each in wire.decode_ack(ack)]

    def send(self, *messages, code=CODE):
        before = len(self.receipts(code))
        self.client.publish(topics.up(code, topics.DATA), batch(*messages))
        wait_until(lambda: len(self.receipts(code)) > before)

    def rows(self, *columns):
        with self.collector.engine.connect() as connection:
            return [tuple(row) for row in connection.execute(select(*columns))]


@pytest.fixture
def engine(tmp_path):
    return open_catalogue(tmp_path / "catalogue.sqlite")


def test_bad_messages_are_set_aside_with_the_reason_and_the_rest_is_kept(catalogue):
    mixed = msgpack.encode([1, [pick(1.0), [77, 1.0], pick(2.0)]])
    newer, last = msgpack.encode([2, []]), batch(pick(3.0))
    with Bench(catalogue) as bench:
        bench.client.publish("fumarole/up/%00/data", batch(pick(9.0)))
        for payload in (mixed, b"hello", newer, bytes(70_000), last):
            bench.client.publish(DATA, payload)
        wait_until(lambda: wire.receipt(last) in bench.receipts())
        assert set(bench.receipts()) == set(map(wire.receipt, (mixed, b"hello", bytes(70_000), last)))
        assert sorted(bench.rows(picks.c.station, picks.c.time_s)) == [(CODE, 1), (CODE, 2), (CODE, 3)]
        reasons = " ".join(reason for (reason,) in bench.rows(set_aside.c.reason))
    for cause in (
        "names no station",
        "Invalid value 77",
        "not a Fumarole",
        "needs a newer",
        "over the limit",
    ):
        assert cause in reasons


def test_nothing_is_acknowledged_until_the_database_is_back(engine, monkeypatch):
    def away(batch):
        raise OperationalError("INSERT", {}, Exception("database or disk is full"))

    monkeypatch.setattr(service, "RETRY_S", 0.0)
    with Bench(engine) as bench:
        with monkeypatch.context() as patch:
            patch.setattr(bench.collector, "ingest", away)
            bench.client.publish(DATA, batch(pick(1.0)))
            wait_until(lambda: bench.receipts() or bench.service.problems())
            assert bench.service.problems() == ["cannot store messages: database or disk is full"]
            assert not bench.receipts()
        wait_until(bench.receipts)
        assert (bench.rows(picks.c.time_s), bench.service.problems()) == ([(1,)], [])


def test_a_message_that_the_catalogue_refuses_holds_up_no_other(engine, monkeypatch):
    with Bench(engine) as bench:
        ingest = bench.collector.ingest
        monkeypatch.setattr(
            bench.collector, "ingest", lambda each: ingest(each) if (CODE, pick(3.0)) not in each else 1 / 0
        )
        bench.send(*map(pick, (1.0, 2.0, 3.0, 4.0, 5.0)))
        assert sorted(bench.rows(picks.c.time_s)) == [(1,), (2,), (4,), (5,)]
        assert bench.rows(set_aside.c.payload) == [(wire.encode_message(pick(3.0)),)]


def test_a_fast_station_is_slowed_and_a_slow_one_is_not():
    throttle, served = Throttle(LimitSettings(messages_per_s=100)), []
    for now_s in range(100):
        for index in range(50):
            throttle.hold("fast", f"{now_s} {index}".encode())
        throttle.hold("slow", str(now_s).encode())
        for topic, payload in throttle.release(now_s):
            throttle.charge(topic, 10, len(payload), now_s)
            served.append(topic)
    assert served.count("slow") == 100
    assert served.count("fast") * 10 == pytest.approx(100 * (99 + 10), rel=0.01)


def test_throttling_loses_nothing(engine):
    with Bench(engine, limits=LimitSettings(messages_per_s=100)) as bench, bench.service.in_background():
        with Uplink(CODE, bench.broker) as uplink:
            started_s = time.monotonic()
            uplink.put(pick(float(time_s)) for time_s in range(1150))
            uplink.drain(120)
        assert time.monotonic() - started_s > 0.9
        assert bench.rows(func.count(picks.c.time_s)) == [(1150,)]


def test_an_event_is_published_as_json_once_it_has_settled(catalogue, monkeypatch):
    monkeypatch.setattr(bulletin, "SETTLE_S", 0.05)
    event = random_event(np.random.default_rng(1), "VT", START_S)
    with Bench(catalogue, SITES) as bench:
        for site in SITES:
            bench.send(pick(SIMULATION.arrival_s(event, site)), code=site.code)
        wait_until(
            lambda: any(json.loads(each).get("station_count") == 6 for each in bench.heard(topics.EVENTS))
        )
        notices = [json.loads(each) for each in bench.heard(topics.EVENTS)]
    assert len({each["revision"] for each in notices}) == len(notices)
    assert (notices[-1]["version"], notices[-1]["status"]) == (1, "automatic")
    assert (
        distance_km((notices[-1]["latitude"], notices[-1]["longitude"]), (event.latitude, event.longitude))
        < 0.3
    )


def test_a_request_is_repeated_until_it_is_answered(catalogue, monkeypatch):
    monkeypatch.setattr(requests, "LEAST_APART_S", 0.0)
    first, second = SnippetRequest(100.0, 102.0), SnippetRequest(200.0, 202.0)
    with Bench(catalogue) as bench:
        with bench.collector.transaction() as connection:
            store_requests(connection, [(CODE, first), (CODE, second)])
        bench.send(Status(1.0, None))
        bench.send(pack_snippet(100.0, 100.0, ("EHZ",), np.arange(200.0)[None]), Status(2.0, None))
        topic = topics.down(CODE, topics.REQUEST)
        wait_until(lambda: len(bench.heard(topic)) == 2)
        assert [wire.decode_requests(each) for each in bench.heard(topic)] == [[second, first], [second]]
