from pathlib import Path
from typing import Annotated

import typer


def command(
    config: Annotated[Path, typer.Argument(metavar="STATION.toml", help="The station's configuration.")],
) -> None:
    """Run a station's agent: detect, and deliver to the collector."""
    from fumarole_shared.lifecycle import stop_on_signals

    stop = stop_on_signals()

    from fumarole_edge.config import read_station_config
    from fumarole_edge.live.agent import run_agent

    run_agent(read_station_config(config), stop)
