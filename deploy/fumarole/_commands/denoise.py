from pathlib import Path
from typing import Annotated, Literal

import typer

# Spelt out here, so that --help need not import NumPy.
Denoiser = Literal["butterworth", "subtraction", "wiener", "modified-subtraction", "modified-wiener"]


def command(
    waveforms: Annotated[list[Path], typer.Argument(help="Files or folders.")],
    out: Annotated[Path, typer.Option(help="Folder for each file's miniSEED and its plot.")],
    method: Annotated[Denoiser, typer.Option(help="The denoiser.")] = "modified-wiener",
    noise: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="START END",
            help="An event-free stretch, in seconds from each file's start. By default, the quietest.",
        ),
    ] = None,
) -> None:
    """Denoise waveforms, and draw them before and after."""
    from fumarole._waveforms.denoising import denoise_files

    print(denoise_files(waveforms, out, method, noise))
