"""What needs NumPy alone: scaling, principal components, linear models and the measure of strangeness."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fumarole_shared.arrays import Floats, Ints
from fumarole_shared.classification.heads import Arrays, softmax

NOVELTY_AXES = 24
RIDGE, LOGISTIC_STEPS = 0.05, 150


def scaling(features: Floats, floor: float = 0.02) -> dict[str, NDArray[Any]]:
    """Features are of order one. The floor keeps any that never varied in training from deciding later."""
    return {"mean": features.mean(axis=0), "scale": np.maximum(features.std(axis=0), floor)}


def principal_axes(rows: Floats, count: int) -> tuple[Floats, Floats]:
    """The main axes of centred rows, as columns, and the variance along each."""
    _, singular, axes = np.linalg.svd(rows, full_matrices=False)
    return axes[:count].T.astype(np.float32), singular[:count] ** 2 / len(rows)


def fit_logistic(inputs: Floats, labels: Ints, classes: int) -> Arrays:
    """Multinomial logistic regression with a ridge, by Nesterov's accelerated gradient."""
    rows = np.hstack([inputs, np.ones((len(inputs), 1), np.float32)])
    targets = np.eye(classes, dtype=np.float32)[labels]
    rate = float(1 / (np.linalg.eigvalsh(rows.T @ rows)[-1] / (2 * len(rows)) + RIDGE))  # 1 / curvature
    ahead = weights = np.zeros((rows.shape[1], classes), np.float32)
    for step in range(LOGISTIC_STEPS):
        gradient = rows.T @ (softmax(rows @ ahead) - targets) / len(rows) + RIDGE * ahead
        weights, before = ahead - rate * gradient, weights
        ahead = weights + step / (step + 3) * (weights - before)
    return dense_arrays([(weights[:-1], weights[-1])])


def fit_discriminant(inputs: Floats, labels: Ints, classes: int) -> Arrays:
    """LDA, with the covariance shrunk more the fewer examples there are for each feature."""
    centres = _centres(inputs, labels, classes)
    residuals = (inputs - centres[labels]).astype(np.float64)
    covariance, size = residuals.T @ residuals / len(inputs), inputs.shape[1]
    shrinkage = size / (size + len(inputs))
    level = np.trace(covariance) / size + 1e-6
    weights = np.linalg.solve((1 - shrinkage) * covariance + shrinkage * level * np.eye(size), centres.T)
    priors = np.log(np.bincount(labels, minlength=classes) / len(labels) + 1e-9)
    return dense_arrays([(weights, priors - (centres * weights.T).sum(axis=1) / 2)])


def dense_arrays(layers: list[tuple[Floats, Floats]], activation: str = "relu") -> Arrays:
    """From each layer's (inputs, outputs) weights and its biases."""
    arrays: dict[str, NDArray[Any]] = {"kind": np.array("dense"), "activation": np.array(activation)}
    for index, (weights, biases) in enumerate(layers):
        arrays |= {f"weights{index}": weights.astype(np.float32), f"biases{index}": biases.astype(np.float32)}
    return arrays


def fit_novelty(shapes: Floats, labels: Ints) -> Arrays:
    """What `strangeness` needs."""
    present, labels = np.unique(labels, return_inverse=True)
    scale = scaling(shapes)["scale"]
    centres = _centres(shapes / scale, labels, len(present))
    residuals = shapes / scale - centres[labels]
    axes, variances = principal_axes(residuals, min(NOVELTY_AXES, len(shapes) // 4))
    rest = max(
        float(np.square(residuals).sum() / len(shapes) - variances.sum()) / (len(scale) - len(variances)),
        0.01,
    )
    variances = np.maximum(variances, rest)
    return {
        "scale": scale,
        "centres": centres,
        "axes": axes.astype(np.float16),
        "variances": variances,
        "rest": np.array(rest),
    }


def _centres(rows: Floats, labels: Ints, classes: int) -> Floats:
    member = labels == np.arange(classes)[:, None]
    centres: Floats = (member @ rows / np.maximum(member.sum(axis=1, keepdims=True), 1)).astype(np.float32)
    return centres
