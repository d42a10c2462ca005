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
    import signal
    import threading

    from fumarole_collector.catalogue.database import FILE_NAME, open_catalogue
    from fumarole_collector.collector import Collector
    from fumarole_collector.console.server import running_console
    from fumarole_collector.console.settings import ConsoleSettings
    from fumarole_shared.errors import FumaroleError

    path = folder if folder.is_file() else folder / FILE_NAME
    if not path.is_file():
        raise FumaroleError(f"{folder}: has no {FILE_NAME}: give the --out folder of `fumarole replay`")
    engine, stop = open_catalogue(path), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    settings = ConsoleSettings(host=host, port=port, accounts=accounts)
    with running_console(Collector.reopen(engine), settings, live=False) as url:
        print(f"The console is at {url} (Ctrl-C stops it)", flush=True)
        stop.wait()
    engine.dispose()
