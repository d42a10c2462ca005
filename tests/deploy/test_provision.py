import logging
import shutil
import stat
import subprocess

import pytest
from msgspec.structs import replace

from fumarole._provision import layout
from fumarole._simulation import SITES
from fumarole_shared import topics
from fumarole_shared.errors import FumaroleError
from fumarole_shared.mqtt import Connection
from tests.support.mosquitto import needs_mosquitto, wait_until
from tests.support.network import Network, fumarole

MOT, LAV = "XX.MOT", "XX.LAV"


@pytest.fixture
def network(tmp_path):
    with Network(tmp_path) as network:
        yield network


def refusal_of(settings):
    with Connection(settings) as connection, pytest.raises(FumaroleError) as caught:
        connection.require(120)
    return str(caught.value)


def received_until(connection, last):
    received = []
    wait_until(lambda: received.extend(payload for _, payload in connection.receive(0.1)) or last in received)
    return received


@needs_mosquitto
def test_no_credentials_a_wrong_password_and_a_wrong_authority_are_refused(network, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    network.start_broker()
    good, stranger = network.login(MOT), Network(tmp_path / "other").login(MOT)
    network.connect(MOT)
    assert "refused the connection" in refusal_of(replace(good, username=None, password=None))
    assert "refused the connection" in refusal_of(replace(good, password=network.login(LAV).password))
    assert "certificate verify failed" in refusal_of(replace(good, ca_file=stranger.ca_file))
    assert "certificate verify failed" in refusal_of(replace(good, ca_file=None))
    assert "certificate verify failed" in refusal_of(replace(good, url=f"mqtts://localhost:{network.port}"))
    assert good.password not in caplog.text


@needs_mosquitto
def test_a_station_writes_and_reads_only_its_own_topics(network):
    network.start_broker()
    observatory, station = (network.connect(code, [f"{topics.ROOT}/#"]) for code in (None, MOT))
    for topic in (
        topics.up(LAV, topics.DATA),
        topics.down(MOT, topics.OFFER),
        topics.chunk("0", 0),
        topics.EVENTS,
    ):
        station.deliver(topic, b"forged")
    station.deliver(topics.up(MOT, topics.DATA), b"own")
    assert received_until(observatory, b"own") == [b"own"]
    for topic in (topics.down(LAV, topics.ACK), topics.up(LAV, topics.DATA), topics.EVENTS):
        observatory.deliver(topic, b"private")
    observatory.deliver(topics.down(MOT, topics.ACK), b"yours")
    assert received_until(station, b"yours") == [b"yours"]


@needs_mosquitto
def test_a_second_run_adds_and_removes_stations_and_cuts_off_no_other(network):
    path = network.config_path(MOT)
    path.write_text(edited := path.read_text() + "# the battery is new\n")
    kept = {name: (path.parent / name).read_bytes() for name in ("ca.crt", "signing.pub")}
    network.provision([SITES[0], *SITES[2:4]])
    assert path.read_text() == edited
    assert kept == {name: (path.parent / name).read_bytes() for name in kept}
    network.start_broker()
    network.connect(MOT)
    network.connect("XX.SIM1")
    assert "refused the connection" in refusal_of(network.login(LAV))


def test_lost_keys_are_not_silently_replaced(network):
    (network.folder / layout.SIGNING_KEY).unlink()
    with pytest.raises(FumaroleError, match=r"signing\.key: put it back"):
        network.provision(SITES)


def test_only_the_owner_can_read_a_secret_and_a_station_holds_no_other(network):
    secrets = [b"PRIVATE KEY", b"password =", b"$7$"]
    files = [path for path in network.folder.rglob("*") if path.is_file()]
    secret_files = [path for path in files if any(secret in path.read_bytes() for secret in secrets)]
    assert {stat.S_IMODE(path.stat().st_mode) for path in secret_files} == {0o600}
    assert [path for path in secret_files if "MOT" in str(path)] == [network.config_path(MOT)]


def test_openssl_accepts_the_broker_strictly_on_a_clock_that_says_1970(network):
    if not (openssl := shutil.which("openssl")):
        pytest.skip("OpenSSL's command is not installed")
    options = ["-x509_strict", "-attime", "60", "-purpose", "sslserver", "-CAfile", layout.CA_CERTIFICATE]
    subprocess.run(
        [openssl, "verify", *options, layout.BROKER / "broker.crt"], cwd=network.folder, check=True
    )


def test_a_bad_host_is_refused_before_anything_is_written(network, tmp_path):
    with pytest.raises(FumaroleError, match="no scheme or port"):
        fumarole("provision", tmp_path / "table.csv", "--host", "mqtts://a:1", "--out", tmp_path / "new")
    assert not (tmp_path / "new").exists()
