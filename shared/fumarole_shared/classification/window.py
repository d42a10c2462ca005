"""The samples that a classifier sees of one detection.

A window ends with the last loud moment before a lasting quiet, and nothing after that is looked at. So a live
stream, a snippet and a file cut anywhere in the quiet all give the same window.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fumarole_shared.arrays import Floats, Mask
from fumarole_shared.signal.filters import butterworth, filtered
from fumarole_shared.signal.quantile import quantile

BEFORE_S = 10.0
SHORTEST_S = 6.0
LONGEST_S = 60.0
QUIET_S = 6.0
STEP_S = 0.5
SMOOTHING_STEPS = 4
# Two bands, so that a rockfall's faint high frequencies count after a strong long-period event.
BANDS_HZ = ((0.8, 4.0), (4.0, 16.0))
LOUD_OVER_NOISE = 2.0  # in amplitude
LOUD_OF_PEAK = 0.1
NOISE_QUANTILE = 0.4  # below the median, as an emergent event may begin well before its trigger
EARLIEST_RISE_S = 4.0  # before the onset
RISE_OF_PEAK = 0.12


@dataclass(frozen=True, slots=True)
class Window:
    station: str
    channels: tuple[str, ...]  # one or three, the vertical first
    rate_hz: float
    onset_s: float
    onset: int  # the onset's index
    samples: Floats  # counts, one row a channel
    amplitude: float  # RMS of the loudest two seconds
    snr: float  # of the same
    peak_s: float  # when they end
    rise_s: float  # when the event first stands out, which is not always where the trigger fell

    @property
    def duration_s(self) -> float:
        return float(self.samples.shape[1] - self.onset) / self.rate_hz

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s

    @property
    def live(self) -> Mask:
        """The channels that move."""
        moving: Mask = np.ptp(self.samples, axis=1) > 0
        return moving


def cut_window(
    station: str, channels: tuple[str, ...], rate_hz: float, samples: Floats, onset: int, onset_s: float
) -> Window | None:
    """The window around index `onset`, or None if nothing moves after it.

    It is final once `samples` reach `QUIET_S` past its end.
    """
    step = round(STEP_S * rate_hz)
    before = min(onset // step, round(BEFORE_S / STEP_S))
    samples = samples[:, onset - before * step : onset + round(LONGEST_S / STEP_S) * step]
    if samples.shape[1] < (before + 1) * step or not np.ptp(samples[:, before * step :], axis=1).any():
        return None
    power = _band_power(samples, rate_hz, step)
    smooth = _smoothed(power)
    noise = (
        quantile(smooth[:, : max(before, 1)].T, NOISE_QUANTILE)[:, None]
        + 1e-12 * smooth[:, : before + 1].max()
        + 1e-100
    )
    stop = before + _loud_steps(power[:, before:], smooth[:, before:], noise)
    event = smooth[:, before:stop].sum(axis=0)
    rise = find_rise(power[:, :stop].sum(axis=0), before, STEP_S)
    return Window(
        station=station,
        channels=channels,
        rate_hz=rate_hz,
        onset_s=onset_s,
        onset=before * step,
        samples=samples[:, : stop * step].copy(),
        amplitude=float(np.sqrt(event.max() + 1e-100)),
        snr=float(np.sqrt(event.max() / noise.sum())),
        peak_s=onset_s + STEP_S * (1 + int(event.argmax())),
        rise_s=onset_s + STEP_S * (rise - before),
    )


def find_rise(power: Floats, onset: int, step_s: float) -> int:
    """The first step that stands out from the noise and is no trifle beside the peak."""
    first = max(0, onset - round(EARLIEST_RISE_S / step_s))
    noise, peak = float(quantile(power[: max(onset, 1)], NOISE_QUANTILE)), power[first:].max()
    level = min(max(LOUD_OVER_NOISE**2 * noise, RISE_OF_PEAK**2 * peak), peak / 2)
    return first + int(np.argmax(power[first:] > level))


def _band_power(samples: Floats, rate_hz: float, step: int) -> Floats:
    """(bands, steps), of the first channel that moves."""
    row = samples[int(np.argmax(np.ptp(samples, axis=1) > 0))]
    row = row[: len(row) // step * step] - row[0]
    bands = np.stack([filtered(row, sections) for sections in _filters(rate_hz)])
    power: Floats = np.square(bands).reshape(len(bands), -1, step).mean(axis=2)
    return power


@lru_cache(maxsize=8)
def _filters(rate_hz: float) -> list[Floats]:
    return [butterworth(low_hz, high_hz, rate_hz) for low_hz, high_hz in BANDS_HZ]


def _smoothed(power: Floats) -> Floats:
    """The mean of each step and those just before it."""
    total = power.copy()
    for lag in range(1, SMOOTHING_STEPS):
        total[:, lag:] += power[:, :-lag]
    return total / np.minimum(np.arange(power.shape[1]) + 1, SMOOTHING_STEPS)


def _loud_steps(power: Floats, smooth: Floats, noise: Floats) -> int:
    floor = np.maximum(LOUD_OVER_NOISE**2 * noise, LOUD_OF_PEAK**2 * np.maximum.accumulate(smooth, axis=1))
    end = 0
    for loud in np.flatnonzero((np.minimum(power, smooth) > floor).any(axis=0)):
        if loud - end >= QUIET_S / STEP_S:
            break
        end = int(loud) + 1
    return max(end, round(SHORTEST_S / STEP_S))
