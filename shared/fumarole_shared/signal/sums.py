"""Sums over a sliding window."""

import numpy as np

from fumarole_shared.arrays import Floats, Mask


def window_sums(rows: Floats | Mask, length: int) -> Floats:
    """Of every whole window along each row, in float64."""
    sums = np.zeros((len(rows), rows.shape[1] + 1))
    np.cumsum(rows, axis=1, out=sums[:, 1:])
    return sums[:, length:] - sums[:, :-length]
