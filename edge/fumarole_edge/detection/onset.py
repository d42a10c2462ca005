"""Where in a window the energy rises: the change point of least AIC, over several bands at once."""

from dataclasses import dataclass

import numpy as np

from fumarole_shared.arrays import Floats

PLAUSIBLE = 3.0  # log-likelihood below the best that still counts towards the uncertainty


@dataclass(frozen=True, slots=True)
class Change:
    index: int
    spread: float  # samples
    evidence: float  # log-likelihood gained over no change


def find_rise(energy: Floats, weights: Floats, first: int, stop: int) -> Change | None:
    """The likeliest rise between `first` and `stop` in rows of squared samples.

    A row's weight is its share of independent samples: twice its bandwidth over the rate.
    """
    size = energy.shape[1]
    split = np.arange(max(first, 3), min(stop, size - 2))
    if not len(split):
        return None
    sums = np.cumsum(energy, axis=1)
    mean = sums[:, -1:] / size + 1e-300
    before = sums[:, split - 1] / split / mean + 1e-9
    after = (sums[:, -1:] - sums[:, split - 1]) / (size - split) / mean + 1e-9
    gain = -0.5 * (split * np.log(before) + (size - split) * np.log(after))
    likelihood = weights @ np.where(after > before, gain, 0.0)
    best = int(likelihood.argmax())
    plausible = np.flatnonzero(likelihood >= likelihood[best] - PLAUSIBLE)
    return Change(int(split[best]), (plausible[-1] - plausible[0] + 1) / 4, float(likelihood[best]))


def is_glitch(raw: Floats) -> bool:
    """A step or spike: one jump in the raw samples, and nothing like it afterwards."""
    jumps = np.abs(np.diff(raw)).max(axis=0)
    peak = int(jumps.argmax())
    return len(jumps) > peak + 8 and bool(jumps[peak] > 8 * jumps[peak + 5 :].max())
