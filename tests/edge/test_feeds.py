import socket
import time
from dataclasses import replace

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.clients.seedlink import Client

from fumarole._broker import LOOPBACK, free_port
from fumarole._play.ring import build_ring
from fumarole._play.seedlink import serving
from fumarole._play.timeline import Clock, stretches
from fumarole._play.udp import format_datagram, send_datagrams
from fumarole._simulation import SITES, START_S, Simulation, schedule
from fumarole_edge.feeds import folder, seedlink
from fumarole_edge.feeds.opening import open_feed
from fumarole_edge.feeds.settings import FeedSettings
from fumarole_edge.feeds.udp import parse_datagram
from fumarole_edge.recording import interleave
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import encode_records, write_mseed
from fumarole_shared.packets import Packet
from tests.support.mosquitto import wait_until

CODE = "XX.MOT"
NETWORK = Simulation(sites=SITES[:2]).record(schedule(), 120)
TRACES = NETWORK[:3]
RING = build_ring(stretches(NETWORK))


@pytest.fixture
def opened():
    feeds = []

    def open_one(resume_s=None, **settings):
        feeds.append(open_feed(FeedSettings(**settings), CODE, resume_s))
        return feeds[-1]

    yield open_one
    for feed in feeds:
        feed.close()


def read_until(feed, end_s, channels=3):
    packets = []

    def complete():
        packets.extend(feed.read(0.01))
        return len({packet.channel for packet in packets if packet.end_s > end_s - 0.001}) == channels

    wait_until(complete, "the feed's samples")
    return packets


def assert_exact(packets, traces=TRACES):
    for trace in traces:
        own = [packet for packet in packets if packet.channel == trace.channel]
        assert own[0].start_s == pytest.approx(trace.start_s, abs=1e-3)
        assert np.array_equal(np.concatenate([packet.samples for packet in own]), trace.samples)


class Played(Clock):
    """Stands still where a test puts it."""

    def __init__(self, played_s):
        super().__init__(speed=1000)
        self.now_s = played_s

    def played_s(self):
        return self.now_s


@pytest.mark.parametrize("v4", [False, True])
def test_seedlink_resumes_after_a_lost_connection_with_no_gap_or_repeat(opened, v4):
    port = free_port()
    with serving(LOOPBACK, port, RING, Played(60), v4):
        feed = opened(START_S, url=f"seedlink://{LOOPBACK}:{port}")
        packets = read_until(feed, START_S + 40)
    wait_until(lambda: feed.problem)
    with serving(LOOPBACK, port, RING, Played(120), v4):
        packets += read_until(feed, START_S + 120)
        assert feed.problem is None
    assert_exact(packets)


@pytest.mark.parametrize("v4", [False, True])
def test_seedlink_catches_up_from_a_time_on_the_chosen_channels(opened, v4):
    with serving(LOOPBACK, 0, RING, Played(120), v4) as port:
        feed = opened(START_S + 70, url=f"seedlink://{LOOPBACK}:{port}", channels=("ehz",))
        packets = read_until(feed, START_S + 120, channels=1)
    assert {packet.channel for packet in packets} == {"EHZ"}
    assert packets[0].start_s <= START_S + 70 < packets[0].end_s


def test_seedlink_gives_up_a_resume_point_that_the_digitizer_never_reaches(opened, monkeypatch):
    monkeypatch.setattr(seedlink, "IDLE_S", 0.5)
    clock = Played(0)
    with serving(LOOPBACK, 0, RING, clock) as port:
        feed = opened(START_S + 1e6, url=f"seedlink://{LOOPBACK}:{port}")
        wait_until(lambda: setattr(clock, "now_s", (clock.now_s + 0.5) % 120) or feed.read(0.01))


def test_seedlink_says_what_it_waits_for(opened):
    with serving(LOOPBACK, 0, RING, Played(0)) as port:
        feed = opened(url=f"seedlink://{LOOPBACK}:{port}", station="XX.NONE")
        wait_until(lambda: feed.problem.count(": "))
    assert feed.problem.startswith(f"waiting for XX.NONE from seedlink://{LOOPBACK}:{port}: ")


def test_obspy_reads_the_seedlink_server():
    start = obspy.UTCDateTime(START_S)
    with serving(LOOPBACK, 0, RING, Played(120)) as port:
        client = Client(LOOPBACK, port, timeout=60)
        stream = client.get_waveforms("XX", "MOT", "", "EH?", start + 10, start + 50).merge()
        assert client.get_info(level="station") == [("XX", "LAV"), ("XX", "MOT")]
    for trace in TRACES:
        assert np.array_equal(stream.select(channel=trace.channel)[0].data, trace.samples[1000:5001])


