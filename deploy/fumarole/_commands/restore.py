from pathlib import Path
from typing import Annotated

import typer


def command(
    backup: Annotated[Path, typer.Argument(help="What `fumarole backup` wrote.")],
    catalogue: Annotated[
        str, typer.Argument(help="A new or empty one: a file, a folder, a database URL or OBSERVATORY.toml.")
    ],
) -> None:
    """Fill an empty catalogue from a backup, on SQLite or PostgreSQL."""
    from fumarole._catalogues import find_catalogue
    from fumarole_collector.catalogue.backup import restore

    restore(backup, find_catalogue(catalogue))
    print(f"Restored {backup}")
