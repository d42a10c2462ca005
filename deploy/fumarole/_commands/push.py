from pathlib import Path
from typing import Annotated

import typer


def command(
    config: Annotated[Path, typer.Argument(metavar="OBSERVATORY.toml")],
    bundle: Annotated[Path | None, typer.Argument(help="From `train` or `templates`.")] = None,
    settings: Annotated[Path | None, typer.Option(help="A TOML file of detection settings.")] = None,
    roll_back: Annotated[bool, typer.Option("--roll-back", help="Undo each station's last push.")] = False,
    station: Annotated[list[str] | None, typer.Option(help="Push to this station; repeatable.")] = None,
    every: Annotated[bool, typer.Option("--all", help="Push to every station.")] = False,
    key: Annotated[
        Path | None, typer.Option(help="The signing key; by default the one that `provision` made.")
    ] = None,
    wait: Annotated[float, typer.Option(min=0, help="Seconds to wait for the stations' answers.")] = 30,
) -> None:
    """Send a signed bundle or detection settings to stations. With neither, list what each runs.

    Exits with status 1 if a station refuses.
    """
    from fumarole._push.order import Order, carry_out

    if not carry_out(config, key, Order(bundle, settings, roll_back, station or [], every), wait):
        raise typer.Exit(1)
