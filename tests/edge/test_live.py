import time
from dataclasses import replace
from itertools import takewhile

import msgspec
import numpy as np
import pytest

from fumarole._simulation import SITES, START_S, Simulation, schedule
from fumarole_edge import clock
from fumarole_edge.delivery.ledger import Ledger, Progress
from fumarole_edge.delivery.raw_ring import RawRing
from fumarole_edge.live import catch_up as catch_up_module
from fumarole_edge.live.catch_up import CatchUp
from fumarole_edge.live.channels import ChannelWatch
from fumarole_edge.live.detector import LiveDetector
from fumarole_edge.recording import interleave
from fumarole_edge.stage import Stage
from fumarole_edge.station import Station
from fumarole_shared.files.mseed import read_mseed
from fumarole_shared.messages import Episode, Health, Pick
from fumarole_shared.packets import Packet

CODE = SITES[0].code


@pytest.fixture(scope="module")
def traces():
    events = takewhile(lambda event: event.time_s < START_S + 1400, schedule(every_s=25))
    return Simulation(SITES[:1], rate_hz=50).record(events, 1500)


def run(tmp_path, packets, progress, station=None):
    catch_up = CatchUp(progress)
    detector = LiveDetector(station or Station(CODE), catch_up, RawRing(tmp_path, 0), lambda error: [])
    wanted = [each for each in packets if each.end_s > (catch_up.resume_s or -np.inf)]
    return [message for packet in wanted for message in detector.process([packet])], detector


def identities(messages):
    return sorted((type(each).__name__, each.time_s) for each in messages)


def packet(channel="EHZ", start_s=START_S, rate_hz=100.0):
    return Packet(CODE, channel, start_s, rate_hz, np.arange(round(rate_hz)))


def test_restarts_neither_lose_nor_repeat_a_message(tmp_path, traces):
    whole, _ = run(tmp_path, interleave(traces, 2.0), Progress())
    onsets = [each.time_s for each in whole if isinstance(each, Pick) and each.time_s > START_S + 1000]
    # In mid-event, just after a pick, during the catch-up itself, and with other packets each time.
    stops_s = [START_S + 70, onsets[0] + 0.2, onsets[0] - 300, onsets[3] + 4, np.inf]
    pieces, saved = [], Ledger().encode()
    for stop_s, packet_s in zip(stops_s, (2.0, 0.5, 3.0, 7.0, 2.0), strict=True):
        ledger = msgspec.msgpack.decode(saved, type=Ledger)
        packets = [each for each in interleave(traces, packet_s) if each.start_s < stop_s]
        pieces += run(tmp_path, packets, ledger.progress)[0]
        saved = ledger.encode()
    assert len(onsets) > 10
    assert identities(pieces) == identities(whole)
    assert [each for each in pieces if isinstance(each, Pick)] == [
        each for each in whole if isinstance(each, Pick)
    ]


def test_restarts_in_a_real_swarm_give_the_same_detections(tmp_path, data):
    real = read_mseed(data / "st_helens_2004" / "waveforms" / "UW.YEL..EHZ.mseed")
    packets, progress = list(interleave(real, 5.0)), Progress()
    whole, _ = run(tmp_path, packets, Progress())
    pieces = [each for stop in (233, 391, 540, None) for each in run(tmp_path, packets[:stop], progress)[0]]
    assert len(whole) > 200
    assert identities(pieces) == identities(whole)


def test_data_from_long_before_the_stop_is_not_taken_for_a_repeat(tmp_path, traces):
    catch_up = CatchUp(progress := Progress(START_S + 86_400))
    pick = Pick(START_S, "P", 0.1, 5.0, START_S)
    assert catch_up.sift(packet(), [pick]) == [pick]
    assert progress.position_s == START_S + 1


def test_a_place_in_the_future_is_not_waited_for(monkeypatch):
    monkeypatch.setattr(catch_up_module, "host_is_synchronised", lambda: True)
    assert CatchUp(Progress(time.time() + 1e6)).resume_s is None


