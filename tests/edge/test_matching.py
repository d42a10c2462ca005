"""The matched filter inside a station, on made-up events at known times."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample

from fumarole_edge.matching.capacity import template_capacity
from fumarole_edge.matching.stage import Matcher, load
from fumarole_edge.recording import interleave, run_recording
from fumarole_edge.sensor import Sensor
from fumarole_edge.station import Station
from fumarole_shared.bundle import Bundle
from fumarole_shared.messages import Health, Match, Summary
from fumarole_shared.packets import Packet
from fumarole_shared.signal.filters import butterworth, filtered
from fumarole_shared.templates import Bank, Family, Layout, pack_templates, read_banks, read_families

CHANNELS = ("EHZ", "EHN", "EHE")
AFTER_S = np.arange(800) / 100 - 0.5
WAVES = filtered(np.random.default_rng(11).normal(size=(30, 800)), butterworth(2, 14, 100)).reshape(
    10, 3, 800
)
WAVES *= (AFTER_S >= 0) * np.exp(-AFTER_S / 3)
NAMES = tuple("ABCDEFGHIJ")
STACKS = filtered(WAVES.reshape(30, 800), butterworth(1, 15, 100)).reshape(WAVES.shape)
PART = pack_templates(
    [Family(name, "LP", 5, {"XX.A": 0.0}) for name in NAMES],
    {"XX.A": Bank(Layout(CHANNELS, 100.0, (1.0, 15.0), NAMES, (0.5,) * 10), STACKS)},
)
BUNDLE = Bundle({"templates": PART})
WEAK, STRONG = 1.0, 60


def record(*events, duration_s=130):
    """Each event is an onset, a family's index and a size, in noise of one count."""
    samples = np.random.default_rng(12).normal(size=(3, duration_s * 100))
    for onset_s, family, size in events:
        first, late = divmod((onset_s - 0.5) * 100, 1)
        turns = np.exp(-2j * np.pi * np.fft.rfftfreq(1024) * late)
        samples[:, int(first) :][:, :1024] += size * np.fft.irfft(np.fft.rfft(WAVES[family], 1024) * turns)
    return samples + 5000


def packets(samples, rate_hz=100.0, channels=CHANNELS):
    return [Packet("XX.A", code, 0.0, rate_hz, row) for code, row in zip(channels, samples, strict=True)]


def run(traces, kind=Match, packet_s=20.0, bundle=BUNDLE):
    messages = run_recording(Station("XX.A", bundle=bundle), traces, packet_s)
    return [each for each in messages if isinstance(each, kind)]


def test_a_match_gives_family_class_amplitude_and_a_sub_sample_onset():
    (match,) = run(packets(record((60.0037, 4, STRONG))))
    assert (match.family, match.label) == ("E", "LP")
    assert match.time_s == pytest.approx(60.0037, abs=0.0005)
    assert match.correlation > 0.99
    assert match.relative_amplitude == pytest.approx(STRONG, rel=0.03)


def test_each_event_makes_one_detection_whether_or_not_it_triggers():
    traces = packets(record((40, 1, WEAK), (80, 2, STRONG)))
    (triggered,) = run(traces, Summary, bundle=None)
    weak, strong = run(traces)
    assert weak.detection_s == weak.time_s == pytest.approx(40, abs=0.01)
    assert strong.detection_s == triggered.time_s
    assert [each.time_s for each in run(traces, Summary)] == [weak.time_s, triggered.time_s]


def test_every_phase_of_the_hop_is_searched_in_time_and_whatever_the_packets():
    onsets_s = 20 + 13.87 * np.arange(14)
    traces = packets(record(*((onset_s, 0, 3) for onset_s in onsets_s), duration_s=220))
    station, found = Station("XX.A", bundle=BUNDLE), []
    station.attach(Sensor(CHANNELS, 100.0))
    for packet in interleave(traces, 0.25):
        found += [(each, packet.end_s) for each in station.feed(packet) if isinstance(each, Match)]
    assert [match.time_s for match, _ in found] == pytest.approx(onsets_s, abs=0.005)
    assert max(sent_s - (match.time_s + 7.5) for match, sent_s in found) <= 5
    assert [match for match, _ in found] == run(traces, packet_s=61.3) == run(traces, packet_s=0.07)


def test_the_shortcuts_keep_the_exact_paths_matches():
    traces = packets(record(*((20 + 12.31 * n, n % 10, 0.9 + 0.2 * n) for n in range(15)), duration_s=220))
    station = Station("XX.A")
    station.add(Matcher(read_banks(PART)["XX.A"], read_families(PART), exact=True))
    exact = [each for each in run_recording(station, traces) if isinstance(each, Match)]
    assert len(exact) >= 14 and run(traces) == exact