def test_playing_cuts_long_silences_and_can_move_to_the_present():
    later = replace(TRACES[0], start_s=START_S + 1e8)
    assert [zero_s for zero_s, _ in stretches([later, TRACES[0]])] == [START_S, later.start_s - 130]
    assert [run[0].start_s for _, run in stretches([later, TRACES[0]], present_s=5.0)] == [5, 135]


def test_a_shakes_datagram_is_read():
    channel, start_s, samples = parse_datagram(b"{'EHZ', 1700000000.125, 101, -7, 33}")
    assert (channel, start_s, samples.tolist()) == ("EHZ", 1700000000.125, [101, -7, 33])


@pytest.mark.parametrize(
    "data",
    [b"TERM", b"", b"{'EHZ', 1.0}", b"{'EHZ', nan, 1}", b"{'EHZ', 1.0, 1,, 2}", b"{'EHZ', 1e99, 1}"],
)
def test_other_datagrams_are_ignored(data):
    assert parse_datagram(data) is None


@given(st.lists(st.integers(-(2**31), 2**31 - 1), min_size=1, max_size=50), st.data())
def test_any_counts_survive_a_datagram_and_no_damage_raises(counts, data):
    datagram = format_datagram(Packet(CODE, "EHZ", START_S, 100, np.array(counts)))
    assert parse_datagram(datagram).samples.tolist() == counts
    cut = data.draw(st.integers(0, len(datagram)))
    parsed = parse_datagram(datagram[:cut] + data.draw(st.binary(max_size=9)) + datagram[cut + 1 :])
    assert parsed is None or (0 <= parsed.start_s < 7e9 and len(parsed.samples))


@pytest.mark.parametrize("rate_hz", [50, 75.19, 100])
def test_udp_finds_the_rate_and_loses_nothing_meanwhile(opened, rate_hz):
    traces, port = Simulation(sites=SITES[:1], rate_hz=rate_hz).record([], 6), free_port()
    feed = opened(url=f"udp://{LOOPBACK}:{port}")
    send_datagrams(stretches(traces), LOOPBACK, port, speed=1e6)
    packets = read_until(feed, traces[0].end_s - 0.01)
    assert_exact(packets, traces)
    assert packets[-1].rate_hz == pytest.approx(rate_hz, rel=5e-4)


def test_udp_gives_no_channel_a_head_start(opened):
    port = free_port()
    feed = opened(url=f"udp://{LOOPBACK}:{port}")
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for packet in interleave(TRACES, 0.25):
            sender.sendto(format_datagram(packet), (LOOPBACK, port))
            if first := feed.read(5):
                break
    assert [packet.channel for packet in first[:3]] == ["EHZ", "EHN", "EHE"]


def test_udp_corrects_and_reports_a_wrong_rate(opened):
    port = free_port()
    feed = opened(url=f"udp://{LOOPBACK}:{port}", rate_hz=50)
    send_datagrams(stretches([TRACES[0].part(0, 500)]), LOOPBACK, port, speed=1e6)
    assert read_until(feed, START_S + 5, channels=1)[-1].rate_hz == 100
    assert feed.problem == "rate_hz is 50, but datagrams come at 100 Hz"


def test_udp_does_not_mix_two_digitizers_nor_take_losses_for_a_new_rate(opened):
    port = free_port()
    feed = opened(url=f"udp://{LOOPBACK}:{port}", rate_hz=100)
    sent = [packet for index, packet in enumerate(interleave([TRACES[0].part(0, 900)], 0.25)) if index % 3]
    with socket.socket(type=socket.SOCK_DGRAM) as own, socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.2", 0))
        for packet in sent:
            own.sendto(format_datagram(packet), (LOOPBACK, port))
            other.sendto(format_datagram(replace(packet, samples=-packet.samples)), (LOOPBACK, port))
    packets = read_until(feed, START_S + 9, channels=1)
    assert_exact(packets, [replace(sent[0], samples=np.concatenate([each.samples for each in sent]))])
    assert {packet.rate_hz for packet in packets} == {100}
    assert "127.0.0.2 is ignored" in feed.problem


def sds_path(root, trace, day):
    network, name = trace.station.split(".")
    return root / f"2024/{network}/{name}/{trace.channel}.D/{trace.station}..{trace.channel}.D.2024.{day:03}"


