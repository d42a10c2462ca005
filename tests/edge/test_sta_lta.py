import numpy as np
from obspy.signal.trigger import recursive_sta_lta

from fumarole_edge.detection.sta_lta import Averages


def averages_of(samples, lengths):
    averages = Averages(lengths, rows=1, block=50)
    return np.concatenate([averages(block[None, None] ** 2) for block in samples.reshape(-1, 50)], axis=2)[
        :, 0
    ]


def test_ratio_is_obspys_once_that_has_warmed_up():
    samples = np.random.default_rng(0).normal(size=20_000)
    samples[15_000:15_500] *= 10
    short, long = averages_of(samples, [40, 800])
    np.testing.assert_allclose(
        (short / long)[12_000:], recursive_sta_lta(samples, 40, 800)[12_000:], rtol=1e-5
    )


def test_averages_are_right_from_the_first_sample():
    np.testing.assert_allclose(averages_of(np.full(1000, 3.0), [40, 800]), 9.0)
