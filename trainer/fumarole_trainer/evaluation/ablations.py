"""The ablations of Lara et al. (2020): emd-svm with one thing changed at a time."""

import functools
import operator
from collections.abc import Iterator
from dataclasses import replace

import msgspec
import numpy as np
from tqdm import tqdm

from fumarole_shared.arrays import Ints
from fumarole_shared.classification.attributes import KEPT_MODES, SIZES
from fumarole_shared.classification.classifier import Classifier
from fumarole_shared.tasks import Workers
from fumarole_trainer.classifiers.examples import Examples, make_examples
from fumarole_trainer.classifiers.options import Options
from fumarole_trainer.classifiers.training import uncalibrated
from fumarole_trainer.evaluation.predictions import Predictions, predict

SWITCHES = (
    *({}, {"joint": False}, {"horizontals": False}, {"modes": False}),
    *({"domain": name} for name in SIZES),
    *({"learner": name} for name in ("lda", "mlp", "forest")),
)
UNCORRECTED = "emd-svm without instrument correction"


def ablate(whole: Examples, folds: Ints, workers: Workers, seed: int) -> Iterator[tuple[str, Predictions]]:
    """`whole` has the full method's features."""
    for switch in tqdm(SWITCHES, "ablations", disable=None, leave=False):
        options = msgspec.convert({"method": "emd-svm", **switch}, Options)
        if options.modes:
            examples = narrowed(whole, options)
        else:
            examples = make_examples(whole.events, options, workers, whole.recipe.responses)
        yield options.name, accuracy_only(examples, options, folds, seed)
    if whole.recipe.responses:
        options = Options("emd-svm")
        yield UNCORRECTED, accuracy_only(make_examples(whole.events, options, workers), options, folds, seed)


def accuracy_only(examples: Examples, options: Options, folds: Ints, seed: int) -> Predictions:
    """Half the work of a full cross-validation: the probabilities are left uncalibrated."""
    tests = [folds == fold for fold in np.unique(folds)]
    found = (
        predict(Classifier(uncalibrated(examples.of_events(~test), options, seed)), examples, test)
        for test in tests
    )
    return functools.reduce(operator.add, found)


def narrowed(whole: Examples, options: Options) -> Examples:
    """Fewer channels or domains are columns of the full features, so no EMD need run again."""
    wanted = options.recipe()
    columns = np.repeat([name in wanted.domains for name in SIZES], list(SIZES.values()))
    kept = np.tile(columns, (3, KEPT_MODES, 1))
    kept[1:] &= wanted.horizontals
    recipe = msgspec.structs.replace(whole.recipe, horizontals=wanted.horizontals, domains=wanted.domains)
    return replace(whole, recipe=recipe, features=whole.features[:, np.append(kept, True)])
