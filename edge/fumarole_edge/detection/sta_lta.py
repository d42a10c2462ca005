"""Recursive averages of energy that start on an expanding window."""

from collections.abc import Sequence

import numpy as np

from fumarole_shared.arrays import Floats
from fumarole_shared.signal.filters import FilterBank, running_mean


class Averages:
    """One exponential average for each length, over each of `rows`."""

    def __init__(self, lengths: Sequence[float], rows: int, block: int) -> None:
        self._bank = FilterBank([running_mean(length) for length in lengths], rows, block)
        self._decay = np.log1p(-1 / np.maximum(lengths, 1 + 1e-9))[:, None, None]
        self._steps = np.arange(1, block + 1)
        self._settled = 20 * max(lengths)
        self.ages = [0] * rows  # samples since each row started

    def __call__(self, energy: Floats) -> Floats:
        """(lengths, rows, block) in and out."""
        result = self._bank(energy)
        if min(self.ages) < self._settled:
            # The weights so far sum to less than one, which would leave a fresh LTA far too low.
            result = result / -np.expm1(self._decay * (np.array(self.ages)[:, None] + self._steps))
        self.ages = [age + len(self._steps) for age in self.ages]
        return result

    def reset(self, row: int) -> None:
        self._bank.reset(row)
        self.ages[row] = 0
