"""The station's core on made-up records, whose onsets and faults are known."""

from dataclasses import replace

import numpy as np
import pytest

from fumarole_edge.recording import interleave, run_recording
from fumarole_edge.sensor import choose_sensor
from fumarole_edge.settings import DetectionSettings
from fumarole_edge.station import Station
from fumarole_shared.bundle import Bundle, Part
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Health, Pick, Snippet, Summary
from fumarole_shared.packets import Packet
from fumarole_shared.snippets import unpack_snippet

START_S = 1_700_000_040.0  # on a whole minute
THREE = ("EHZ", "EHN", "EHE")


def wave(time_s, onset_s, frequency_hz, amplitude, decay_s=2.0):
    age_s = np.maximum(time_s - onset_s, 0)
    return amplitude * np.sin(2 * np.pi * frequency_hz * age_s) * np.exp(-age_s / decay_s)


def record(onsets_s=(40,), rate_hz=100.0, channels=THREE, frequency_hz=7.0, duration_s=120, s_lag_s=None):
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    samples = np.random.default_rng(0).normal(5000, 10, (len(channels), len(time_s)))
    for onset_s in onsets_s:
        samples += np.array([[1], [0.3], [0.3]])[: len(channels)] * wave(time_s, onset_s, frequency_hz, 600)
        if s_lag_s:
            samples += np.array([[0.2], [1], [0.7]]) * wave(time_s, onset_s + s_lag_s, 5, 1500)
    return [
        Packet("XX.A", code, START_S, rate_hz, np.rint(row))
        for code, row in zip(channels, samples, strict=True)
    ]


def play(traces, packet_s=1.0, **more):
    return list(run_recording(Station("XX.A", **more), traces, packet_s))


def feed(packets):
    station = Station("XX.A")
    station.attach(choose_sensor({packet.channel: packet.rate_hz for packet in packets}))
    return [message for packet in packets for message in station.feed(packet)] + station.flush()


