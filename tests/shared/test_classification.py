"""Windows, features and fusion."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fumarole_shared.classification.features import Recipe, extract
from fumarole_shared.classification.fusion import Answer, fuse
from fumarole_shared.classification.window import cut_window
from fumarole_shared.errors import FumaroleError
from fumarole_shared.signal.response import Response

KINDS = ("shape", "spectrum", "waveform", "emd")


def record(rate_hz=100, decay_s=4.0, length_s=100):
    """The same ground motion at any rate, with an event 15 s in."""
    rng, times_s = np.random.default_rng(0), np.arange(round(length_s * rate_hz)) / rate_hz
    waves = np.sin(2 * np.pi * (rng.uniform(0.5, 18, (2, 150, 1)) * times_s + rng.random((2, 150, 1)))).sum(
        axis=1
    )
    return (waves[0] + 50 * waves[1] * (times_s > 15) * np.exp(-np.abs(times_s - 15) / decay_s))[None]


def window_of(samples, rate_hz=100, onset_s=15.0):
    channels = ("EHZ", "EHN", "EHE")[: len(samples)]
    return cut_window("XX.A", channels, rate_hz, samples, round(onset_s * rate_hz), onset_s)


def test_a_window_ends_where_the_event_falls_to_a_tenth_of_its_peak():
    assert window_of(record()).duration_s == pytest.approx(1 + 4 * np.log(10), abs=2.5)
    assert window_of(record(decay_s=1000)).duration_s == 60


def test_cutting_the_quiet_end_anywhere_changes_nothing():
    samples = record()
    whole = window_of(samples)
    for stop in range(round(whole.end_s * 100), 10_000, 777):
        cut = window_of(samples[:, :stop])
        np.testing.assert_array_equal(cut.samples, whole.samples)
        assert (cut.snr, cut.rise_s) == pytest.approx((whole.snr, whole.rise_s))


@pytest.mark.parametrize("trigger_s", [12, 14, 17])
def test_the_rise_does_not_follow_the_trigger(trigger_s):
    assert window_of(record(), onset_s=trigger_s).rise_s == pytest.approx(15, abs=0.5)


def test_shape_features_ignore_gain_offset_and_mostly_the_rate():
    wanted = extract(window_of(record()), Recipe())
    np.testing.assert_allclose(extract(window_of(1e-9 * record() + 3e-6), Recipe()), wanted, atol=1e-3)
    assert np.median(np.abs(extract(window_of(record(50), 50), Recipe()) - wanted)) < 0.02


@pytest.mark.parametrize("kind", KINDS)
def test_dead_horizontals_count_as_absent(kind):
    three = np.vstack([record(), np.full((2, 10_000), 7.0)])
    recipe = Recipe(kind=kind, denoise="wiener")
    np.testing.assert_allclose(
        extract(window_of(three), recipe), extract(window_of(record()), recipe), atol=1e-4
    )


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=25)
@given(
    rate_hz=st.sampled_from([20, 75.19, 250]),
    before_s=st.sampled_from([0, 0.2, 1, 12]),
    after_s=st.sampled_from([0, 0.6, 1.1, 9]),
    spiky=st.booleans(),
    denoise=st.sampled_from([None, "modified-wiener"]),
)
def test_any_scrap_gives_finite_features_of_one_length(kind, rate_hz, before_s, after_s, spiky, denoise):
    samples = np.random.default_rng(0).normal(size=(3, round((before_s + after_s) * rate_hz)))
    window = window_of(1e9 * (samples > 2) if spiky else samples, rate_hz, before_s)
    if window:
        features = extract(window, Recipe(kind=kind, denoise=denoise))
        assert np.isfinite(features).all()
        assert len(features) == {"shape": 308, "spectrum": 2000, "waveform": 1750, "emd": 487}[kind]
    else:
        assert after_s == 0 or spiky


def test_correction_makes_two_sensors_agree():
    geophone = Response("XX.B", "EHZ", 400.0, ((-19.8, 20.2), (-19.8, -20.2)), ((0, 0), (0, 0)))
    recipe = Recipe(kind="spectrum", responses=(Response("XX.A", "EHZ", 1.0, (), ()), geophone))
    flat = window_of(record())
    gains = geophone.at(np.fft.rfftfreq(10_000, 0.01))
    counts = np.fft.irfft(np.fft.rfft(record()) * gains)[:, 500 : 500 + flat.samples.shape[1]]
    other = replace(flat, station="XX.B", samples=counts)
    assert np.abs(extract(other, recipe) - extract(flat, recipe)).max() < 0.02
    assert np.abs(extract(other, Recipe(kind="spectrum")) - extract(flat, recipe)).max() > 0.3
    with pytest.raises(FumaroleError, match=r"no instrument response for XX\.C EHZ"):
        extract(replace(flat, station="XX.C"), recipe)


def answer(lp, unknown=False):
    return Answer({"LP": lp, "VT": 1 - lp}, unknown)


def test_fusion():
    assert fuse([]) is None
    assert fuse([answer(0.8)] * 3).probability == pytest.approx(0.8)
    assert fuse([answer(0.0), *[answer(0.9)] * 3]).label == "LP"  # one sure station has no veto
    assert fuse([answer(0.6), answer(0.0, unknown=True)]).probabilities["LP"] == pytest.approx(0.6)
    assert fuse([answer(0.9), answer(0.9, True), answer(0.9, True)]).unknown
    assert fuse([answer(0.3), answer(0.3), Answer({"LP": 1.0, "TR": 0.0}, False)]).label == "VT"
