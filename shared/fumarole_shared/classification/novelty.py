"""How unlike the training data a window is, by its shape features, whichever method classifies it."""

import numpy as np

from fumarole_shared.arrays import Floats
from fumarole_shared.classification.heads import Arrays


def strangeness(arrays: Arrays, shapes: Floats) -> Floats:
    """The squared Mahalanobis distance from the nearest class.

    The classes share one covariance: its main axes, scaled by their variances, and one variance for the rest.
    """
    offsets = shapes[:, None] / arrays["scale"] - arrays["centres"]
    along = np.square(offsets @ arrays["axes"])
    across = np.square(offsets).sum(axis=2) - along.sum(axis=2)
    distances: Floats = (along @ (1 / arrays["variances"]) + across / arrays["rest"]).min(axis=1)
    return distances
