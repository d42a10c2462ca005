from pathlib import Path
from typing import Annotated

import typer


def command(
    waveforms: Annotated[list[Path], typer.Argument(help="Files or folders.")],
    bundle: Annotated[Path, typer.Option(help="A bundle from `fumarole train`.")],
    out: Annotated[Path, typer.Option(help="The table to write.")],
) -> None:
    """Label each file's strongest event, by the stations' own code and their fused answer."""
    from fumarole._classify import classify_files

    print(classify_files(waveforms, bundle, out))
