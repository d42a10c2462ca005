from pathlib import Path
from typing import Annotated

import typer

from fumarole._commands._options import End, Start, parse_period


def command(
    waveforms: Annotated[list[Path], typer.Argument(help="Files or folders, continuous or cut by event.")],
    out: Annotated[Path, typer.Option(help="The bundle to write.")],
    stations: Annotated[
        Path | None, typer.Option(help="With it, each family is located and onsets that misfit are dropped.")
    ] = None,
    velocity: Annotated[Path | None, typer.Option(help="A table or STATION0.HYP.")] = None,
    bundle: Annotated[Path | None, typer.Option(help="A bundle to add the templates to.")] = None,
    start: Start = None,
    end: End = None,
) -> None:
    """Learn families of repeating events from unlabelled recordings, and write each station's templates.

    Lists the families as CSV, and draws them beside the bundle in OUT.families.png.
    """
    import sys

    from fumarole._families import learn_templates, list_families
    from fumarole._replay.inputs import read_inputs
    from fumarole_shared.tasks import Workers

    inputs = read_inputs(waveforms, stations, velocity, bundle, period=parse_period(start, end))
    with Workers() as workers:
        list_families(learn_templates(inputs, out, workers), sys.stdout)
