from pathlib import Path
from typing import Annotated

import typer


def command(
    config: Annotated[
        Path, typer.Argument(metavar="OBSERVATORY.toml", help="The observatory's configuration.")
    ],
) -> None:
    """Run the collector and its console: take the stations' messages, and locate."""
    from fumarole_shared.lifecycle import stop_on_signals

    stop = stop_on_signals()

    from fumarole_collector.config import read_observatory_config
    from fumarole_collector.service.observatory import open_observatory

    with open_observatory(read_observatory_config(config)) as observatory:
        print(f"console: {observatory.console_url}", flush=True)
        observatory.service.run(stop)
