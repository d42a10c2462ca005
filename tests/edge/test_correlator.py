import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.signal.cross_correlation import correlate_template

from fumarole_edge.matching.correlator import Correlator, correlate_directly

RNG = np.random.default_rng(3)
TEMPLATES = RNG.normal(size=(70, 3, 200)) + 5
BLOCK = RNG.normal(size=(3, 1000)) * np.array([[1], [40], [0.01]]) + 1000


def by_obspy(template, block):
    return np.mean([correlate_template(row, part) for row, part in zip(block, template, strict=True)], axis=0)


@pytest.mark.parametrize("units", [1e-20, 1, 1e20])
def test_it_agrees_with_obspy_beside_a_large_event_in_any_units(units):
    block = BLOCK - 1000
    block[:, 700:800] *= 1000
    expected = np.array([by_obspy(template, block) for template in TEMPLATES])
    assert Correlator(TEMPLATES, 801)(block * units)[0] == pytest.approx(expected, abs=1e-4)
    assert correlate_directly(TEMPLATES[0], block * units) == pytest.approx(expected[0], abs=1e-8)


def test_merged_channels_stay_close_and_a_choice_keeps_its_order():
    exact = Correlator(TEMPLATES, 101)(BLOCK[:, :300])[0]
    chosen = np.array([69, 3, 40])
    merged = Correlator(TEMPLATES, 101, exact=False)(BLOCK[:, :300], chosen=chosen)[0]
    assert 1e-4 < np.abs(merged - exact[chosen]).max() < 0.03


def test_a_dead_channel_does_not_lower_the_mean():
    block = BLOCK.copy()
    block[:, 300:500] = TEMPLATES[0]
    block[1] = 7.0
    correlations, live = Correlator(TEMPLATES[:1], 801)(block)
    assert correlations[0, 300] == pytest.approx(1, abs=1e-4)
    assert live[:, 300].tolist() == [True, False, True]


@given(st.lists(st.tuples(st.integers(0, 999), st.integers(1, 600), st.floats(-1e30, 1e30)), max_size=5))
def test_flat_and_spiky_data_give_no_false_peak(faults):
    block = BLOCK[:1].copy()
    for first, length, value in faults:
        block[:, first : first + length] = value
    correlations = Correlator(TEMPLATES[:4, :1], 801)(block)[0]
    assert np.abs(correlations).max() < 0.45  # false for NaN too
