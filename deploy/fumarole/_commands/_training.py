"""Arguments that `train` and `evaluate` share."""

from pathlib import Path
from typing import Annotated

import typer

Responses = Annotated[
    Path | None,
    typer.Option(help="StationXML. With it, samples are corrected for the instrument, here and on stations."),
]
Seed = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="The same seed and data give the same result.")]
Scheduler = Annotated[
    str | None, typer.Option(help="The address of a Dask scheduler, in place of the local cores.")
]
