"""Recursive averages of energy that start on an expanding window."""

from collections.abc import Sequence

import numpy as np

from fumarole_shared.arrays import Floats


class Averages:
    """One exponential average for each length, over each of `rows`.

    y[k] = d y[k-1] + (1 - d) x[k] unrolls to d^k (y[0] + (1 - d) Σ x[j] / d^j): one running sum a block.
    """

    def __init__(self, lengths: Sequence[float], rows: int, block: int) -> None:
        decay = 1 - 1 / np.maximum(lengths, 1.1)[:, None, None]
        self._kept = np.repeat(decay ** np.arange(1, block + 1), rows, axis=1)
        self._weights = (1 - decay) / self._kept
        self._last: Floats = np.zeros((len(lengths), rows))
        self._empty = np.ones((len(lengths), rows, 1))  # the share of each average that no sample has filled
        self._settled = 20 * max(lengths)
        self.ages = [0] * rows  # samples since each row started

    def __call__(self, energy: Floats) -> Floats:
        """(lengths, rows, block) in and out."""
        result: Floats = energy * self._weights
        result[:, :, 0] += self._last
        np.add.accumulate(result, axis=2, out=result)
        result *= self._kept
        self._last = result[:, :, -1].copy()
        if min(self.ages) < self._settled:  # or a fresh LTA would be far too low
            empty = self._empty * self._kept
            self._empty = empty[:, :, -1:]
            result /= 1 - empty
        self.ages = [age + result.shape[2] for age in self.ages]
        return result

    def reset(self, row: int) -> None:
        self._last[:, row], self._empty[:, row], self.ages[row] = 0, 1, 0
