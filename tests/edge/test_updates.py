"""The updater against a dictionary of retained messages; tests/deploy/test_push.py has real processes."""

import errno
import itertools
import os
import signal
from contextlib import suppress

import numpy as np
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from hypothesis import given
from hypothesis import strategies as st

from fumarole._simulation import SITES, START_S, Simulation, schedule
from fumarole_edge.recording import interleave
from fumarole_edge.sensor import Sensor
from fumarole_edge.stage import Stage
from fumarole_edge.station import Station
from fumarole_edge.updates import store, updater
from fumarole_edge.updates.self_test import USUAL_SENSOR, SelfTest, check_bundle
from fumarole_edge.updates.updater import Updater
from fumarole_shared import topics
from fumarole_shared.bundle import Bundle, Part, parse_bundle
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Health, Pick
from fumarole_shared.offers import CONTEXT, Offer, sign_offer, verify_offer
from fumarole_trainer.classifiers.training import bundle_from_recordings
from tests.support.mosquitto import wait_until
from tests.support.pushes import bundle_of, retained_for

CODE = "XX.MOT"
KEY = Ed25519PrivateKey.from_private_bytes(bytes(32))
OFFERS = topics.down(CODE, topics.OFFER)
OLD, NEW = bundle_of(1), bundle_of(2)


class InProcess:
    """A self-test that only reads the bundle, to spare a process for each case."""

    def __init__(self, path, code, sensor):
        self._path = path

    def passed(self):
        return bool(parse_bundle(self._path.read_bytes()))

    def stop(self):
        pass


class Rig:
    def __init__(self, folder):
        self.folder, self.retained, self.fetched = folder, {}, []
        folder.mkdir(exist_ok=True)
        (folder / "key").write_bytes(
            KEY.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
        )
        self.restart()
        self.offer(OLD, 10)
        self.run()
        assert self.updater.version == OLD.version

    def restart(self):
        self.station, self._subscribed = Station(CODE), set()
        self.station.attach(USUAL_SENSOR)
        self.updater = Updater(self.folder / "bundles", CODE, self.folder / "key", self.station)
        self.updater.start()

    def offer(self, bundle, sequence, key=KEY, **changes):
        self.retained |= retained_for(CODE, bundle, sequence, key, **changes)
        self._subscribed.discard(OFFERS)

    def run(self, turns=20):
        messages = []
        for _ in range(turns):
            new, self._subscribed = self.updater.topics - self._subscribed, self.updater.topics
            for topic in new & self.retained.keys():
                self.fetched.append(topic)
                self.updater.receive(topic, self.retained[topic])
            messages += self.updater.step()
        return messages


@pytest.fixture(autouse=True)
def quick_self_test(monkeypatch):
    monkeypatch.setattr(updater, "SelfTest", InProcess)


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path)


def test_a_download_resumes_after_a_restart(rig):
    rig.offer(NEW, 11)
    rig.fetched.clear()
    rig.run(3)
    assert rig.updater.notes == (f"fetching bundle {NEW.version}: 50%",)
    rig.restart()
    rig.run()
    chunks = [topic.rpartition("/")[2] for topic in rig.fetched if topic != OFFERS]
    assert (rig.updater.version, chunks, rig.updater.notes) == (NEW.version, ["0", "1", "2", "3"], ())


def test_chunks_that_a_power_cut_spoiled_are_fetched_again(rig):
    rig.offer(NEW, 11)
    rig.run(3)
    (partial,) = rig.folder.glob("bundles/*.partial")
    partial.write_bytes(bytes(partial.stat().st_size - 100))
    rig.restart()
    rig.run()
    assert rig.updater.version == NEW.version


def test_dying_at_any_write_leaves_a_good_bundle_and_the_push_goes_on(tmp_path, monkeypatch):
    for fatal in itertools.count():
        rig, calls = Rig(tmp_path / str(fatal)), itertools.count()

        def dying(function, fatal=fatal, calls=calls):
            def call(*arguments, **options):
                if next(calls) == fatal:
                    raise SystemExit
                return function(*arguments, **options)

            return call

        rig.offer(NEW, 11)
        with monkeypatch.context() as patch, suppress(SystemExit):
            for owner, name in ((os, "fsync"), (os, "replace"), (os, "unlink"), (store.Store, "add_chunk")):
                patch.setattr(owner, name, dying(getattr(owner, name)))
            rig.run()
            break
        rig.restart()
        assert rig.updater.version in (OLD.version, NEW.version)
        rig.run()
        assert rig.updater.version == NEW.version
    assert fatal > 15


