"""Each station's templates for each class, by the three approaches of Atmani et al. (2022)."""

import numpy as np

from fumarole_shared.arrays import Floats, Ints
from fumarole_shared.classification.heads import Arrays
from fumarole_shared.errors import FumaroleError
from fumarole_shared.signal.mncc import mncc_matrix
from fumarole_shared.signal.similarity import steepness
from fumarole_trainer.classifiers.examples import Examples

SHORTLIST, BANK = 30, 5
MOST_CANDIDATES = 1000  # of a class at a station: the matrix grows with their square


def fit_banks(examples: Examples, approach: int, seed: int) -> Arrays:
    """A record with a drifting zero is no candidate, and a station that saw only one class gets no bank."""
    stations, labels = np.array(examples.stations), examples.labels
    steady = np.array([steepness(each.samples[0], each.rate_hz) <= 1 for each in examples.windows])
    rng, chosen = np.random.default_rng(seed), []
    for station in np.unique(stations):
        own = (stations == station) & steady
        for label in np.unique(labels[own]) if len(set(labels[own])) > 1 else ():
            rows = rng.permutation(np.flatnonzero(own & (labels == label)))[:MOST_CANDIDATES]
            chosen += list(rows[choose_templates(similarities(examples.features[rows]), approach)])
    if not chosen:
        raise FumaroleError(
            "no station has records of two classes that are free of drift, to take templates from"
        )
    return {
        "kind": np.array("bank"),
        "classes": np.array(len(examples.classes)),
        "owners": stations[chosen],
        "labels": labels[chosen],
        "templates": examples.features[chosen].astype(np.float16),
    }


def similarities(waveforms: Floats) -> Floats:
    return mncc_matrix([np.trim_zeros(each, "b") for each in waveforms])


def choose_templates(matrix: Floats, approach: int) -> Ints:
    """1: the highest mean MNCC to its class. 2 and 3: of the 30 highest, the one or five that vary least."""
    if len(matrix) == 1:
        return np.array([0])
    others = matrix[~np.eye(len(matrix), dtype=bool)].reshape(len(matrix), -1)
    best = np.argsort(-others.mean(axis=1), kind="stable")[:SHORTLIST]
    if approach == 1:
        return best[:1]
    return best[np.argsort(others[best].std(axis=1), kind="stable")[: 1 if approach == 2 else BANK]]
