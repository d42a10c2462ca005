"""The three published classifiers and the linear model on Montserrat, in five folds grouped by day.

Windows, folds and scoring are those of the default classifier's benchmark. Each variant changes one thing,
and is left uncalibrated. Montserrat has no instrument responses, so that ablation has a benchmark of its own.
"""

import json

from _montserrat import SEED, accuracies, figures, montserrat_events

from fumarole_shared.tasks import Workers
from fumarole_trainer.classifiers.options import Options
from fumarole_trainer.evaluation.study import run_study

METHODS = [Options(name) for name in ("linear", "emd-svm", "autoencoder", "mncc")]


def main():
    with Workers() as workers:
        study = run_study(montserrat_events(workers), METHODS, workers, seed=SEED)
    methods = {result.options.name: figures(result) for result in study.results}
    print(
        json.dumps(
            {
                "methods": methods,
                "variants": {name: accuracies(each) for name, each in study.variants.items()},
            }
        )
    )


if __name__ == "__main__":
    main()
