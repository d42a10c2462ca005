from pathlib import Path
from typing import Annotated

import typer

from fumarole._commands._training import Responses, Scheduler, Seed
from fumarole_shared.errors import FumaroleError


def command(
    labels: Annotated[
        Path, typer.Argument(help="A table of file and label. For p-detector, picks beside their waveforms.")
    ],
    out: Annotated[Path, typer.Option(help="The bundle to write.")],
    method: Annotated[
        str, typer.Option(help="default, linear, mncc, autoencoder, emd-svm or p-detector.")
    ] = "default",
    option: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="A switch of the method, such as learner=forest. May be repeated."
        ),
    ] = None,
    bundle: Annotated[
        Path | None,
        typer.Option(help="The deployed bundle: its other parts are kept, and its classifier is compared."),
    ] = None,
    responses: Responses = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
) -> None:
    """Train a classifier on the windows that stations would cut, quantize it, and write one bundle."""
    from fumarole_shared.bundle import Bundle, read_bundle, write_bundle
    from fumarole_shared.tasks import Workers
    from fumarole_trainer.classifiers.options import parse_options
    from fumarole_trainer.classifiers.run import responses_from, train_from_table

    if out.is_dir():
        raise FumaroleError(f"{out}: is a folder, where a file is wanted")
    base = read_bundle(bundle) if bundle else Bundle()
    if method == "p-detector":
        from fumarole_trainer.picked import train_from_picks

        trained, lines = train_from_picks(labels, option or [], base, seed)
    else:
        options = parse_options(method, option or [])
        with Workers(scheduler) as workers:
            trained, lines = train_from_table(labels, options, base, workers, responses_from(responses), seed)
    write_bundle(trained, out)
    print(*lines, f"wrote {out}: version {trained.version}, {out.stat().st_size / 1000:.0f} kB", sep="\n")
