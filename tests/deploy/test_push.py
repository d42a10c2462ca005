"""`fumarole push` through a provisioned Mosquitto to a real agent."""

import io
import itertools
import json
import subprocess
import zipfile

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from fumarole._play.timeline import stretches
from fumarole._play.udp import send_datagrams
from fumarole._provision import layout
from fumarole._push.history import History
from fumarole._simulation import SITES, Simulation
from fumarole_edge.feeds.settings import parse_address
from fumarole_edge.updates.store import Store
from fumarole_shared import topics
from fumarole_shared.bundle import Bundle, Part, write_bundle
from fumarole_shared.errors import FumaroleError
from fumarole_shared.mqtt import Connection
from fumarole_shared.offers import CHUNK_BYTES, read_private_key
from tests.support.mosquitto import needs_mosquitto, wait_until
from tests.support.network import Network, fumarole
from tests.support.pushes import bundle_of, retained_for

pytestmark = needs_mosquitto
CODE = "XX.MOT"
NOISE = Simulation(sites=SITES[:1]).record([], 4)


class Rig(Network):
    def __enter__(self):
        self.broker = self.start_broker()
        self.bundles = self.config_path(CODE).parent / "state" / "bundles"
        self.key = read_private_key(self.folder / layout.SIGNING_KEY)
        return self

    def start_agent(self):
        self.agent = self.start("edge", self.config_path(CODE), stderr=subprocess.PIPE)
        for line in self.agent.stderr:
            if b"waiting for datagrams" in line:
                break
        send_datagrams(stretches(NOISE), *parse_address(self.feed)[1:], speed=1e6)

    def kill_agent(self):
        self.agent.kill()
        self.agent.wait()

    def push(self, *arguments, wait_s=120):
        """The exit status, and the station's row."""
        result = fumarole("push", self.observatory, *arguments, "--station", "mot", "--wait", wait_s)
        return result.exit_code, *result.stdout.splitlines()[1].split(maxsplit=3)[1:]

    def file(self, bundle):
        write_bundle(bundle, path := self.folder / bundle.version)
        return path

    def leave(self, retained):
        with Connection(self.login()) as connection:
            connection.require(120)
            assert all(connection.deliver(topic, payload, True, 120) for topic, payload in retained.items())

    def stored(self):
        store = Store(self.bundles)
        return store.load(store.state.bundles[0].digest)


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as rig:
        yield rig


def test_an_absent_station_updates_on_its_return_and_can_be_rolled_back(rig, tmp_path):
    first = bundle_of(1)
    assert rig.push(rig.file(first), wait_s=0) == (0, "unknown", first.version, "has not reported")
    rig.start_agent()
    wait_until(lambda: rig.push() == (0, first.version, first.version, "up to date"))

    (tmp_path / "slow.toml").write_text("[detection]\nlta_s = 12\n")
    status, runs, offered, _ = rig.push("--settings", tmp_path / "slow.toml")
    assert (status, runs) == (0, offered)
    assert rig.stored().version == first.with_part("settings", Part({"lta_s": 12.0})).version == runs
    rig.push(rig.file(bundle_of(2)))
    assert rig.stored().version == bundle_of(2).with_part("settings", Part({"lta_s": 12.0})).version

    assert [rig.push("--roll-back")[1] for _ in range(3)] == [runs, first.version, "none"]
    with pytest.raises(FumaroleError, match="no push to roll back"):
        rig.push("--roll-back")
    chunks = rig.connect(topics=[f"{topics.ROOT}/all/bundles/#"])
    assert [payload for _, payload in wait_until(chunks.receive)] == [Bundle().to_bytes()]


def test_a_push_says_which_parts_a_station_loses(rig, caplog):
    rig.push(rig.file(bundle_of(1).with_part("templates", Part({}))), wait_s=0)
    rig.push(rig.file(bundle_of(2)), wait_s=0)
    assert [each for each in caplog.messages if "loses" in each] == [
        "XX.MOT loses its templates, which the new bundle lacks"
    ]


