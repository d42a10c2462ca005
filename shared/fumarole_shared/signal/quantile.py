"""Quantiles of short series, where NumPy's own spend ten times the sort on checking their arguments."""

import numpy as np

from fumarole_shared.arrays import Floats


def quantile(values: Floats, share: float = 0.5) -> Floats:
    """Along the first axis, linear between neighbours."""
    ordered = np.sort(values, axis=0)
    below, part = divmod(share * (len(ordered) - 1), 1)
    low, high = ordered[int(below)], ordered[min(int(below) + 1, len(ordered) - 1)]
    between: Floats = low + part * (high - low)
    return between
