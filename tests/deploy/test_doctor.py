import time
from dataclasses import replace

import pytest

from fumarole import _doctor
from fumarole._simulation import SITES, Simulation
from fumarole_edge.updates.store import Store
from fumarole_shared.files.mseed import write_mseed
from tests.support.mosquitto import needs_mosquitto
from tests.support.network import Network, fumarole
from tests.support.pushes import bundle_of


@pytest.fixture
def network(tmp_path, monkeypatch):
    monkeypatch.setattr(_doctor, "host_is_synchronised", lambda: True)
    with Network(tmp_path) as network:
        network.config = network.config_path("XX.MOT")
        network.store = Store(network.config.parent / "state" / "bundles")
        network.store.install(bundle_of(1))
        yield network


def follow(network, start_s, spoil=lambda trace: trace):
    traces = Simulation(sites=SITES[:1]).record([], 30, start_s)
    write_mseed(network.config.parent / "data" / "now.mseed", [*traces[:2], spoil(traces[2])])
    network.config.write_text(network.config.read_text().replace(f'url = "{network.feed}"', 'path = "data"'))


def examine(network):
    result = fumarole("doctor", network.config)
    rows = [line.split(maxsplit=2) for line in result.stdout.splitlines()]
    return result.exit_code, {name: f"{verdict} {text}" for verdict, name, text in rows}


@needs_mosquitto
def test_a_sound_station_passes(network):
    network.start_broker()
    follow(network, time.time() - 30)
    status, found = examine(network)
    assert (status, {text.split()[0] for text in found.values()}) == (0, {"ok"})
    assert list(found) == ["feed", "clock", "disk", "broker", "bundle", "templates"]
    assert found["feed"] == "ok EHZ EHN EHE at 100 Hz"


def test_every_fault_is_named_and_hides_no_other(network, monkeypatch):
    follow(network, 100.0, lambda trace: replace(trace, samples=0 * trace.samples))
    network.store.path(network.store.state.bundles[0].digest).write_bytes(b"rot")
    monkeypatch.setattr(_doctor, "MAX_PACKED_BYTES", 1e18)
    status, found = examine(network)
    assert status == 1
    causes = {
        "feed": "flat on EHE",
        "clock": "1970",
        "disk": "free",
        "broker": "refused",
        "bundle": "damaged",
    }
    for name, cause in causes.items():
        assert found[name].startswith("FAIL")
        assert cause in found[name]


def test_a_silent_feed_fails(network, monkeypatch):
    monkeypatch.setattr(_doctor, "LISTEN_S", 0.1)
    assert examine(network)[1]["feed"].startswith("FAIL no data in 0.1 s: waiting for datagrams")