def test_the_threshold_rises_with_noise_that_resembles_the_template():
    tone = np.sin(2 * np.pi * 3 * AFTER_S) * (AFTER_S > 0) * np.exp(-AFTER_S / 3)
    bank = Bank(Layout(("EHZ",), 100.0, (1.0, 15.0), ("A",), (0.5,)), tone[None, None])
    bundle = Bundle({"templates": pack_templates([Family("A", None, 2, {})], {"XX.A": bank})})
    tremor = record()[:1] + 3 * np.sin(2 * np.pi * 3 * np.arange(13000) / 100)
    assert run(packets(tremor, channels=["EHZ"]), bundle=bundle) == []


def test_a_dead_channel_costs_nothing():
    samples = record((60, 3, STRONG))
    samples[1, 3000:] = 5000
    samples[2, 5900:6300] = np.nan
    (match,) = run(packets(samples))
    assert match.correlation > 0.99


def test_nothing_matches_across_a_gap_and_a_few_lost_samples_do_not_matter():
    traces = packets(record((60, 3, STRONG), (100, 5, STRONG)))
    spans = ((0, 6200), (6500, 10200), (10202, 13000))
    assert [each.family for each in run([t.part(*span) for t in traces for span in spans])] == ["F"]


@pytest.mark.parametrize("width", [1, 12, 3000])
def test_spikes_and_steps_match_not_even_a_brief_template(width):
    pulse = filtered(np.eye(1, 800, 50)[0], butterworth(1, 15, 100)) + STACKS[0, 0] * 0.1
    bank = Bank(Layout(("EHZ",), 100.0, (1.0, 15.0), ("A",), (0.5,)), pulse[None, None])
    bundle = Bundle({"templates": pack_templates([Family("A", None, 2, {})], {"XX.A": bank})})
    samples = record()[:1]
    samples[:, 6000 : 6000 + width] += 1e5
    assert run(packets(samples, channels=["EHZ"]), bundle=bundle) == []


@pytest.mark.parametrize(
    ("rate_hz", "channels", "note"),
    [(50.0, CHANNELS, "resampled"), (250.0, CHANNELS, "resampled"), (100.0, ("HHZ",), "only the vertical")],
)
def test_another_sensor_still_matches_and_says_so(rate_hz, channels, note):
    samples = resample(record((60, 4, STRONG))[: len(channels)], round(130 * rate_hz), axis=1)
    traces = packets(samples, rate_hz, channels)
    (match,) = run(traces)
    assert match.family == "E" and match.time_s == pytest.approx(60, abs=0.01)
    assert note in " ".join(run(traces, Health)[0].notes)


def test_a_doubtful_clock_is_passed_on():
    (match,) = run([replace(trace, clock_ok=False) for trace in packets(record((60, 4, STRONG)))])
    assert not match.clock_ok


@pytest.mark.parametrize("switch_s", [58, 63, 68.5, 70, 75])
def test_a_change_of_bundle_neither_loses_nor_doubles_a_match(switch_s):
    station, messages = Station("XX.A", bundle=BUNDLE), []
    station.attach(Sensor(CHANNELS, 100.0))
    for packet in interleave(packets(record((60, 4, 3))), 0.5):
        messages += station.feed(packet)
        if (packet.channel, packet.start_s) == ("EHE", switch_s):
            messages += station.use(BUNDLE)
    assert [each.family for each in messages if isinstance(each, Match)] == ["E"]


def test_a_station_that_falls_behind_sheds_idle_templates_says_so_and_recovers():
    events = (30, 9, STRONG), (70, 9, STRONG), (90, 8, STRONG), (150, 8, STRONG)
    loads = {50: [3.0], 125: [0.1] * 3}
    station, messages = Station("XX.A", bundle=BUNDLE), []
    station.attach(Sensor(CHANNELS, 100.0))
    for packet in interleave(packets(record(*events, duration_s=190)), 5):
        for load_now in loads.pop(packet.start_s, []):
            station.adapt(load_now)
        messages += station.feed(packet)
    assert [round(each.time_s) for each in messages if isinstance(each, Match)] == [30, 70, 150]
    assert [round(each.time_s) for each in messages if isinstance(each, Summary)] == [30, 70, 90, 150]
    _, short, recovered = (each for each in messages if isinstance(each, Health))
    assert (short.templates, short.templates_shed) == (2, 8) and "8 of 10" in short.notes[-1]
    assert (recovered.templates, recovered.templates_shed, recovered.notes) == (10, 0, ())


def test_a_station_finds_its_bank_without_a_network_code_and_no_other():
    assert load(PART, ".A") is not None
    assert load(PART, "XX.B") is None


def test_any_test_machine_carries_hundreds():
    assert template_capacity(100.0, 3) >= 100
