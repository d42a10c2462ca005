import numpy as np
import pytest
from obspy.signal.cross_correlation import correlate

from fumarole_shared.signal import mncc
from fumarole_shared.signal.mncc import mncc_matrix


def by_definition(u, v):
    return np.abs(np.correlate(u, v, "full")).max() / np.sqrt((u @ u) * (v @ v))


@pytest.mark.parametrize("threads", [1, 3])
def test_tiles_of_unequal_signals_follow_the_definition(monkeypatch, threads):
    monkeypatch.setattr(mncc, "TILE", 7)
    rng = np.random.default_rng(1)
    signals = [rng.normal(size=rng.integers(1, 90)) * 10.0 ** rng.integers(-12, 12) for _ in range(23)]
    expected = np.array([[by_definition(u, v) for v in signals] for u in signals])
    assert mncc_matrix(signals, threads=threads) == pytest.approx(expected, abs=1e-5)
    assert mncc_matrix(signals[:3], signals[3:], threads=threads) == pytest.approx(expected[:3, 3:], abs=1e-5)


@pytest.mark.parametrize("max_lag", [0, 5, 63, 500])
def test_a_signed_search_of_few_lags_agrees_with_obspy(max_lag):
    signals = np.random.default_rng(2).normal(size=(6, 64))
    expected = [[max(0, correlate(u, v, max_lag, demean=False).max()) for v in signals] for u in signals]
    assert mncc_matrix(signals, max_lag=max_lag, signed=True) == pytest.approx(np.array(expected), abs=1e-5)


def test_flat_empty_and_broken_signals_score_nothing():
    good = np.sin(np.arange(50.0))
    matrix = mncc_matrix([good, np.zeros(50), np.full(50, np.nan), np.zeros(0), -good])
    assert not matrix[1:4].any()
    assert matrix[0, 4] == pytest.approx(1) and matrix.max() <= 1
    assert mncc_matrix([]).shape == (0, 0)
