from pathlib import Path
from typing import Annotated

import typer

from fumarole._commands._training import Responses, Scheduler, Seed
from fumarole_shared.errors import FumaroleError

COMPARED = ("default", "emd-svm", "autoencoder", "mncc")


def command(
    labels: Annotated[Path, typer.Argument(help="A table of file and label.")],
    out: Annotated[Path, typer.Option(help="The HTML report to write.")],
    method: Annotated[
        list[str] | None,
        typer.Option(help="Only this one, such as mncc or 'emd-svm learner=lda'. May be repeated."),
    ] = None,
    responses: Responses = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
) -> None:
    """Compare the methods on five folds grouped by day, and write one report."""
    from fumarole_shared.files.output import replacing
    from fumarole_shared.tasks import Workers
    from fumarole_trainer.classifiers.options import parse_options
    from fumarole_trainer.classifiers.run import labelled_events, responses_from
    from fumarole_trainer.evaluation.report import render
    from fumarole_trainer.evaluation.study import run_study

    named = [words.strip().partition(" ") for words in method or COMPARED]
    methods, known = [parse_options(name, rest.split()) for name, _, rest in named], responses_from(responses)
    with replacing(out) as file, Workers(scheduler) as workers:
        events = labelled_events(labels, workers)
        try:
            study = run_study(events, methods, workers, known, seed)
        except FumaroleError as error:
            raise FumaroleError(f"{labels}: {error}") from error
        file.write(render(study, labels.name))
    for result in study.results:
        fused, single = result.predictions.events.accuracy(), result.predictions.stations.accuracy()
        print(f"{result.options.name}: accuracy {fused:.3f} fused, {single:.3f} on one station")
