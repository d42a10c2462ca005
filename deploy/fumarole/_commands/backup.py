from pathlib import Path
from typing import Annotated

import typer

from fumarole._commands._options import Catalogue


def command(catalogue: Catalogue, out: Annotated[Path, typer.Option(help="A new file.")]) -> None:
    """Copy a catalogue into one file. The collector can run on meanwhile."""
    from fumarole._catalogues import existing_catalogue
    from fumarole_collector.catalogue.backup import back_up

    with existing_catalogue(catalogue) as engine:
        back_up(engine, out)
    print(f"Wrote and checked {out} ({out.stat().st_size / 1e6:.1f} MB)")
