import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate, signal, stats

from fumarole_shared.classification import attributes
from fumarole_shared.signal import emd

TIMES_S = np.arange(2000) / 50


def tone(frequency_hz):
    return np.sin(2 * np.pi * frequency_hz * TIMES_S)


@given(st.lists(st.integers(-1000, 1000), min_size=1, max_size=200))
def test_the_modes_and_the_residue_sum_to_any_signal(values):
    rows = emd.decompose(np.array(values, float))
    np.testing.assert_allclose(rows.sum(axis=0), values, atol=1e-8)


def test_known_tones_come_apart():
    tones = [tone(6), 2 * tone(1.3), 1.5 * tone(0.25)]
    for mode, wanted in zip(emd.decompose(sum(tones) + TIMES_S / 10), tones, strict=False):
        assert np.corrcoef(mode[200:-200], wanted[200:-200])[0, 1] > 0.99


def test_the_envelope_is_scipys_natural_spline():
    samples = np.random.default_rng(0).normal(size=300)
    peaks = signal.argrelmax(samples)[0]
    knots = np.r_[-peaks[1::-1], peaks, 598 - peaks[:-3:-1]]
    spline = interpolate.CubicSpline(
        knots, samples[np.r_[peaks[1::-1], peaks, peaks[:-3:-1]]], bc_type="natural"
    )
    np.testing.assert_allclose(
        emd._envelope(samples, peaks, np.arange(300.0)), spline(np.arange(300)), atol=1e-9
    )


def test_the_three_strongest_modes_are_kept_fastest_first():
    kept = attributes.strongest_modes(0.3 * tone(12) + tone(3) + tone(0.8) + tone(0.2))
    peaks_hz = np.abs(np.fft.rfft(kept)).argmax(axis=1) / 40
    assert peaks_hz == pytest.approx([3, 0.8, 0.2])


def test_attributes_of_a_known_burst():
    burst = tone(5) * np.exp(-(((TIMES_S - 10) / 2) ** 2)) + 1e-9 * tone(5.01)
    found = attributes.attributes(burst[None])[0]
    assert len(found) == 54 == sum(attributes.SIZES.values())
    assert np.exp(found[0]) / 50 == pytest.approx(2 * 1.645, abs=0.1)  # 90% of a Gaussian's energy
    assert np.exp(found[3]) - 1 == pytest.approx(stats.kurtosis(burst, fisher=False))
    assert np.exp(found[16]) == pytest.approx(1, abs=0.01)  # the envelope's peak
    assert np.exp(found[21]) / 50 == pytest.approx(10, abs=0.05)  # and its time
    assert (np.exp(found[34]) - 1) * 50 / 512 == pytest.approx(5, abs=0.05)  # the spectral centroid
