"""Everything that the report shows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fumarole_shared.arrays import Floats, Ints
from fumarole_shared.signal.response import Response
from fumarole_shared.tasks import Workers
from fumarole_trainer.classifiers.banks import similarities
from fumarole_trainer.classifiers.examples import Examples, make_examples
from fumarole_trainer.classifiers.options import Options
from fumarole_trainer.datasets.events import LabelledEvent
from fumarole_trainer.evaluation.ablations import ablate, accuracy_only
from fumarole_trainer.evaluation.folds import Result, cross_validate, make_folds
from fumarole_trainer.evaluation.predictions import Predictions
from fumarole_trainer.evaluation.strangers import Shares, unknown_shares

MOST_IN_HEAT_MAP = 600


@dataclass(frozen=True)
class Likeness:
    """The MNCC of one station's events with each other, sorted by class."""

    station: str
    labels: Ints
    matrix: Floats

    def class_means(self, classes: int) -> Floats:
        """Without each event's correlation with itself."""
        member, apart = np.eye(classes)[self.labels], 1 - np.eye(len(self.labels))
        with np.errstate(invalid="ignore"):
            means: Floats = (member.T @ (self.matrix * apart) @ member) / (member.T @ apart @ member)
        return means


@dataclass
class Study:
    events: Sequence[LabelledEvent]
    seed: int
    results: list[Result] = field(default_factory=list)
    unknown: dict[str, Shares] = field(default_factory=dict)  # for the first method
    variants: dict[str, Predictions] = field(default_factory=dict)  # the papers' alternatives and ablations
    likeness: Likeness | None = None

    @property
    def triggered_share(self) -> float:
        return sum(len(each.windows) for each in self.events) / sum(
            len(each.live_stations) for each in self.events
        )


def run_study(
    events: Sequence[LabelledEvent],
    methods: Sequence[Options],
    workers: Workers,
    responses: Sequence[Response] = (),
    seed: int = 0,
) -> Study:
    study, folds = Study(events, seed), make_folds(events, seed)
    for options in methods:
        examples = make_examples(events, options, workers, responses, seed)
        study.results.append(cross_validate(examples, options, folds, seed))
        study.unknown = study.unknown or unknown_shares(examples, study.results[0], folds, seed)
        if options == Options("emd-svm"):
            study.variants.update(ablate(examples, folds, workers, seed))
        if options == Options("mncc"):
            study.likeness = _likeness(examples)
            for each in (Options("mncc", approach=1), Options("mncc", approach=2), options):
                study.variants[f"mncc approach={each.approach}"] = accuracy_only(examples, each, folds, seed)
    return study


def _likeness(examples: Examples) -> Likeness:
    station = Counter(sorted(examples.stations)).most_common(1)[0][0]
    rows = np.flatnonzero(np.array(examples.stations) == station)
    rows = rows[np.argsort(examples.labels[rows], kind="stable")][:: -(-len(rows) // MOST_IN_HEAT_MAP)]
    return Likeness(station, examples.labels[rows], similarities(examples.features[rows]))
