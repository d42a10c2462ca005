from dataclasses import replace

import numpy as np
import pytest

from fumarole._simulation import SITES, START_S, Simulation, random_event
from fumarole_edge.detection.denoising import Denoiser
from fumarole_edge.recording import run_recording
from fumarole_edge.segment import Segment
from fumarole_edge.station import Station
from fumarole_shared.messages import SSAM_EDGES_HZ, Envelope, Episode
from fumarole_shared.signal.denoise import noise_spectrum

SIMULATION = Simulation(SITES[:1], channels=("EHZ",))
TREMOR = replace(random_event(np.random.default_rng(0), "TR", START_S + 60), duration_s=200)


def sent(traces, kinds=Episode | Envelope, packet_s=20.0):
    return [each for each in run_recording(Station("XX.MOT"), traces, packet_s) if isinstance(each, kinds)]


def test_an_episode_is_reported_at_its_start_and_again_at_its_end():
    (trace,) = SIMULATION.record([TREMOR], 340)
    opened, closed = sent([trace], Episode)
    arrival_s = SIMULATION.arrival_s(TREMOR, SITES[0])
    assert opened.end_s is None and opened.time_s == closed.time_s == pytest.approx(arrival_s, abs=5)
    assert closed.end_s == pytest.approx(arrival_s + 200, abs=5)
    assert closed.rsam == pytest.approx(np.abs(trace.samples[7000:25000] - 500).mean(), rel=0.15)
    assert 1 <= SSAM_EDGES_HZ[np.argmax(closed.ssam)] <= 3


def test_envelopes_cover_the_episode_with_no_seam_whatever_the_packets():
    traces = SIMULATION.record([TREMOR], 340)
    pieces = sent(traces, Envelope)
    ends_s = [each.time_s + len(each.levels) / each.rate_hz for each in pieces]
    assert ends_s[:-1] == pytest.approx([each.time_s for each in pieces[1:]], abs=1e-3)
    assert pieces[0].time_s < TREMOR.time_s and TREMOR.time_s + 200 < ends_s[-1] < TREMOR.time_s + 230
    assert sent(traces, packet_s=0.37) == sent(traces)


@pytest.mark.parametrize(("label", "every_s"), [("LP", 20), ("VT", 12), ("TC", 100)])
def test_separate_events_are_not_tremor(label, every_s):
    rng = np.random.default_rng(1)
    swarm = [random_event(rng, label, START_S + at_s) for at_s in range(60, 400, every_s)]
    assert sent(SIMULATION.record(swarm, 420)) == []


def test_tremor_is_taken_up_again_after_a_gap():
    (trace,) = SIMULATION.record([TREMOR], 340)
    first, second = (
        each for each in sent([trace.part(0, 14000), trace.part(17000, 34000)], Episode) if each.end_s
    )
    assert (first.end_s, second.time_s) == pytest.approx((START_S + 140, START_S + 170), abs=3)


def test_a_channel_that_dies_ends_the_episode():
    (trace,) = SIMULATION.record([TREMOR], 340)
    trace.samples[15000:] = 0
    assert sent([trace], Episode)[-1].end_s == pytest.approx(START_S + 150, abs=10)


def test_the_running_noise_spectrum_leaves_events_out():
    noise = np.random.default_rng(0).standard_normal((1, 12000))
    samples = noise * np.where(np.arange(12000) % 3000 < 700, 30, 1)
    segment, denoiser = Segment(("EHZ",), 100.0, 0.0), Denoiser("modified-wiener")
    denoiser.begin(segment)
    for first in range(0, 12000, 50):
        segment.append(first / 100, samples[:, first : first + 50], np.ones((1, 50), bool))
        denoiser.advance(segment)
    assert denoiser.noise() == pytest.approx(noise_spectrum(noise, 100.0), rel=0.2)
    assert denoiser.samples(segment, 11000, 11500).std() < 0.1
