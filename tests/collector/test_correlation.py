from dataclasses import replace

import numpy as np
import pytest

from fumarole._simulation import LLAIMA, SITES, START_S, Simulation, random_event
from fumarole._waveforms.reading import to_records
from fumarole_collector.correlation import envelopes, gcc
from fumarole_collector.correlation.records import Record
from fumarole_collector.correlation.scanning import Options, Scan
from fumarole_collector.location.locator import Locator
from tests.support.observed import error_km

DELAYS_S = np.array([0.0, 0.4137, -0.7281, 1.0055])
LIMITS_S = np.full((4, 4), 3.0)
TREMOR = replace(random_event(np.random.default_rng(3), "TR", START_S + 20), duration_s=60)


@pytest.fixture(scope="module")
def locator():
    return Locator(SITES, Simulation().velocity)


def chord(times_s, seed=0):
    """A burst that can be worked out at any time, so that its delays are exact."""
    rng = np.random.default_rng(seed)
    waves = np.sin(2 * np.pi * (rng.uniform(2, 7, 80) * times_s[:, None] + rng.random(80)))
    return waves.sum(axis=1) * np.exp(-(((times_s - 25) / 6) ** 2))


def spectra(seeds=(0, 0, 0, 0), hum=0.0):
    """Stations that differ in rate, gain and the time of their first sample."""
    found, rng = [], np.random.default_rng(1)
    for delay_s, rate_hz, seed in zip(DELAYS_S, (100, 75.19, 20, 250), seeds, strict=True):
        times_s = rng.random() + np.arange(round(40 * rate_hz)) / rate_hz
        row = (
            chord(times_s - delay_s, seed)
            + rng.normal(size=len(times_s))
            + hum * np.sin(2 * np.pi * 8 * times_s)
        )
        found.append(
            gcc.window_spectra(Record("A", times_s[0], rate_hz, ("Z",), rate_hz * row[None]), 10, 28)
        )
    return found


@pytest.mark.parametrize("weighting", ["ml", "phat", "plain"])
def test_delays_are_found_to_a_fraction_of_a_sample(weighting):
    alignment = gcc.aligned(spectra(), LIMITS_S, weighting)
    expected_s = DELAYS_S[alignment.members]
    assert alignment.times_s == pytest.approx(expected_s - expected_s.mean(), abs=0.003)
    assert len(expected_s) == 4 or weighting == "phat"  # which whitens a band that the 20 Hz station lacks


def test_the_ml_weight_sees_past_a_hum_that_misleads_the_plain_one():
    ml, plain = (gcc.correlate(spectra(hum=30), LIMITS_S, weighting) for weighting in ("ml", "plain"))
    assert ml.lags_s[ml.values[0, 1].argmax()] == pytest.approx(DELAYS_S[1], abs=0.01)
    assert plain.lags_s[plain.values[0, 1].argmax()] != pytest.approx(DELAYS_S[1], abs=0.01)


def test_an_unrelated_station_is_left_out_and_unrelated_ones_give_nothing():
    assert gcc.aligned(spectra(seeds=(0, 5, 0, 0)), LIMITS_S, "ml").members.tolist() == [0, 2, 3]
    assert gcc.aligned(spectra(seeds=(0, 5, 6, 7)), LIMITS_S, "ml") is None


def test_a_step_in_the_envelopes_is_timed_despite_a_gap():
    times_s = np.arange(300) / 5
    levels = 1 + 9 / (1 + np.exp(30 + 2 * DELAYS_S[:, None] - times_s))
    levels[1, 20:60] = np.nan
    assert envelopes.aligned(levels, 2 * LIMITS_S).times_s == pytest.approx(
        2 * (DELAYS_S - DELAYS_S.mean()), abs=0.05
    )


def strongest(locator, simulation, method, phase=None, events=(TREMOR,), denoise=None):
    return Scan(
        locator, to_records(simulation.record(events, 100)), Options(method, phase, denoise)
    ).strongest()[1]


def test_coherent_tremor_is_located_by_each_component_and_all_together(locator):
    source = strongest(locator, Simulation(scatter=0), "gcc-ml")
    assert error_km(source.solution, TREMOR) < 0.1 and source.solution.evidence == ("gcc",)
    assert source.solution.time_s == pytest.approx(TREMOR.time_s, abs=TREMOR.rise_s)
    assert source.component_spread_km is not None


def test_three_stations_give_a_flagged_epicentre():
    source = strongest(Locator(LLAIMA, Simulation().velocity), Simulation(LLAIMA, scatter=0), "gcc-ml")
    assert error_km(source.solution, TREMOR) < 0.5
    assert {"fixed_depth", "assumed_speed"} <= set(
        source.solution.flags
    ) and source.solution.quality != "good"


def test_waves_far_slower_than_the_model_are_located_at_their_own_speed(locator):
    solution = strongest(locator, Simulation(scatter=0, vp_km_s=1.2), "envelope").solution
    assert error_km(solution, TREMOR) < 0.5
    assert solution.time_factor == pytest.approx(4 / 1.75 / 1.2, rel=0.2)


def test_scattered_waveforms_fall_back_on_envelopes_and_say_so(locator):
    solution = strongest(locator, Simulation(scatter=1), "gcc-ml").solution
    assert solution.evidence == ("envelope",) and "incoherent" in solution.flags
    assert error_km(solution, TREMOR) < solution.major_km


@pytest.mark.parametrize("method", ["gcc-ml", "gcc-phat", "gcc", "envelope"])
def test_noise_is_not_located(locator, method):
    assert strongest(locator, Simulation(), method, events=()) is None


def test_denoised_noise_is_not_located(locator):
    assert strongest(locator, Simulation(), "gcc-ml", events=(), denoise="modified-wiener") is None


def test_a_spike_on_every_station_is_flagged(locator):
    traces = Simulation(channels=("EHZ",)).record([], 60)
    for trace in traces:
        trace.samples[3000] += 100_000
    solution = Scan(locator, to_records(traces), Options("gcc-ml")).strongest()[1].solution
    assert "simultaneous" in solution.flags and solution.quality == "poor"
