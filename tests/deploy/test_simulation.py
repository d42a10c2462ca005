from dataclasses import replace
from itertools import islice

import numpy as np
import obspy
import pytest
from obspy.geodetics import gps2dist_azimuth

from fumarole._simulation import (
    LABELS,
    SITES,
    START_S,
    Simulation,
    random_event,
    schedule,
    write_labelled_events,
)

LOUD = Simulation(noise_counts=0)


def event_of(label, seed=0):
    return random_event(np.random.default_rng(seed), label, START_S + 20)


def test_travel_times_agree_with_obspys_distances():
    event = event_of("VT")
    for site in SITES:
        across_m, *_ = gps2dist_azimuth(event.latitude, event.longitude, site.latitude, site.longitude)
        ray_km = np.hypot(across_m / 1000, event.depth_km + site.elevation_m / 1000)
        assert LOUD.arrival_s(event, site) - event.time_s == pytest.approx(ray_km / 4, abs=0.002)


@pytest.mark.parametrize("rate_hz", [20, 75.19, 250])
def test_the_ground_first_moves_at_the_stated_arrival(rate_hz):
    event = replace(event_of("VT"), magnitude=3)
    simulation = replace(LOUD, rate_hz=rate_hz, channels=("EHZ",))
    for site, trace in zip(SITES, simulation.record_event(event), strict=True):
        moved_s = trace.start_s + np.argmax(trace.samples != trace.samples[0]) / rate_hz
        assert 0 <= moved_s - simulation.arrival_s(event, site) < 1.1 / rate_hz


def test_chunks_join_to_the_whole_record():
    simulation = Simulation(sites=SITES[:1])
    whole = simulation.record(schedule(labels=LABELS), 140)
    chunks = list(islice(simulation.stream(schedule(labels=LABELS), 7), 20))
    for row, trace in enumerate(whole):
        assert np.array_equal(np.concatenate([chunk[row].samples for chunk in chunks]), trace.samples)


def test_noise_has_the_stated_size():
    assert Simulation(noise_counts=50).record([], 600)[0].samples.std() == pytest.approx(50, rel=0.1)


def test_obspy_reads_the_labelled_files(tmp_path):
    simulation = Simulation(sites=SITES[:2])
    files = write_labelled_events(tmp_path, simulation, 1, ("VT", "LP"))
    assert (tmp_path / "labels.csv").read_text().split()[1] == "waveforms/00000.mseed,VT"
    peaks_hz = {}
    for path, event in files.items():
        stream = obspy.read(path)
        assert len(stream) == 6
        samples = stream.select(id="XX.MOT..EHZ")[0].detrend().data
        peaks_hz[event.label] = np.abs(np.fft.rfft(samples)).argmax() * 100 / len(samples)
    assert 1 < peaks_hz["LP"] < 4 < peaks_hz["VT"] < 15
