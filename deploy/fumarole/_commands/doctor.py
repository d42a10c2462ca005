from pathlib import Path
from typing import Annotated

import typer


def command(config: Annotated[Path, typer.Argument(metavar="STATION.toml")]) -> None:
    """Check a station's feed, clock, disk, broker and bundle. Exits with status 1 if one fails."""
    from fumarole._doctor import Verdict, examine
    from fumarole_edge.config import read_station_config

    failed = False
    for name, (verdict, text) in examine(read_station_config(config)):
        print(f"{verdict:<5} {name:<10} {text}", flush=True)
        failed |= verdict is Verdict.FAIL
    raise typer.Exit(int(failed))