@pytest.mark.parametrize(
    ("offer", "note"),
    [
        ({"key": Ed25519PrivateKey.generate()}, "signature is not the observatory's"),
        ({"station": "XX.LAV"}, "it is for XX.LAV"),
        ({"sequence": 9}, "older than one already taken"),
        ({"format": 2}, "needs a newer Fumarole"),
        ({"size": 2**30}, "over the limit"),
        ({"version": "0" * 12}, f"holds version {NEW.version}"),
        ({"sent": NEW.to_bytes()[:-9]}, "chunk 3 has"),
        ({"sent": NEW.to_bytes()[::-1]}, "not those that were signed"),
        ({"signed": NEW.to_bytes()[:-900]}, "not a Fumarole bundle"),
    ],
)
def test_a_bad_offer_is_reported_and_changes_nothing(rig, offer, note):
    rig.offer(NEW, **{"sequence": 11} | offer)
    for _ in range(2):
        rig.run()
        assert rig.updater.version == OLD.version
        assert note in rig.updater.notes[0]
        rig.restart()
    rig.offer(NEW, 12)
    rig.run()
    assert (rig.updater.version, rig.updater.notes) == (NEW.version, ())


def test_going_back_needs_a_new_offer_but_no_download(rig):
    rig.offer(NEW, 11)
    rig.run()
    rig.offer(OLD, 10)
    rig.run()
    assert rig.updater.version == NEW.version
    rig.fetched.clear()
    rig.offer(OLD, 12)
    rig.run()
    assert (rig.updater.version, rig.fetched) == (OLD.version, [OFFERS])


def test_a_new_bundle_that_raises_is_given_up_for_good(rig):
    rig.offer(NEW, 11)
    rig.run()
    rig.updater.fail(ValueError("shapes differ"))
    assert rig.updater.version == OLD.version
    rig.restart()
    rig.run()
    assert rig.updater.version == OLD.version
    assert "shapes differ" in rig.updater.notes[0]


def test_a_stage_that_keeps_raising_can_be_left_behind(rig, monkeypatch):
    class Broken(Stage):
        def advance(self, segment):
            raise ValueError

        finish = advance

    monkeypatch.setattr(
        "fumarole_edge.station.load_part",
        lambda bundle, name, *_: (name in bundle.parts and Broken()) or None,
    )
    rig.offer(NEW.with_part("templates", Part({})), 11)
    rig.run()
    messages = []
    for packet in interleave(Simulation(sites=SITES[:1]).record(schedule(), 40), 1):
        try:
            messages += rig.station.feed(packet)
        except ValueError as error:
            rig.updater.fail(error)
    assert rig.updater.version == OLD.version
    assert any(isinstance(message, Pick) for message in messages)


def test_a_proven_bundle_is_tried_again_after_a_restart(rig, monkeypatch):
    monkeypatch.setattr(updater, "TRIAL_S", -1)
    rig.run()
    rig.updater.fail(MemoryError())
    assert rig.updater.version is None
    rig.restart()
    assert rig.updater.version == OLD.version


@pytest.mark.parametrize(("clean", "survivor"), [(False, OLD), (True, NEW)])
def test_a_new_bundle_that_the_agent_keeps_dying_under_is_given_up(rig, clean, survivor):
    rig.offer(NEW, 11)
    rig.run()
    for _ in range(updater.TRIAL_STARTS):
        assert rig.updater.version == NEW.version
        if clean:
            rig.updater.close()
        rig.restart()
    assert rig.updater.version == survivor.version


@pytest.mark.parametrize("damaged", ["state.json", "*.zip"])
def test_damaged_files_are_fetched_again(rig, damaged):
    (path,) = (rig.folder / "bundles").glob(damaged)
    path.write_bytes(b"\0" * 50)
    rig.restart()
    assert rig.updater.version is None
    assert rig.updater.notes
    rig.run()
    assert (rig.updater.version, rig.updater.notes) == (OLD.version, ())


