"""Fits the regressions and the joint network, and scores them on events that they have not seen."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from fumarole_shared.arrays import Floats, Mask
from fumarole_shared.bundle import Part
from fumarole_shared.errors import FumaroleError
from fumarole_shared.p_wave.features import COUNT, PUBLISHED
from fumarole_shared.p_wave.model import FEWEST_VOTES, PDetector, pooled
from fumarole_trainer.p_detector.records import PickedRecord
from fumarole_trainer.p_detector.windows import OTHERS, Example, cut_examples

FEWEST_EVENTS = 10
OWN_MODEL_PICKS = 30  # a station with fewer uses the pooled regression
FOLDS = 5
INVERSE_PENALTY = 0.1
# A sharp burst of noise looks like a weak P wave. To lose the P wave is the worse mistake.
WEIGHTS = {"noise": 1.0, "coda": 1.0, "noise_rise": 0.5, "coda_rise": 0.5}
HIDDEN = 12
SUBSETS = 3  # of each event's stations, so that the network expects some to be missing
FEWEST_NETWORK_ROWS = 120  # what five events give

Scores = dict[str, dict[str, float]]


def train_p_detector(records: Iterable[PickedRecord], seed: int = 0, published: bool = False) -> Part:
    """The bundle's part, with its cross-validated accuracies under `meta["scores"]`.

    `published` keeps to the paper's four features.
    """
    examples = cut_examples(records, np.random.default_rng(seed))
    if (events := len({each.event for each in examples})) < FEWEST_EVENTS:
        raise FumaroleError(
            f"the P detector needs {FEWEST_EVENTS} events with P picks and waveforms, and has {events}"
        )
    return fit(examples, seed, published).to_part(dict(cross_validate(examples, seed, published)))


def fit(examples: Sequence[Example], seed: int, published: bool = False) -> PDetector:
    used = np.arange(COUNT) < (PUBLISHED if published else COUNT)
    by_station = _grouped(examples, "station")
    own = sorted(station for station, its in by_station.items() if len(its) >= OWN_MODEL_PICKS)
    weights = [_regression(its, used) for its in (*(by_station[station] for station in own), examples)]
    return PDetector(tuple(own), np.array(weights), *_network(examples, used, seed))


def cross_validate(examples: Sequence[Example], seed: int, published: bool = False) -> Scores:
    """Accuracy on balanced windows, by method and by the kind of window without P. Folds split the events."""
    events = np.random.default_rng(seed).permutation(sorted({each.event for each in examples})).tolist()
    right: dict[str, dict[str, list[bool]]] = defaultdict(lambda: defaultdict(list))
    for fold in range(FOLDS):
        held = set(events[fold::FOLDS])
        detector = fit([each for each in examples if each.event not in held], seed, published)
        for method, kind, correct in _answers(detector, [each for each in examples if each.event in held]):
            right[method][kind].append(correct)
    return {
        method: {kind: round(float(np.mean(kinds[kind])), 3) for kind in OTHERS if kind in kinds}
        for method, kinds in right.items()
    }


def _answers(detector: PDetector, examples: Sequence[Example]) -> Iterator[tuple[str, str, bool]]:
    for kind, stations, features, is_p in _network_windows(examples):
        for station, row in zip(stations, features, strict=True):
            yield "station", kind, (detector.probability(station, row) >= 0.5) == is_p
        if len(stations) >= FEWEST_VOTES:
            yield "vote", kind, (detector.vote(stations, features) >= 0.5) == is_p
            if (probability := detector.joint_probability(features)) is not None:
                yield "network", kind, (probability >= 0.5) == is_p


def _network_windows(examples: Sequence[Example]) -> Iterator[tuple[str, list[str], Floats, bool]]:
    """One event's windows of one kind: the kind, the stations, a row for each, and whether they hold P."""
    for event in _grouped(examples, "event").values():
        for kind in OTHERS:
            if its := [each for each in event if kind in each.pairs]:
                for side in (0, 1):
                    yield (
                        kind,
                        [each.station for each in its],
                        np.array([each.pairs[kind][side] for each in its]),
                        not side,
                    )


def _regression(examples: Sequence[Example], used: Mask) -> Floats:
    rows = np.array([window for each in examples for pair in each.pairs.values() for window in pair]) * used
    scaler = StandardScaler().fit(rows)
    weights = [weight for each in examples for kind in each.pairs for weight in (1, WEIGHTS[kind])]
    model = LogisticRegression(C=INVERSE_PENALTY, max_iter=500)
    model.fit(scaler.transform(rows), np.resize([1, 0], len(rows)), weights)
    return _unscaled(model.coef_.T * used[:, None], model.intercept_, scaler)[:, 0]


def _network(examples: Sequence[Example], used: Mask, seed: int) -> tuple[Floats, Floats]:
    rng, rows, truth = np.random.default_rng(seed), [], []
    for _, stations, features, is_p in _network_windows(examples):
        for _ in range(SUBSETS if len(stations) >= FEWEST_VOTES else 0):
            rows.append(
                pooled(rng.permutation(features * used)[: rng.integers(FEWEST_VOTES, len(stations) + 1)])
            )
            truth.append(is_p)
    if len(rows) < FEWEST_NETWORK_ROWS:
        return np.empty((0, 0)), np.empty(0)
    scaler = StandardScaler().fit(rows)
    model = MLPClassifier((HIDDEN,), solver="lbfgs", alpha=3.0, max_iter=200, random_state=seed)
    with warnings.catch_warnings(
        category=ConvergenceWarning, action="ignore"
    ):  # the last steps change nothing
        model.fit(scaler.transform(rows), truth)
    hidden = _unscaled(model.coefs_[0] * np.tile(used, 3)[:, None], model.intercepts_[0], scaler)
    return hidden, np.append(model.coefs_[1], model.intercepts_[1])


def _unscaled(weights: Floats, biases: Floats, scaler: StandardScaler) -> Floats:
    """A layer that takes the features as they are, with its biases as the last row."""
    weights = weights / scaler.scale_[:, None]
    return np.vstack([weights, biases - scaler.mean_ @ weights])


def _grouped(examples: Iterable[Example], field: str) -> dict[str, list[Example]]:
    groups = defaultdict(list)
    for example in examples:
        groups[getattr(example, field)].append(example)
    return groups
