"""Zero drift and similarity of two records of one station (Guo et al. 2023).

A drifting zero tilts the baseline of the normalised cross-correlation. The published constants suit blasts
of a second or two; the scaled form ties them to the record, so that it works on volcanic events.
"""

from dataclasses import dataclass

import numpy as np

from fumarole_shared.arrays import Floats
from fumarole_shared.errors import FumaroleError

PEAK_LIMIT = 0.90  # R_lim
PUBLISHED_SLOPE_LIMIT = 0.1  # a_lim, per second
PUBLISHED_SPAN_S = 1.0  # Te
PUBLISHED_SMOOTHING_S = 0.25  # K / rate
# Fitted over the whole duration, the slope is about the drift's share of the energy, over the duration. A
# shorter fit takes the long-period noise of a broadband sensor for drift.
SCALED_SLOPE_LIMIT = 0.75
SCALED_SMOOTHING = 2  # dominant periods
PRE_EVENT = 0.1  # the share of a record that sets its zero
MIN_SAMPLES = 16


@dataclass(frozen=True)
class Verdict:
    drift: bool
    similar: bool

    @property
    def valid(self) -> bool:
        return self.similar and not self.drift


@dataclass(frozen=True)
class Baseline:
    """A correlation about its peak, its moving average, and the lines fitted to that on either side."""

    lags_s: Floats
    correlation: Floats
    smoothed: Floats
    lines: Floats
    slopes: tuple[float, float]  # a_yx and a_xy, per second
    slope_limit: float
    peak: float
    delay_s: float  # of the second record

    @property
    def steepness(self) -> float:
        """The steeper slope over its limit: above 1 is drift."""
        return max(map(abs, self.slopes)) / self.slope_limit


@dataclass(frozen=True)
class Comparison:
    baseline: Baseline
    verdict: Verdict
    steepness: float  # the greatest that counted: above 1 is drift


def judge(slopes: tuple[float, float], peak: float, slope_limit: float = PUBLISHED_SLOPE_LIMIT) -> Verdict:
    """Equations 6 to 8."""
    gentler, steeper = sorted(map(abs, slopes))
    slopes_agree = gentler <= slope_limit / 10 or gentler / steeper >= PEAK_LIMIT
    return Verdict(steeper > slope_limit, abs(peak) >= PEAK_LIMIT and slopes_agree)


def compare(first: Floats, second: Floats, rate_hz: float, published: bool = False) -> Comparison:
    """Judge two raw records.

    Drift in one record alone hardly shows in the cross-correlation, so the scaled form also counts each
    record's correlation with itself.
    """
    baseline = fit_baseline(first, second, rate_hz, published)
    verdict = judge(baseline.slopes, baseline.peak, baseline.slope_limit)
    own = [] if published else [steepness(record, rate_hz) for record in (first, second)]
    greatest = max([baseline.steepness, *own])
    return Comparison(baseline, Verdict(greatest > 1, verdict.similar), greatest)


def steepness(record: Floats, rate_hz: float) -> float:
    """One raw record against itself: above 1 is drift."""
    return fit_baseline(record, record, rate_hz).steepness


def fit_baseline(first: Floats, second: Floats, rate_hz: float, published: bool = False) -> Baseline:
    """Equations 1 to 5."""
    shorter = min(len(first), len(second))
    if shorter < MIN_SAMPLES:
        raise FumaroleError(f"a record of {shorter} samples is too short to check")
    if published:
        span, half = max(2, round(PUBLISHED_SPAN_S * rate_hz)), round(PUBLISHED_SMOOTHING_S * rate_hz)
        slope_limit = PUBLISHED_SLOPE_LIMIT
    else:
        first, second = zeroed(first), zeroed(second)
        span = shorter - 1
        half = min(round(SCALED_SMOOTHING * _dominant_period(first)), span // 4)
        slope_limit = SCALED_SLOPE_LIMIT * rate_hz / shorter
    correlation, delay = _about_peak(first, second, span + half)
    sums = np.concatenate([[0.0], np.cumsum(correlation)])
    smoothed = (sums[2 * half + 1 :] - sums[: -2 * half - 1]) / (2 * half + 1)
    lags_s = np.arange(-span, span + 1) / rate_hz
    (before, left), (after, right) = (
        _fit_line(lags_s[side], smoothed[side]) for side in (slice(span), slice(span + 1, None))
    )
    correlation = correlation[half : len(correlation) - half]
    lines = np.concatenate([left, [np.nan], right])
    peak = float(correlation[span])
    return Baseline(lags_s, correlation, smoothed, lines, (before, after), slope_limit, peak, delay / rate_hz)


def zeroed(record: Floats) -> Floats:
    """Less its pre-event mean, which is tapered so that the microseism does not leak into it."""
    start = np.asarray(record, np.float64) - float(record[0])
    weights = np.hanning(max(3, round(PRE_EVENT * len(record))))
    return np.asarray(start - start[: len(weights)] @ weights / weights.sum())


def _dominant_period(record: Floats) -> float:
    """In samples, from the zero crossings of the first difference, which a drift does not move."""
    steps = np.diff(record)
    return 2 * len(steps) / max(1, np.count_nonzero(np.diff(steps > steps.mean())))


def _about_peak(first: Floats, second: Floats, reach: int) -> tuple[Floats, int]:
    """The normalised correlation within `reach` samples of its peak, and the peak's lag."""
    first, second = np.asarray(first, np.float64), np.asarray(second, np.float64)
    norm = np.sqrt((first @ first) * (second @ second))
    if not 0 < norm < np.inf:
        return np.zeros(2 * reach + 1), 0
    length = len(first) + len(second) - 1
    size = 1 << length.bit_length()
    whole = np.fft.irfft(np.fft.rfft(first[::-1], size) * np.fft.rfft(second, size))[:length] / norm
    peak = int(np.abs(whole).argmax())
    return np.pad(whole, reach)[peak : peak + 2 * reach + 1], peak - len(first) + 1


def _fit_line(x: Floats, y: Floats) -> tuple[float, Floats]:
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred))
    return slope, y.mean() + slope * centred
