import numpy as np
import pytest

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.waveforms import read_traces
from fumarole_shared.signal.similarity import compare, fit_baseline, judge, steepness


@pytest.mark.parametrize(
    ("slopes", "peak", "drift", "similar", "valid"),
    [  # Guo et al. (2023), table I
        ((0.70, -0.70), 0.880, True, False, False),
        ((0.28, -0.30), 0.980, True, True, False),
        ((0.14, -0.14), 0.939, True, True, False),
        ((0.046, -0.049), 0.925, False, True, True),
        ((0.0003, 0.00006), 0.833, False, False, False),
        ((0.0012, -0.0009), 0.977, False, True, True),
    ],
)
def test_the_published_verdicts(slopes, peak, drift, similar, valid):
    verdict = judge(slopes, peak)
    assert (verdict.drift, verdict.similar, verdict.valid) == (drift, similar, valid)


def test_unequal_slopes_are_not_similar():
    assert not judge((0.02, -0.05), 0.99).similar


def blast(delay_s=0.0, rate_hz=500):
    times_s = np.arange(2 * rate_hz) / rate_hz - 0.3 - delay_s
    return (times_s > 0) * np.exp(-5 * times_s) * np.sin(2 * np.pi * 20 * times_s)


def test_the_published_form_on_a_blast():
    clean = compare(blast(), blast(0.1), 500, published=True)
    assert clean.verdict.valid
    assert clean.baseline.delay_s == pytest.approx(0.1)
    assert compare(blast() + 0.2, blast(0.1) + 0.2, 500, published=True).verdict.drift


def test_the_slopes_of_a_constant_are_one_over_its_duration():
    """Its correlation is a triangle, which the moving average rounds only near the top."""
    baseline = fit_baseline(np.ones(1000), np.ones(1000), 250, published=True)
    assert baseline.slopes == pytest.approx((0.25, -0.25), rel=0.08)


@pytest.mark.parametrize("rate_hz", [5, 500])
def test_the_scaled_form_ignores_offset_and_time_scale_and_sees_drift_in_either_record(rate_hz):
    clean, drifting = blast() + 1e4, blast() + np.linspace(0, -1, 1000)
    assert compare(clean, blast(0.1), rate_hz).verdict.valid
    assert compare(clean, drifting, rate_hz).verdict.drift
    assert compare(drifting, clean, rate_hz).verdict.drift


def test_flat_and_short_records():
    assert not compare(np.zeros(100), np.zeros(100), 50).verdict.valid
    with pytest.raises(FumaroleError, match="too short"):
        steepness(np.ones(3), 50)


def test_telica_passes_until_a_drift_is_added(data):
    files = sorted((data / "telica_repeaters" / "waveforms").iterdir())[::4]
    records = [trace.samples.astype(float) for path in files for trace in read_traces(path)]
    ramps = [np.linspace(0, np.ptp(each), len(each)) for each in records]
    assert np.mean([steepness(each, 50) <= 1 for each in records]) > 0.9
    assert np.mean([steepness(each + ramp, 50) > 1 for each, ramp in zip(records, ramps, strict=True)]) > 0.98
