from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What `fumarole replay` wrote.")],
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8080,
    host: Annotated[str, typer.Option(help="Any address but loopback needs --accounts.")] = "127.0.0.1",
    accounts: Annotated[Path | None, typer.Option(help="The file that `fumarole account` writes.")] = None,
) -> None:
    """Open the console on a replay's output, to look at it and review it."""
    import time

    from fumarole._catalogues import existing_catalogue
    from fumarole_collector.collector import Collector
    from fumarole_collector.console.server import running_console
    from fumarole_collector.console.settings import ConsoleSettings
    from fumarole_shared.lifecycle import stop_on_signals

    stop, settings = stop_on_signals(), ConsoleSettings(host=host, port=port, accounts=accounts)
    with (
        existing_catalogue(folder) as engine,
        running_console(Collector.reopen(engine), settings, live=False) as url,
    ):
        print(f"The console is at {url} (Ctrl-C stops it)", flush=True)
        while not stop.is_set():
            time.sleep(0.2)
