"""Each template's threshold, from the median absolute deviation (MAD) of its recent correlations."""

import numpy as np

from fumarole_shared.arrays import Floats

MADS = 8.0  # 5.4 standard deviations
FLOOR = 0.3
HOPS = 24  # about two minutes
FIRST_HOP_ERROR = 0.2  # of one hop's MAD; the threshold stays this much higher until more have come


class Thresholds:
    def __init__(self, templates: int) -> None:
        self._recent = np.zeros((HOPS, templates), np.float32)
        self._hops = 0
        self._level: Floats = np.full(templates, np.inf)

    def update(self, correlations: Floats, live: Floats) -> None:
        """A sample of one hop, (templates, lags), with the number of live channels at each lag."""
        # The mean of n channels is sqrt(n) times quieter. Undo that, so that a channel may die or return.
        sizes = np.sort(np.abs(correlations) * np.sqrt(live, dtype=np.float32), axis=1)
        self._recent[self._hops % HOPS] = sizes[:, sizes.shape[1] // 2]  # noise correlates about zero
        self._hops += 1
        held = min(self._hops, HOPS)
        margin = 1 + FIRST_HOP_ERROR * (1 / held - 1 / HOPS)
        self._level = self._recent.sum(axis=0) * (MADS * margin / held)

    def __call__(self, live: int) -> Floats:
        """Noise is normal in Fisher's z, not in the coefficient; tanh also keeps a threshold below 1."""
        return np.asarray(np.maximum(np.tanh(self._level / np.sqrt(live)), FLOOR))