def test_a_full_disk_only_delays_the_push(rig, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(updater, "DISK_RETRY_S", 0.3)
    rig.offer(NEW, 11)
    with monkeypatch.context() as patch:
        patch.setattr(store.Store, "add_chunk", full)
        rig.run(2)
    assert rig.updater.notes == ("cannot store bundles: No space left on device",)
    wait_until(lambda: rig.run() or rig.updater.version == NEW.version)


def test_the_switch_drops_no_sample(rig):
    rig.offer(Bundle({"settings": Part({"lta_s": 9.0})}), 11)
    simulation, messages = Simulation(sites=SITES[:1]), []
    events = list(itertools.islice(schedule(labels=["VT"]), 4))
    for packet in interleave(simulation.record(events, 180), 1):
        messages += rig.station.feed(packet)
        if packet.start_s == START_S + 85:
            messages += rig.run()
    assert rig.updater.version not in (OLD.version, None)
    minute = next(each for each in messages if isinstance(each, Health) and each.time_s == START_S + 60)
    assert (minute.data_s, minute.gaps) == (pytest.approx(60), 0)
    picks_s = np.array([each.time_s for each in messages if isinstance(each, Pick)])
    assert all(np.abs(picks_s - simulation.arrival_s(event, SITES[0])).min() < 0.1 for event in events)


@pytest.mark.parametrize("rate_hz", [20, 75.19, 250])
def test_the_defaults_pass_the_self_test(rate_hz):
    check_bundle(OLD, CODE, Sensor(("EHZ",), rate_hz))


def band(low_hz, threshold):
    return {"bands": [{"low_hz": low_hz, "high_hz": 2 * low_hz, "sta_s": 0.05, "threshold": threshold}]}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (band(0.001, 900), "misses a strong test event"),
        (band(30, 4), "Hz"),
        ({"lta": 3}, "not valid"),
    ],
)
def test_the_self_test_refuses_settings_that_do_not_fit(settings, cause):
    with pytest.raises(FumaroleError, match=cause):
        check_bundle(Bundle({"settings": Part(settings)}), CODE, Sensor(("EHZ",), 50))


def test_the_self_test_refuses_a_classifier_that_needs_a_higher_rate():
    simulation = Simulation(sites=SITES[:1])
    events = itertools.islice(schedule(every_s=200, labels=("VT", "LP")), 8)
    bundle = bundle_from_recordings((event.label, simulation.record_event(event)) for event in events)
    check_bundle(bundle, CODE, USUAL_SENSOR)
    with pytest.raises(FumaroleError, match=r"classifier needs \d+ Hz, and the sensor gives 20"):
        check_bundle(bundle, CODE, Sensor(("BHZ",), 20))


def test_the_self_tests_process_tells_the_cause(tmp_path):
    (tmp_path / "b").write_bytes(Bundle({"settings": Part(band(0.001, 900))}).to_bytes())
    with pytest.raises(FumaroleError, match="misses a strong test event"):
        wait_until(SelfTest(tmp_path / "b", CODE, USUAL_SENSOR).passed)


@pytest.mark.parametrize(("number", "cause"), [(signal.SIGKILL, "crashed"), (signal.SIGALRM, "took over")])
def test_a_self_test_that_dies_or_runs_out_of_time_fails(tmp_path, number, cause):
    os.mkfifo(tmp_path / "hangs")
    test = SelfTest(tmp_path / "hangs", CODE, USUAL_SENSOR)
    test._process.send_signal(number)
    with pytest.raises(FumaroleError, match=cause):
        wait_until(test.passed)


@given(st.binary(max_size=200), st.integers(0, 250))
def test_no_bytes_but_the_signed_ones_pass_for_an_offer(junk, place):
    offer = Offer(1, CODE, 5, "0" * 12, "0" * 64, 10)
    signed = sign_offer(offer, KEY)
    for payload in (signed[:place] + junk + signed[place + 1 :], KEY.sign(CONTEXT + junk) + junk):
        with suppress(FumaroleError):
            assert (verify_offer(payload, KEY.public_key()), payload) == (offer, signed)
