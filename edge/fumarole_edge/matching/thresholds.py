"""Each template's threshold, from the median absolute deviation (MAD) of its recent correlations."""

import numpy as np

from fumarole_shared.arrays import Floats, Ints

MADS = 8.0  # 5.4 standard deviations
FLOOR = 0.3
GROUP = 48  # correlations to a median
GROUPS = 24  # medians to a mean: about two minutes
GROUP_ERROR = 0.2  # of one median; the threshold starts this much higher, until more have come


class Thresholds:
    """Groups are counted from the first correlation, so it does not matter how they are handed in."""

    def __init__(self, templates: int) -> None:
        self._waiting = np.zeros((templates, 0), np.float32)
        self._medians = np.zeros((GROUPS, templates), np.float32)
        self._groups = 0
        self._level: Floats = np.full(templates, np.inf)

    def update(self, correlations: Floats, live: Ints) -> None:
        """Some correlations, (templates, lags), with the number of live channels at each lag."""
        # The mean of n channels is sqrt(n) times quieter. Undo that, so that a channel may die or return.
        sizes = np.hstack([self._waiting, np.abs(correlations) * np.sqrt(live, dtype=np.float32)])
        if not self._groups and GROUP // 4 <= sizes.shape[1] < GROUP:
            self._level = MADS * (1 + 2 * GROUP_ERROR) * _medians(sizes)
        while sizes.shape[1] >= GROUP:
            self._medians[self._groups % GROUPS], sizes = _medians(sizes[:, :GROUP]), sizes[:, GROUP:]
            self._groups += 1
            held = min(self._groups, GROUPS)
            self._level = (
                MADS * (1 + GROUP_ERROR * (1 / held - 1 / GROUPS)) / held * self._medians.sum(axis=0)
            )
        self._waiting = sizes

    def __call__(self, live: int) -> Floats:
        """Noise is normal in Fisher's z, not in the coefficient; tanh also keeps a threshold below 1."""
        return np.asarray(np.maximum(np.tanh(self._level / np.sqrt(live)), FLOOR))


def _medians(sizes: Floats) -> Floats:
    """Noise correlates about zero, so these are MADs. Sorting short rows is quicker than `np.median`."""
    return np.sort(sizes, axis=1)[:, sizes.shape[1] // 2]