def test_a_station_killed_at_each_step_runs_a_good_bundle_and_finishes_the_push(rig):
    old, new = bundle_of(1), bundle_of(2)
    Store(rig.bundles).install(old)
    *chunks, offer = retained_for(CODE, new, 1, rig.key).items()
    steps = [
        ([offer], lambda: Store(rig.bundles).state.pending),
        (chunks[:2], lambda: [p.stat().st_size for p in rig.bundles.glob("*.partial")] == [2 * CHUNK_BYTES]),
        (chunks[2:], lambda: len(list(rig.bundles.glob("*.zip"))) == 2),  # during the self-test
        ([], lambda: Store(rig.bundles).state.on_trial),
    ]
    for retained, reached in steps:
        rig.start_agent()
        rig.leave(dict(retained))
        wait_until(reached)
        rig.kill_agent()
        assert rig.stored().version in (old.version, new.version)
    rig.leave({topics.up(CODE, topics.STATUS): b""})
    rig.start_agent()
    wait_until(lambda: rig.push() == (0, new.version, new.version, "up to date"))


def test_a_push_cut_short_at_each_message_only_has_to_be_run_again(rig, monkeypatch):
    deliver, old, new = Connection.deliver, bundle_of(1, chunks=1), bundle_of(2, chunks=2)
    rig.push(rig.file(old), wait_s=0)
    for fatal in range(4):  # two chunks, the offer, and the clearing of the old chunk
        calls = itertools.count()
        with monkeypatch.context() as patch, pytest.raises(FumaroleError, match="push again"):
            patch.setattr(
                Connection, "deliver", lambda *a, f=fatal, c=calls, **k: next(c) < f and deliver(*a, **k)
            )
            rig.push(rig.file(new), wait_s=0)
        assert rig.push()[2] == (new if fatal == 3 else old).version
    rig.broker.kill()  # before it has saved anything
    rig.broker.start()
    rig.start_agent()
    assert rig.push(rig.file(new))[:2] == (0, new.version)
    assert History(rig.folder / "keys" / "pushes").bundle(CODE, back=1).version == old.version


def with_member(bundle, name):
    buffer = io.BytesIO(bundle.to_bytes())
    with zipfile.ZipFile(buffer, "a") as archive:
        archive.writestr(name, json.dumps("overwritten"))
    return buffer.getvalue()


def test_no_bad_bundle_displaces_the_good_one(rig):
    good, bad = bundle_of(1), bundle_of(2)
    Store(rig.bundles).install(good)
    rig.start_agent()
    cases = [
        (1, {"key": Ed25519PrivateKey.generate()}, "signature is not the observatory's"),
        (2, {"sent": bad.to_bytes()[:-100]}, "chunk 3 has"),
        (3, {"size": 2**31}, "over the limit"),
        (4, {"signed": with_member(bad, "../../escaped")}, "may not hold a file named '../../escaped'"),
        (3, {}, "older than one already taken"),
    ]
    for sequence, changes, cause in cases:
        rig.leave(retained_for(CODE, bad, sequence, **{"key": rig.key} | changes))
        wait_until(lambda cause=cause: cause in rig.push()[3], cause)
        assert rig.push()[1] == good.version
    status, runs, _, state = rig.push(rig.file(Bundle({"settings": Part({"lta": 3})})))
    assert (status, runs) == (1, good.version)
    assert "detection settings are not valid" in state
    assert not list(rig.folder.parent.rglob("escaped"))
    assert rig.agent.poll() is None


def test_a_push_must_say_where_to(rig):
    with pytest.raises(FumaroleError, match="--station CODE or --all"):
        fumarole("push", rig.observatory, rig.file(bundle_of(1)))
    rows = fumarole("push", rig.observatory, rig.file(bundle_of(1)), "--all", "--wait", 0).stdout
    assert rows.count(bundle_of(1).version) == 3
