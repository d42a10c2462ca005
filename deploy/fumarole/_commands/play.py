from pathlib import Path
from typing import Annotated

import typer


def command(
    waveforms: Annotated[list[Path], typer.Argument(help="Files or folders.")],
    to: Annotated[
        str, typer.Option(help="seedlink://ADDRESS:PORT to serve on, or udp://HOST:PORT to send to.")
    ] = "seedlink://127.0.0.1:18000",
    station: Annotated[str | None, typer.Option(help="Play only this station.")] = None,
    speed: Annotated[float, typer.Option(help="Times real time.")] = 1.0,
    now: Annotated[bool, typer.Option("--now", help="Stamp the samples with the present time.")] = False,
) -> None:
    """Play recordings as a live feed, for trials on the bench."""
    from fumarole._play.player import play

    play(waveforms, to, station, speed, now)
