"""The papers' metrics. In a confusion matrix, rows are predicted classes and columns true ones.

An extra last row counts the events that got no answer: they are wrong, but no class's false alarm.
"""

from collections.abc import Callable

import numpy as np

from fumarole_shared.arrays import Floats, Ints

RESAMPLES = 1000
RELIABILITY_BINS = 10


def confusion(predicted: Ints, true: Ints, classes: int) -> Ints:
    """A prediction of -1 is no answer."""
    matrix = np.zeros((classes + 1, classes), int)
    np.add.at(matrix, (predicted, true), 1)
    return matrix


def accuracy(matrix: Ints) -> float:
    return float(np.trace(matrix) / max(matrix.sum(), 1))


def kappa(matrix: Ints) -> float:
    _, said, true = _margins(matrix)
    chance = float(said @ true) / max(int(matrix.sum()), 1) ** 2
    return (accuracy(matrix) - chance) / (1 - chance) if chance < 1 else 0.0


def macro_f1(matrix: Ints) -> float:
    right, said, true = _margins(matrix)
    return float(np.mean(2 * right[true > 0] / (said + true)[true > 0])) if true.any() else 0.0


def per_class(matrix: Ints) -> dict[str, Floats]:
    """NaN where there is nothing to divide by."""
    (right, said, true), total = _margins(matrix), matrix.sum()
    wrong = said + true - 2 * right
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "sensitivity": right / true,
            "specificity": (total - true - said + right) / (total - true),
            "precision": right / said,
            "accuracy": 1 - wrong / total,
            "error": wrong / total,
        }


def interval(metric: Callable[[Ints], Floats | float], by_day: Ints) -> Floats:
    """The 95% interval, from each day's matrix. Whole days are resampled, as their events are alike."""
    draws = np.random.default_rng(0).multinomial(
        len(by_day), np.full(len(by_day), 1 / len(by_day)), RESAMPLES
    )
    values = np.array([metric(matrix) for matrix in np.tensordot(draws, by_day, 1)])
    values = np.where(np.isnan(values).all(axis=0), 0, values)  # nanquantile would warn of such a column
    bounds: Floats = np.nanquantile(values, (0.025, 0.975), axis=0)
    return bounds


def reliability(confidence: Floats, right: Floats) -> tuple[Floats, Floats, Ints]:
    """For each tenth of the scale that is used: the mean stated, the share right, and the count."""
    bins = np.minimum(confidence * RELIABILITY_BINS, RELIABILITY_BINS - 1).astype(int)
    counts = np.bincount(bins)
    stated, found = (np.bincount(bins, each)[counts > 0] / counts[counts > 0] for each in (confidence, right))
    return stated, found, counts[counts > 0]


def calibration_error(confidence: Floats, right: Floats) -> float:
    stated, found, counts = reliability(confidence, right)
    return float(np.abs(stated - found) @ counts / max(counts.sum(), 1))


def _margins(matrix: Ints) -> tuple[Ints, Ints, Ints]:
    return np.diagonal(matrix), matrix.sum(axis=1)[: matrix.shape[1]], matrix.sum(axis=0)
