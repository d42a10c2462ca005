from pathlib import Path
from typing import Annotated

import typer


def command(
    config: Annotated[Path, typer.Argument(metavar="OBSERVATORY.toml")],
    station: Annotated[str | None, typer.Option(help="Only this station's messages.")] = None,
) -> None:
    """Print the live messages, events and alerts, one JSON object a line."""
    from fumarole_shared.lifecycle import stop_on_signals

    stop = stop_on_signals()

    from fumarole._watch import watch

    watch(config, station, stop)
