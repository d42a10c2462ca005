"""Where in a window the energy rises: the change point of least AIC (Maeda 1985)."""

from dataclasses import dataclass

import numpy as np

from fumarole_shared.arrays import Floats
from fumarole_shared.signal.quantile import quantile

CLEAR = 8.0  # gain in energy from which the timing band alone is used
WATER_LEVEL = 7e-4  # of the energy that follows: a digitizer's pre-ringing lies below it
PLAUSIBLE = 3.0  # log-likelihood below the best that still counts towards the uncertainty
INDEPENDENT_HZ = 20.0  # independent samples a second in a typical band
SWINGS = 3.8
TINY = 1e-100


@dataclass(frozen=True, slots=True)
class Rise:
    index: int
    spread_s: float
    gain: float  # energy after, over energy before


def timing_series(energy: Floats, widths_hz: Floats, quiet: slice, loud: slice) -> Floats:
    """One series to time an onset on, from squared samples as (band, sample) with the timing band last.

    Clear onsets are all timed in that one band, so the filter delays every station alike. For weak ones the
    other bands are added up, each scaled to its noise and weighted by what it gains.
    """
    noise = energy[:, quiet].mean(axis=1) + TINY
    gains = energy[:, loud].mean(axis=1) / noise
    if gains[-1] > CLEAR:
        series: Floats = energy[-1] / noise[-1]
        return series
    excess = np.maximum(gains[:-1] - 1, 0.01)
    weights: Floats = np.sqrt(widths_hz) * excess / (1 + excess) / noise[:-1]
    return weights @ energy[:-1]


def find_rise(series: Floats, rate_hz: float, first: int, stop: int) -> Rise | None:
    """The likeliest rise between `first` and `stop`."""
    size = len(series)
    split = np.arange(max(first, 3), min(stop, size - 2))
    if not len(split):
        return None
    sums = np.cumsum(series + WATER_LEVEL * series[split[-1] :].mean() + TINY)
    before, after = sums[split - 1] / split, (sums[-1] - sums[split - 1]) / (size - split) + TINY
    likelihood = -0.5 * (split * np.log(before) + (size - split) * np.log(after)) * INDEPENDENT_HZ / rate_hz
    likelihood[after <= before] = -np.inf
    best = int(likelihood.argmax())
    if after[best] <= before[best]:
        return None
    plausible = np.flatnonzero(likelihood >= likelihood[best] - PLAUSIBLE)
    spread_s = float(plausible[-1] - plausible[0] + 1) / 4 / rate_hz
    return Rise(int(split[best]), spread_s, float(after[best] / before[best]))


def is_glitch(raw: Floats) -> bool:
    """A step or spike: one jump in the raw samples, and nothing like it afterwards."""
    jumps = np.abs(np.diff(raw)).max(axis=0)
    peak = int(jumps.argmax())
    return len(jumps) > peak + 8 and bool(jumps[peak] > 12 * jumps[peak + 5 :].max())


def stands_out(energy: Floats, trigger: int, length: int) -> bool:
    """Whether a band's rise at `trigger` is beyond the usual swings of its means over `length` samples.

    A hum, or a band that the digitizer has nearly emptied, swings far more than broad noise does.
    """
    sums = np.cumsum(energy)
    levels = np.log((sums[length:] - sums[:-length]) + TINY)
    before = levels[: max(0, trigger - 2 * length)]
    if len(before) <= 2 * length:
        return True
    swing = quantile(np.abs(before[length:] - before[:-length]))
    return bool(
        levels[trigger - length :].max() - np.log(np.exp(before[-4 * length :]).mean()) > SWINGS * swing
    )