def test_an_sds_archive_is_followed_through_half_records_and_midnight(opened, tmp_path):
    traces = [replace(trace, start_s=START_S + 2 * 86_400 - 60) for trace in NETWORK]
    rests = {}
    for trace in traces:
        write_mseed(sds_path(tmp_path, trace, 1), [replace(trace, start_s=START_S)])
        path = write_mseed(sds_path(tmp_path, trace, 2), [trace.part(0, 6000)])
        rests[path] = path.read_bytes()[3000:]
        path.write_bytes(path.read_bytes()[:3000])
    feed = opened(path=tmp_path)
    packets = read_until(feed, traces[0].start_s + 10)
    for trace, (path, rest) in zip(traces, rests.items(), strict=True):
        with path.open("ab") as file:
            file.write(rest)
        write_mseed(sds_path(tmp_path, trace, 3), [trace.part(6000, 12_000)])
    assert_exact(packets + read_until(feed, traces[0].end_s), traces[:3])
    assert not feed.finished


@pytest.mark.parametrize("first_samples", [2000, 6000, 10_000])
def test_a_file_that_is_replaced_is_read_from_its_start(opened, tmp_path, first_samples):
    write_mseed(tmp_path / "latest.mseed", [TRACES[0].part(0, first_samples)])
    feed = opened(path=tmp_path)
    packets = read_until(feed, START_S + first_samples / 100, channels=1)
    write_mseed(tmp_path / "latest.mseed", [TRACES[0].part(first_samples, 12_000)])
    assert_exact(packets + read_until(feed, START_S + 120, channels=1), TRACES[:1])


def test_a_file_of_whole_traces_comes_abreast_from_the_resume_point_and_ends(opened, tmp_path):
    feed = opened(START_S + 50, path=write_mseed(tmp_path / "all.mseed", NETWORK))
    starts_s = [packet.start_s for packet in read_until(feed, START_S + 120)]
    assert starts_s == sorted(starts_s)
    assert START_S + 40 < starts_s[0] <= START_S + 50
    assert feed.read(0) == []
    assert feed.finished


def test_damage_and_strange_files_cost_only_themselves(opened, tmp_path):
    records = list(encode_records(TRACES[0]))
    (tmp_path / "z.mseed").write_bytes(b"".join([*records[:5], b"\xff" * 333, *records[5:]]))
    (tmp_path / "notes.txt").write_text("changed the battery")
    (tmp_path / "empty").touch()
    assert_exact(read_until(opened(path=tmp_path), START_S + 120, channels=1), TRACES[:1])


def test_a_channel_waits_for_the_files_of_the_others(opened, tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "HOLD_S", 1e9)
    write_mseed(tmp_path / "first", [trace.part(0, 1000) for trace in TRACES])
    feed = opened(path=tmp_path)
    packets = read_until(feed, START_S + 10)
    write_mseed(tmp_path / "z", [TRACES[0].part(1000, 12_000)])
    packets += read_until(feed, START_S + 20, channels=1)
    time.sleep(folder.POLL_S)
    packets += [packet for _ in range(20) for packet in feed.read(0)]
    assert packets[-1].start_s < START_S + 40  # the aligner would give the others up after 30 s
    write_mseed(tmp_path / "ne", [trace.part(1000, 12_000) for trace in TRACES[1:]])
    assert_exact(packets + read_until(feed, START_S + 120))


def test_a_folder_that_goes_away_is_reported_and_not_read_twice(opened, tmp_path):
    share = write_mseed(tmp_path / "share" / "first", [TRACES[0].part(0, 6000)]).parent
    feed = opened(path=share)
    packets = read_until(feed, START_S + 60, channels=1)
    share.rename(tmp_path / "away")
    wait_until(lambda: feed.read(0.01) or "no such" in (feed.problem or "").lower())
    time.sleep(folder.POLL_S)
    feed.read(0)
    write_mseed(tmp_path / "away" / "second", [TRACES[0].part(6000, 12_000)]).parent.rename(share)
    assert_exact(packets + read_until(feed, START_S + 120, channels=1), TRACES[:1])


def test_a_folder_says_what_it_holds_instead(opened, tmp_path):
    feed = opened(path=write_mseed(tmp_path / "other.mseed", NETWORK[3:4]).parent)
    wait_until(lambda: feed.read(0.01) or feed.problem.endswith("it holds XX.LAV EHZ"))
    with pytest.raises(FumaroleError, match=r"holds no XX\.MOT, but XX\.LAV EHZ"):
        opened(path=tmp_path / "other.mseed").read(0)
