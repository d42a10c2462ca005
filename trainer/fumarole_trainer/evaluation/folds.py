"""Cross-validation on folds grouped by day. Each fold's model is trained exactly as `train` would."""

import functools
import operator
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from fumarole_shared.arrays import Ints
from fumarole_shared.bundle import Bundle, Part
from fumarole_shared.classification.classifier import PART, Classifier
from fumarole_shared.classification.window import Window
from fumarole_shared.errors import FumaroleError
from fumarole_trainer.classifiers.examples import Examples
from fumarole_trainer.classifiers.options import Options
from fumarole_trainer.classifiers.splits import assign_folds, day_groups
from fumarole_trainer.classifiers.training import train
from fumarole_trainer.datasets.events import LabelledEvent
from fumarole_trainer.evaluation.predictions import Predictions, predict

FOLDS = 5
TIMED_WINDOWS = 100


@dataclass(frozen=True)
class Result:
    options: Options
    parts: list[Part]  # each fold's model
    predictions: Predictions
    unquantized: Predictions | None
    size_kb: float  # of a bundle with this classifier alone
    latency_ms: float  # CPU time from a window to its answer


def make_folds(events: Sequence[LabelledEvent], seed: int) -> Ints:
    groups = day_groups(events)
    if (days := len(set(groups))) < FOLDS:
        raise FumaroleError(
            f"folds grouped by day need events from at least {FOLDS} days, and these are from {days}"
        )
    return np.unique(
        assign_folds([event.label for event in events], groups, FOLDS, seed), return_inverse=True
    )[1]


def cross_validate(examples: Examples, options: Options, folds: Ints, seed: int) -> Result:
    tests = [folds == fold for fold in np.unique(folds)]
    trained = [
        train(examples.of_events(~test), options, seed)
        for test in tqdm(tests, options.name, unit="fold", disable=None, leave=False)
    ]

    def pooled(parts: Sequence[Part]) -> Predictions:
        found = (predict(Classifier(part), examples, test) for part, test in zip(parts, tests, strict=True))
        return functools.reduce(operator.add, found)

    parts, exact = [each.part for each in trained], [each.unquantized for each in trained if each.unquantized]
    size_kb = max(len(Bundle({PART: part}).to_bytes()) for part in parts) / 1000
    latency_ms = _latency_ms(Classifier(parts[0]), examples.originals().windows)
    return Result(options, parts, pooled(parts), pooled(exact) if exact else None, size_kb, latency_ms)


def _latency_ms(classifier: Classifier, windows: list[Window]) -> float:
    timed = [each for each in windows[:: -(-len(windows) // TIMED_WINDOWS)] if classifier.knows(each.station)]
    began = time.process_time()
    for window in timed:
        classifier.classify(window)
    return 1000 * (time.process_time() - began) / max(len(timed), 1)
