"""Fitted models, run from plain arrays. Each turns rows of features into a score for every class."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fumarole_shared.arrays import Floats
from fumarole_shared.classification.litert import Int8Model

Arrays = Mapping[str, NDArray[Any]]
STANDARD_LIMIT = 4.0  # deviations: one wild feature must not decide, nor coarsen the int8 steps
PAIR_STEEPNESS = 2.0


class Head:
    """`kind` names the model. With `mean` and `scale` features are standardised; with `axes`, projected.

    `stations`, if there, adds which of those stations it is as a further input; any other has all zeros.
    """

    def __init__(self, arrays: Arrays) -> None:
        self._arrays = arrays
        self._int8 = Int8Model(arrays["tflite"].tobytes()) if arrays["kind"] == "int8" else None

    def __call__(self, features: Floats, stations: Sequence[str]) -> Floats:
        if self._arrays["kind"] == "bank":
            return np.array([_bank(self._arrays, *each) for each in zip(features, stations, strict=True)])
        inputs = prepared(self._arrays, features, stations)
        return self._int8(inputs) if self._int8 else MODELS[str(self._arrays["kind"])](self._arrays, inputs)

    def knows(self, station: str) -> bool:
        """Templates belong to one station; every other model serves any."""
        return bool(self._arrays["kind"] != "bank" or station in self._arrays["owners"])


def prepared(arrays: Arrays, features: Floats, stations: Sequence[str]) -> Floats:
    if "mean" in arrays:
        features = np.clip((features - arrays["mean"]) / arrays["scale"], -STANDARD_LIMIT, STANDARD_LIMIT)
    if "axes" in arrays:
        features = features @ arrays["axes"]
    if "stations" in arrays:
        features = np.hstack([features, 2.0 * (np.array(stations)[:, None] == arrays["stations"])])
    return features.astype(np.float32)


def softmax(scores: Floats) -> Floats:
    weights = np.exp(scores - scores.max(axis=-1, keepdims=True))
    shares: Floats = weights / weights.sum(axis=-1, keepdims=True)
    return shares


def sigmoid(values: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(values / 2)


def _dense(arrays: Arrays, values: Floats) -> Floats:
    for layer in range(sum(name.startswith("weights") for name in arrays)):
        if layer:
            values = sigmoid(values) if arrays["activation"] == "sigmoid" else np.maximum(values, 0)
        values = values @ arrays[f"weights{layer}"] + arrays[f"biases{layer}"]
    return values


def _svm(arrays: Arrays, rows: Floats) -> Floats:
    """An RBF machine for each pair of classes. A class scores the log-probability of winning every pair."""
    vectors = arrays["vectors"]
    distances = (rows**2).sum(axis=1)[:, None] + (vectors**2).sum(axis=1) - 2 * rows @ vectors.T
    decisions = np.tensordot(np.exp(-arrays["gamma"] * distances), arrays["duals"], 1) + arrays["intercepts"]
    scores: Floats = -np.logaddexp(0, -PAIR_STEEPNESS * decisions).sum(axis=2)
    return scores


def _forest(arrays: Arrays, rows: Floats) -> Floats:
    """All trees walk at once. A leaf is its own child, and holds its vote."""
    nodes = np.tile(arrays["roots"], (len(rows), 1))
    for _ in range(int(arrays["depth"])):
        right = np.take_along_axis(rows, arrays["feature"][nodes], axis=1) > arrays["threshold"][nodes]
        nodes = arrays["children"][nodes, right.astype(np.intp)]
    votes = arrays["vote"][nodes][:, :, None] == np.arange(int(arrays["classes"]))
    scores: Floats = np.log(votes.mean(axis=1) + 0.01)
    return scores


def _bank(arrays: Arrays, waveform: Floats, station: str) -> Floats:
    """The mean MNCC with each class's templates. A class with none here scores as the worst of the others."""
    from fumarole_shared.signal.mncc import mncc_matrix  # needs scipy.fft

    own = arrays["owners"] == station
    templates = [np.trim_zeros(each, "b") for each in arrays["templates"][own]]
    values = mncc_matrix([np.trim_zeros(waveform, "b")], templates, threads=1)[0]
    member = arrays["labels"][own][:, None] == np.arange(int(arrays["classes"]))
    means: Floats = values @ member / np.maximum(member.sum(axis=0), 1)
    means[~member.any(axis=0)] = means[member.any(axis=0)].min(initial=1)
    return means


MODELS: dict[str, Callable[[Arrays, Floats], Floats]] = {"dense": _dense, "svm": _svm, "forest": _forest}