def only(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


def onsets(messages, phase="P"):
    return [pick.time_s - START_S for pick in only(Pick, messages) if pick.phase == phase]


def total(name, messages):
    return sum(getattr(health, name) for health in only(Health, messages))


def without(traces, first, stop):
    return [part for trace in traces for part in (trace.part(0, first), trace.part(stop, 10**9))]


@pytest.mark.parametrize("rate_hz", [20, 49.9986, 75.19, 99.999999, 200, 250])
@pytest.mark.parametrize("channels", [THREE, ("EHZ",)])
def test_onset_is_timed_at_any_rate(rate_hz, channels):
    messages = play(record(rate_hz=rate_hz, channels=channels))
    assert onsets(messages) == pytest.approx([40], abs=max(0.06, 1.5 / rate_hz))


@pytest.mark.parametrize(("frequency_hz", "label"), [(1.8, "LP"), (8, "VT")])
def test_summary_and_snippet_describe_the_event(frequency_hz, label):
    traces = record(frequency_hz=frequency_hz)
    messages = play(traces)
    (summary,), (snippet,) = only(Summary, messages), only(Snippet, messages)
    assert summary.rough_class == label
    assert summary.amplitude == pytest.approx(600, rel=0.2)
    assert 7 <= summary.duration_s <= 14  # 600 counts decay to the noise in about ten seconds
    assert not summary.clipped and not summary.cut_short
    first = round((snippet.time_s - START_S) * 100)
    np.testing.assert_array_equal(
        unpack_snippet(snippet)[0], traces[0].samples[first : first + snippet.length]
    )


def test_small_high_frequency_event_is_found():
    assert onsets(play(record(rate_hz=200, frequency_hz=40))) == pytest.approx([40], abs=0.05)


def test_slow_swell_is_found():
    (trace,) = record((), channels=("EHZ",))
    swell = np.interp(np.arange(12_000), [4000, 7000, 10_000], [1, 6, 1])
    assert any(
        38 < onset_s < 60
        for onset_s in onsets(play([replace(trace, samples=(trace.samples - 5000) * swell)]))
    )


def test_s_wave_joins_the_detection_of_its_p():
    messages = play(record(s_lag_s=2.5))
    assert onsets(messages, "S") == pytest.approx([42.5], abs=0.1)
    assert len({pick.detection_s for pick in only(Pick, messages)}) == len(only(Summary, messages)) == 1


def test_detector_is_armed_within_seconds():
    assert onsets(play(record([3.5]))) == pytest.approx([3.5], abs=0.06)


def test_pick_leaves_within_two_seconds():
    station = Station("XX.A")
    station.attach(choose_sensor(dict.fromkeys(THREE, 100.0)))
    left_s = next(packet.end_s for packet in interleave(record(), 0.25) if only(Pick, station.feed(packet)))
    assert 40 < left_s - START_S <= 42


def test_rsam_is_the_mean_amplitude():
    tone = Packet("XX.A", "EHZ", START_S, 100.0, 1000 * np.sin(2 * np.pi * 4 * np.arange(12_000) / 100))
    health = only(Health, play([tone]))[1]
    assert (health.time_s, health.data_s) == (START_S + 60, 60)
    assert health.rsam == pytest.approx(2000 / np.pi, rel=0.01)
    assert max(health.ssam) == health.ssam[3] == pytest.approx(1000 / np.sqrt(2), rel=0.01)


@pytest.mark.parametrize("packet_s", [0.01, 0.25, 0.77, 45, 1000])
def test_packet_size_changes_nothing(packet_s):
    traces = without(without(record([20, 50, 90], s_lag_s=2), 7000, 7600)[::2], 3000, 3001)
    traces += [trace.part(7600, 10**9) for trace in record([20, 50, 90], s_lag_s=2)]
    assert play(traces, packet_s) == play(traces, 3.0)


def test_channels_may_come_seconds_apart():
    traces = record(s_lag_s=2)
    lag_s = {"EHZ": 0, "EHN": 7, "EHE": 19}
    packets = sorted(interleave(traces, 2.0), key=lambda packet: packet.start_s + lag_s[packet.channel])
    assert feed(packets) == play(traces)


@pytest.mark.parametrize("shape", [[9000], [-400, 900, 200], [-700, -2200, -2500, -1000, 400]])
def test_spike_is_neither_picked_nor_blinding(shape):
    traces = record([22])
    traces[0].samples[2013 : 2013 + len(shape)] += np.array(shape)
    messages = play(traces)
    assert onsets(messages) == pytest.approx([22], abs=0.06)
    assert total("spikes", messages) == 1


def test_step_in_the_offset_is_not_picked():
    traces = record(())
    traces[0].samples[3020:] += 4000
    assert not only(Pick, play(traces))


@pytest.mark.parametrize("missing", [1, 25])
def test_short_gap_costs_no_warm_up(missing):
    messages = play(without(record(), 3900, 3900 + missing))
    assert onsets(messages) == pytest.approx([40], abs=0.06)
    assert total("gaps", messages) == 3


def test_samples_after_a_gap_keep_their_own_start():
    traces = record([20, 80], rate_hz=20, channels=("EHZ",))
    before, after = without(traces, 800, 1200)
    usual = onsets(play([before, after]))
    shifted = play([before, replace(after, start_s=after.start_s + 0.02)])
    assert onsets(shifted) == pytest.approx([usual[0], usual[1] + 0.02], abs=1e-3)
    assert total("data_s", shifted) == pytest.approx(100, abs=0.6)


def test_times_follow_a_drifting_digitizer():
    packets = [
        replace(packet, start_s=START_S + (packet.start_s - START_S) * 1.001)
        for packet in interleave(record([100]), 1.0)
    ]
    messages = feed(packets)
    assert onsets(messages) == pytest.approx([100.1], abs=0.05)
    assert total("gaps", messages) == 0


def test_repeated_and_overlapping_packets_change_no_detection():
    traces = record()
    packets = list(interleave(traces, 1.0))
    overlap = [trace.part(4450, 4550) for trace in traces]
    messages = feed(packets[:135] + packets[90:135] + overlap + packets[135:])
    assert only((Pick, Summary, Snippet), messages) == only((Pick, Summary, Snippet), feed(packets))
    assert total("overlaps", messages) > 0 and total("clock_steps", messages) == 0


@pytest.mark.parametrize("step_s", [2, 86_400])
def test_clock_step_back_starts_a_new_segment(step_s):
    packets = [
        replace(packet, start_s=packet.start_s - step_s) if packet.start_s >= START_S + 42 else packet
        for packet in interleave(record([40, 80]), 1.0)
    ]
    messages = feed(packets)
    assert onsets(messages) == pytest.approx([40, 80 - step_s], abs=0.06)
    assert any("clock" in note for health in only(Health, messages) for note in health.notes)


@pytest.mark.parametrize("value", [0.0, np.nan, np.inf])
@pytest.mark.parametrize("row", [0, 1])
def test_dead_stretch_gives_no_pick_and_is_reported(value, row):
    traces = record([100])
    traces[row].samples[1013:5527] = value
    messages = play(traces)
    assert [pick.time_s - START_S for pick in only(Pick, messages)] == pytest.approx([100], abs=0.06)
    assert [health.dead for health in only(Health, messages)] == [(THREE[row],), ()]


def test_dead_feed_does_not_look_like_quiet_ground():
    (trace,) = record((), channels=("EHZ",))
    healths = only(Health, play([replace(trace, samples=np.zeros(12_000))]))
    assert [(health.rsam, health.dead) for health in healths] == [(None, ("EHZ",))] * 2


def test_horizontals_detect_when_the_vertical_is_dead():
    traces = record()
    traces[0].samples[:] = 7
    assert [pick.time_s - START_S for pick in only(Pick, play(traces))] == pytest.approx([40], abs=0.06)


def test_clipping_is_reported():
    traces = record()
    np.clip(traces[0].samples, 4700, 5300, out=traces[0].samples)
    messages = play(traces)
    assert only(Summary, messages)[0].clipped
    assert only(Health, messages)[0].clipped == ("EHZ",)


def test_end_of_the_feed_flushes_what_is_open():
    messages = play(record(duration_s=40.4))
    assert onsets(messages) == pytest.approx([40], abs=0.06)
    assert only(Summary, messages)[0].cut_short and only(Snippet, messages)


def test_denoised_picking_finds_the_same_onset():
    settings = DetectionSettings(denoise="modified-wiener")
    assert onsets(play(record(), settings=settings)) == pytest.approx([40], abs=0.1)


def test_bundles_settings_apply_and_bad_ones_are_refused():
    deaf = {"bands": [{"low_hz": 30, "high_hz": 40, "sta_s": 0.3, "threshold": 1000}]}
    assert not only(Pick, play(record(frequency_hz=2), bundle=Bundle({"settings": Part(deaf)})))
    with pytest.raises(FumaroleError, match="lta_s"):
        Station("XX.A", bundle=Bundle({"settings": Part({"lta_s": -1})}))


def test_one_last_sample_is_not_a_dead_channel():
    assert [health.dead for health in only(Health, play(record(duration_s=120.01)))] == [()] * 3


def restamped(packets, by_s, start_s, end_s=np.inf, channels=THREE):
    return [
        replace(packet, start_s=packet.start_s + by_s)
        if packet.channel in channels and start_s <= packet.start_s - START_S < end_s
        else packet
        for packet in packets
    ]


def fully_heard(messages):
    """The onsets that were picked, and sent with all three channels, before the feed ended."""
    return [each.detection_s - START_S for each in only(Snippet, messages) if each.channels == THREE]


def unflushed(packets):
    station = Station("XX.A")
    station.attach(choose_sensor(dict.fromkeys(THREE, 100.0)))
    return [message for packet in packets for message in station.feed(packet)]


def test_clock_step_to_a_time_with_no_samples_is_no_repeat():
    messages = unflushed(restamped(interleave(record([35]), 1.0), -200, 30))
    assert fully_heard(messages) == pytest.approx([35 - 200], abs=0.06)


@pytest.mark.parametrize("by_s", [200, 86_400, -86_400])
@pytest.mark.parametrize("channels", [THREE, ("EHZ",), ("EHE",)])
def test_one_wrong_stamp_does_not_deafen_a_channel(by_s, channels):
    messages = unflushed(restamped(interleave(record([60]), 1.0), by_s, 20, 21, channels))
    assert fully_heard(messages) == pytest.approx([60], abs=0.06)


def test_clock_may_step_back_while_a_channel_is_away():
    packets = interleave(record([40, 100]), 1.0)
    packets = [each for each in packets if each.channel != "EHE" or not 10 < each.start_s - START_S < 70]
    messages = unflushed(restamped(packets, -86_400, 20))
    assert onsets(messages) == pytest.approx([40 - 86_400, 100 - 86_400], abs=0.06)
    assert fully_heard(messages) == pytest.approx([100 - 86_400], abs=0.06)


def test_late_packet_is_no_clock_step():
    packets = list(interleave(record(), 1.0))
    messages = feed(packets[:30] + packets[36:45] + packets[30:36] + packets[45:])
    assert onsets(messages) == pytest.approx([40], abs=0.06) and total("clock_steps", messages) == 0


def test_sensor_that_is_swapped_with_no_gap_is_followed():
    old, new = (record([40, 140], channels=channels, duration_s=200) for channels in (("SHZ",), THREE))
    swapped = [old[0].part(0, 10_000), *(trace.part(10_000, 10**9) for trace in new)]
    assert onsets(play(swapped)) == pytest.approx([40, 140], abs=0.06)


def test_piece_at_an_unusable_rate_costs_no_other():
    (trace,) = record(channels=("EHZ",))
    slow = Packet("XX.A", "EHZ", trace.end_s, 1.0, trace.samples[:30])
    assert onsets(play([trace, slow])) == pytest.approx([40], abs=0.06)


@pytest.mark.parametrize("packet_s", [1, 1000])
def test_gap_is_counted_in_its_own_minute(packet_s):
    messages = play(without(record(), 7000, 7300), packet_s)
    assert [health.gaps for health in only(Health, messages)] == [0, 3]


def test_bundle_may_change_between_two_segments():
    station = Station("XX.A")
    station.attach(choose_sensor(dict.fromkeys(THREE, 100.0)))
    for packet in interleave(record(duration_s=10), 1.0):
        station.feed(packet)
    station.attach(choose_sensor({"EHZ": 100.0}))
    station.use(Bundle({"settings": Part({"lta_s": 10})}))
    assert total("data_s", station.flush()) == 10


def test_small_vt_on_a_loud_microseism_is_not_called_lp():
    (trace,) = record(channels=("EHZ",))
    swell = 400 * np.sin(2 * np.pi * 1.3 * np.arange(12_000) / 100)
    (summary,) = only(Summary, play([replace(trace, samples=trace.samples + np.rint(swell))]))
    assert summary.rough_class != "LP"
