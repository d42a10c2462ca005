import numpy as np
import obspy
import pytest

from fumarole_edge.delivery.cutting import cut_snippet
from fumarole_edge.delivery.ledger import Ledger
from fumarole_edge.delivery.raw_ring import RawRing
from fumarole_edge.delivery.requests import RequestDesk
from fumarole_edge.recording import interleave
from fumarole_shared.messages import SnippetRequest
from fumarole_shared.packets import Packet
from fumarole_shared.snippets import unpack_snippet

T = 1.7e9
SAMPLES = np.random.default_rng(0).integers(-500, 500, (3, 90_000), dtype=np.int32)
TRACES = [
    Packet("XX.LONGNAME", code, T, 50.0, row)
    for code, row in zip(("EHZ", "EHN", "EHE"), SAMPLES, strict=True)
]


def ring_of(folder, cap_bytes=1e9):
    ring = RawRing(folder, cap_bytes)
    for packet in interleave(TRACES, 4.0):
        ring.add(packet)
    return ring


@pytest.mark.parametrize(
    "start_s", [10, 290, 1490, 1700], ids=["file", "two files", "file and memory", "memory"]
)
def test_answers_are_the_samples_that_came(tmp_path, start_s):
    snippet = ring_of(tmp_path).answer(SnippetRequest(T + start_s, T + start_s + 20))
    assert (snippet.time_s, snippet.channels, snippet.detection_s) == (
        T + start_s,
        ("EHZ", "EHN", "EHE"),
        None,
    )
    assert np.array_equal(unpack_snippet(snippet), SAMPLES[:, start_s * 50 :][:, :1000])


def test_the_oldest_goes_first_and_the_rest_outlives_a_restart(tmp_path):
    ring_of(tmp_path, 200_000).write()
    assert 100_000 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 200_000
    ring = RawRing(tmp_path, 200_000)
    assert ring.answer(SnippetRequest(T + 10, T + 20)) is None
    assert ring.answer(SnippetRequest(T + 1700, T + 1710)).length == 500
    (trace,) = obspy.read(max(tmp_path.iterdir())).select(channel="EHZ")
    assert np.array_equal(trace.data, SAMPLES[0, -15_000:])


def test_damaged_files_and_an_unusable_folder_stop_nothing(tmp_path):
    ring = ring_of(tmp_path / "raw")
    first, second, *_ = sorted((tmp_path / "raw").iterdir())
    first.write_bytes(b"")
    second.write_bytes(second.read_bytes()[:5000])
    assert ring.answer(SnippetRequest(T + 295, T + 305)).time_s == T + 300
    assert "cannot be kept" in ring_of(first / "raw").problem


def test_a_gap_is_bridged_only_if_it_is_short():
    def cut(missing):
        packets = [
            TRACES[0].part(0, 100),
            TRACES[0].part(100 + missing, 2000),
            TRACES[1],
            TRACES[2].part(0, 200),
        ]
        snippet = cut_snippet(packets, SnippetRequest(T, T + 10))
        return snippet.time_s, snippet.length, snippet.channels

    assert cut(1) == (T, 500, ("EHZ",))
    assert cut(50) == (T + 3, 350, ("EHZ",))


def test_a_request_waits_for_its_data_and_is_answered_once(tmp_path):
    desk = RequestDesk(ring_of(tmp_path), ledger := Ledger())
    requests = [SnippetRequest(T + 100, T + 1e6), SnippetRequest(T - 50, T - 40)]
    desk.add(requests)
    assert not list(desk.answers(T + 200))
    assert [snippet.length for snippet in desk.answers(T + 220)] == [120 * 50]
    desk.add(requests)
    assert not list(desk.answers(T + 220))
    assert ledger.lost == {"request_without_data": 1}
