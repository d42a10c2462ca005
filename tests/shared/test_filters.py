import numpy as np
import pytest
from scipy import signal

from fumarole_shared.signal.filters import FilterBank, butterworth, filtered
from fumarole_shared.signal.quantile import quantile
from fumarole_shared.signal.ring import Ring


@pytest.mark.parametrize("rate_hz", [20, 50, 75.19, 100, 250])
@pytest.mark.parametrize("order", [2, 4])
def test_filter_is_scipys_butterworth(rate_hz, order):
    samples = np.random.default_rng(0).normal(size=(3, 1000))
    sections = np.vstack(
        [
            signal.butter(order, 1, "highpass", fs=rate_hz, output="sos"),
            signal.butter(order, 8, "lowpass", fs=rate_hz, output="sos"),
        ]
    )
    ours = filtered(samples, butterworth(1, 8, rate_hz, order))
    np.testing.assert_allclose(ours, signal.sosfilt(sections, samples), atol=1e-9)


def test_corner_beyond_nyquist_leaves_a_high_pass():
    samples = np.random.default_rng(1).normal(size=500)
    expected = signal.sosfilt(signal.butter(4, 8, "highpass", fs=40, output="sos"), samples)
    np.testing.assert_allclose(filtered(samples, butterworth(8, 24, 40)), expected, atol=1e-9)


def test_bank_keeps_each_filters_state_between_blocks():
    samples = np.random.default_rng(2).normal(size=(2, 500))
    filters = [butterworth(1, 4, 100), butterworth(20, None, 100, order=2)]
    bank = FilterBank(filters, channels=2, block=50)
    ours = np.concatenate([bank(block) for block in np.split(samples, 10, axis=1)], axis=2)
    np.testing.assert_allclose(ours, [signal.sosfilt(each, samples) for each in filters], atol=1e-9)


def test_ring_holds_the_newest_samples():
    ring, samples = Ring((), 100), np.arange(1000.0)
    for first in range(0, 1000, 8):
        ring.append(samples[first : first + 8])
        np.testing.assert_array_equal(ring.window(-5, 2000), samples[max(0, first - 92) : first + 8])


@pytest.mark.parametrize("size", [1, 2, 7, 40])
@pytest.mark.parametrize("share", [0, 0.4, 0.5, 1])
def test_quantile_is_numpys(size, share):
    values = np.random.default_rng(3).normal(size=(size, 3))
    np.testing.assert_allclose(quantile(values, share), np.quantile(values, share, axis=0))
