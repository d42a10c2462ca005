"""Zero drift and similarity of two records of one station (Guo et al. 2023).

A drifting zero tilts the baseline of the normalised cross-correlation. The published constants suit blasts
of a second or two; the scaled form ties them to the record, so that it works on volcanic events.
"""

from dataclasses import dataclass

import numpy as np

from fumarole_shared.arrays import Floats
from fumarole_shared.errors import FumaroleError
from fumarole_shared.signal.sums import window_sums

PEAK_LIMIT = 0.90  # R_lim
PUBLISHED_SLOPE_LIMIT = 0.1  # a_lim, per second
PUBLISHED_SPAN_S = 1.0  # Te
PUBLISHED_SMOOTHING_S = 0.25  # K / rate
# Fitted over the whole duration, the slope is about the drift's share of the energy, over the duration. A
# shorter fit takes the long-period noise of a broadband sensor for drift.
SCALED_SLOPE_LIMIT = 0.75
SCALED_SMOOTHING = 2  # dominant periods
SLOWEST_EVENT_HZ = 0.7  # the microseism below it does not set the dominant period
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
    """Equations 1 to 5. The scaled form takes the peak from the events alone, not from what they ride on."""
    shorter = min(len(first), len(second))
    if shorter < MIN_SAMPLES:
        raise FumaroleError(f"a record of {shorter} samples is too short to check")
    if published:
        span, half = max(2, round(PUBLISHED_SPAN_S * rate_hz)), round(PUBLISHED_SMOOTHING_S * rate_hz)
        slope_limit = PUBLISHED_SLOPE_LIMIT
        whole = sharp = _correlation(first, second)
    else:
        first, second = zeroed(first), zeroed(second)
        span, half = shorter - 1, _smoothing(first, rate_hz)
        slope_limit = SCALED_SLOPE_LIMIT * rate_hz / shorter
        whole, sharp = (
            _correlation(first, second),
            _correlation(_levelled(first, half), _levelled(second, half)),
        )
    top = int(np.abs(sharp).argmax())
    about = np.pad(whole, span + half)[top : top + 2 * (span + half) + 1]
    lags_s, smoothed = np.arange(-span, span + 1) / rate_hz, _moving_mean(about, half)
    before, left = _fit_line(lags_s[:span], smoothed[:span])
    after, right = _fit_line(lags_s[span + 1 :], smoothed[span + 1 :])
    curves = lags_s, about[half : len(about) - half], smoothed, np.concatenate([left, [np.nan], right])
    return Baseline(
        *curves, (before, after), slope_limit, float(sharp[top]), (top - len(first) + 1) / rate_hz
    )


def levelled(record: Floats, rate_hz: float) -> Floats:
    """The record as the scaled form compares it: less its moving average."""
    start = zeroed(record)
    return _levelled(start, _smoothing(start, rate_hz))


def zeroed(record: Floats) -> Floats:
    """Less its pre-event mean, which is tapered so that the microseism does not leak into it."""
    start = np.asarray(record, np.float64) - float(record[0])
    weights = np.hanning(max(3, round(PRE_EVENT * len(record))))
    return np.asarray(start - start[: len(weights)] @ weights / weights.sum())


def _smoothing(record: Floats, rate_hz: float) -> int:
    """K, from the spectrum's centroid. Differencing first keeps a drift from leaking into it."""
    cycles = np.fft.rfftfreq(len(record) - 1)  # a sample
    fast = cycles >= max(min(SLOWEST_EVENT_HZ / rate_hz, 0.1), 4 / len(record))
    power = (np.abs(np.fft.rfft(np.diff(record)))[fast] / np.sin(np.pi * cycles[fast])) ** 2
    centroid = cycles[fast] @ power / power.sum() if power.sum() > 0 else 0.5
    return min(round(SCALED_SMOOTHING / centroid), len(record) // 4)


def _levelled(record: Floats, half: int) -> Floats:
    return record - _moving_mean(np.pad(record, half, "reflect"), half)


def _moving_mean(values: Floats, half: int) -> Floats:
    return np.asarray(window_sums(values[None], 2 * half + 1)[0] / (2 * half + 1))


def _correlation(first: Floats, second: Floats) -> Floats:
    """Normalised, at every lag; zero for a record that is flat or not finite."""
    first, second = np.asarray(first, np.float64), np.asarray(second, np.float64)
    norm, length = np.sqrt((first @ first) * (second @ second)), len(first) + len(second) - 1
    if not 0 < norm < np.inf:
        return np.zeros(length)
    size = 1 << length.bit_length()
    return np.asarray(
        np.fft.irfft(np.fft.rfft(first[::-1], size) * np.fft.rfft(second, size))[:length] / norm
    )


def _fit_line(x: Floats, y: Floats) -> tuple[float, Floats]:
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred))
    return slope, y.mean() + slope * centred
