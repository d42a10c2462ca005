import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from fumarole_shared.signal.denoise import METHODS, denoise, noise_spectrum, quietest_stretch
from fumarole_shared.signal.envelope import envelope, pack_envelope, ticks, unpack_levels

RATE_HZ = 100.0
TIMES_S = np.arange(6000) / RATE_HZ
BURST = np.sin(2 * np.pi * 3 * TIMES_S) * np.exp(-(((TIMES_S - 35) / 4) ** 2))


def snr_db(output):
    return 10 * np.log10(np.sum(BURST**2) / np.sum((output - BURST) ** 2))


def white(seed, length=6000):
    return np.random.default_rng(seed).standard_normal(length) * BURST.std() * 10 ** (3.5 / 20)


def test_the_methods_rank_as_in_the_paper():
    found = {
        method: snr_db(denoise(BURST + white(0), RATE_HZ, method, noise_spectrum(white(1), RATE_HZ)))
        for method in METHODS
    }
    assert found["butterworth"] == pytest.approx(-3.5 + 3, abs=0.2)  # it takes half of the band
    assert (
        found["butterworth"] + 3
        < found["subtraction"]
        < found["modified-subtraction"]
        < found["modified-wiener"]
    )
    assert min(found["wiener"], found["modified-wiener"]) > 14


@pytest.mark.parametrize("method", METHODS)
def test_a_signal_far_above_the_noise_is_not_moved_or_scaled(method):
    assert denoise(BURST + 7, RATE_HZ, method, noise_spectrum(1e-6 * white(1), RATE_HZ)) == pytest.approx(
        BURST, abs=1e-3
    )


def test_the_low_pass_has_a_butterworths_gain():
    tone = np.sin(2 * np.pi * 27 * TIMES_S)
    _, (gain,) = signal.freqs(*signal.butter(8, 25, analog=True), [27])
    assert denoise(tone, RATE_HZ, "butterworth").std() / tone.std() == pytest.approx(abs(gain), rel=0.02)


def test_a_hum_stays_in_the_noise_spectrum_and_is_removed():
    noise = 0.1 * white(0) + np.sin(2 * np.pi * 11.3 * TIMES_S)
    output = denoise(BURST + noise, RATE_HZ, "modified-wiener", noise_spectrum(noise[:1500], RATE_HZ))
    assert output[600:-600] == pytest.approx(BURST[600:-600], abs=0.05)  # some of it passes at the ends


def test_the_quietest_stretch_is_neither_the_event_nor_a_dropout():
    samples = 10 * BURST + white(0)
    samples[:1500] = 0
    stretch = quietest_stretch(samples, RATE_HZ)
    assert np.mean(samples[stretch] == 0) < 0.25 and np.abs(BURST[stretch]).max() < 0.2


@given(
    st.sampled_from(METHODS),
    st.integers(1, 400),
    st.sampled_from([0, 1e-9, 1, 1e9]),
    st.sampled_from([1, 20, 75.19]),
)
def test_any_length_and_scale_gives_finite_samples(method, length, scale, rate_hz):
    samples = scale * np.array([white(length, length), np.zeros(length)])
    with np.errstate(all="raise", under="ignore"):
        output = denoise(samples, rate_hz, method)
    assert output.shape == samples.shape and np.isfinite(output).all()


def test_the_envelope_is_scipys_and_survives_packing():
    times_s = ticks(1000 - 1, 1060)
    levels = envelope(BURST[None] + 500, 1000, RATE_HZ, times_s)
    inside = times_s > 1000.1
    assert np.isnan(levels[~inside]).all()
    expected = np.interp(times_s[inside] - 1000, TIMES_S, np.abs(signal.hilbert(BURST)))
    message = pack_envelope(1000.2, levels[inside])
    assert unpack_levels(message.peak, message.levels) == pytest.approx(expected, abs=0.01)