def test_tremor_that_a_restart_lost_sight_of_is_ended():
    progress = Progress(START_S, open_episode=Episode(START_S - 5000, None, 80.0))
    catch_up = CatchUp(progress)
    sent = [each for step in range(-900, 200) for each in catch_up.sift(packet(start_s=START_S + step), [])]
    assert sent == [Episode(START_S - 5000, START_S, 80.0)]
    assert progress.open_episode is None


def test_a_failing_stage_costs_a_warm_up_and_is_reported(tmp_path, traces):
    class Faulty(Stage):
        def advance(self, segment):
            if 0 <= segment.time_at(segment.count) - (START_S + 200) < 0.4:
                raise ZeroDivisionError("a bug")
            return []

    (station := Station(CODE)).add(Faulty())
    messages, detector = run(
        tmp_path, interleave([each.part(0, 25_000) for each in traces], 2.0), Progress(), station
    )
    assert "a bug" in detector.problem
    assert any(isinstance(each, Pick) and each.time_s > START_S + 210 for each in messages)


def test_the_load_reaches_the_stages(tmp_path, traces):
    (station := Station(CODE)).add(stage := Stage())
    stage.adapt = (loads := []).append
    run(tmp_path, interleave([each.part(0, 5000) for each in traces], 2.0), Progress(), station)
    assert len(loads) == 3
    assert all(0 < load < 1 for load in loads)


def test_the_sensor_follows_the_channels_that_come():
    watch = ChannelWatch()

    def play(channels, first_s, stop_s):
        times = START_S + np.arange(first_s, stop_s)
        return [each for at in times for code in channels for each in watch.admit([packet(code, at)])]

    admitted = play(["ENZ", "ENN", "ENE", "EHZ", "HDF"], 0, 5)
    assert [(each.channel, each.start_s - START_S) for each in admitted] == [("EHZ", at) for at in range(5)]
    play(["EHZ", "EHN", "EHE"], 5, 7)
    assert watch.sensor.channels == ("EHZ", "EHN", "EHE")
    play(["HHZ"], 7, 700)
    assert watch.sensor.channels == ("HHZ",)


def test_a_feed_without_a_seismometer_says_so():
    watch = ChannelWatch()
    assert not watch.admit([packet("HDF", START_S + at) for at in range(4)])
    assert "HDF at 100 Hz" in watch.problem


@pytest.mark.parametrize(
    ("synchronised", "fresh", "offset_s", "problem"),
    [
        (False, True, -time.time() + 1000, "never set"),
        (False, True, 3600, None),
        (True, False, 3600, "ahead of"),
        (True, False, -3600, None),
        (True, True, -3600, "behind"),
        (True, True, -1, None),
    ],
    ids=["1970", "no second opinion", "ahead", "backlog", "behind", "right"],
)
def test_doubtful_clocks(monkeypatch, synchronised, fresh, offset_s, problem):
    monkeypatch.setattr(clock, "host_is_synchronised", lambda: synchronised)
    check = clock.ClockCheck(fresh)
    (marked,) = check.mark([packet(start_s=time.time() + offset_s)])
    assert marked.clock_ok == (problem is None)
    assert problem in check.problem if problem else check.problem is None


def test_a_start_in_1970_marks_its_picks_and_then_goes_on(tmp_path, traces):
    early = [replace(each.part(0, 10_000), start_s=30.0) for each in traces]
    later = [each.part(10_000, 20_000) for each in traces]
    packets = clock.ClockCheck(False).mark([*interleave(early, 2.0), *interleave(later, 2.0)])
    messages, _ = run(tmp_path, packets, progress := Progress())
    for kind in (Pick, Health):
        marks = {(each.time_s > 1e9, each.clock_ok) for each in messages if isinstance(each, kind)}
        assert marks == {(False, False), (True, True)}
    assert progress.position_s == START_S + 400
