"""A classifier's answers beside the true labels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fumarole_shared.arrays import Floats, Ints, Mask
from fumarole_shared.classification.classifier import Classifier
from fumarole_shared.classification.fusion import Answer
from fumarole_trainer.classifiers.examples import Examples
from fumarole_trainer.evaluation import metrics


@dataclass(frozen=True)
class Case:
    label: str
    day: str
    answer: Answer | None  # None when no station triggered


@dataclass(frozen=True)
class Cases:
    classes: tuple[str, ...]
    cases: Sequence[Case]

    def matrix(self) -> Ints:
        matrix: Ints = self.matrices_by_day().sum(axis=0)
        return matrix

    def matrices_by_day(self) -> Ints:
        index = {name: place for place, name in enumerate(self.classes)}
        true = np.array([index[case.label] for case in self.cases], int)
        said = np.array([index.get(case.answer.label, -1) if case.answer else -1 for case in self.cases], int)
        days = np.array([case.day for case in self.cases])
        found = [
            metrics.confusion(said[days == day], true[days == day], len(index)) for day in np.unique(days)
        ]
        return np.array(found or [metrics.confusion(said, true, len(index))])

    def accuracy(self) -> float:
        """An `unknown` answer is judged by its best class."""
        return metrics.accuracy(self.matrix())

    def unknown_share(self) -> float:
        return float(np.mean([case.answer.unknown for case in self.cases if case.answer] or [False]))

    def confidence(self) -> tuple[Floats, Floats]:
        """Each answer's probability, and whether it was right."""
        pairs = [
            (case.answer.probability, case.answer.label == case.label) for case in self.cases if case.answer
        ]
        stated, right = np.array(pairs, float).reshape(-1, 2).T
        return stated, right


@dataclass(frozen=True)
class Predictions:
    stations: Cases  # one case for each window
    events: Cases

    def __add__(self, other: "Predictions") -> "Predictions":
        classes = self.events.classes
        return Predictions(
            Cases(classes, [*self.stations.cases, *other.stations.cases]),
            Cases(classes, [*self.events.cases, *other.events.cases]),
        )

    def scores(self) -> dict[str, float]:
        return {
            "events": len(self.events.cases),
            "accuracy": round(self.events.accuracy(), 3),
            "macro_f1": round(metrics.macro_f1(self.events.matrix()), 3),
            "kappa": round(metrics.kappa(self.events.matrix()), 3),
            "one_station_accuracy": round(self.stations.accuracy(), 3),
        }


def predict(classifier: Classifier, examples: Examples, chosen: Mask) -> Predictions:
    """For the chosen events, by the code that a station and the collector run."""
    rows = examples.of_events(chosen).originals()
    known = np.array([classifier.knows(window.station) for window in rows.windows], bool)
    served = rows.where(known)
    answers = iter(classifier.answers(served.windows, served.features, served.shapes) if known.any() else [])
    found = [next(answers) if each else None for each in known]
    stations, events = [], []
    for index in np.flatnonzero(chosen).tolist():
        event, own = examples.events[index], [found[row] for row in np.flatnonzero(rows.event == index)]
        stations += [Case(event.label, event.day, answer) for answer in own]
        fused = classifier.event_answer(filter(None, own), rows.features_by_station(index))
        events.append(Case(event.label, event.day, fused))
    return Predictions(Cases(examples.classes, stations), Cases(examples.classes, events))
