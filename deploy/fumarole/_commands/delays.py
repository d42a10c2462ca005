from pathlib import Path
from typing import Annotated

import typer

from fumarole._commands._options import Catalogue
from fumarole_shared.errors import FumaroleError

COLUMNS = ("network", "station", "phase", "delay_s", "scatter_s", "count")


def command(catalogue: Catalogue, out: Annotated[Path, typer.Option(help="The table to write.")]) -> None:
    """Estimate station delays from a catalogue's residuals. Apply them with --delays."""
    from fumarole._catalogues import existing_catalogue
    from fumarole_collector.location.delays import estimate_delays
    from fumarole_shared.files.tables import write_table

    with existing_catalogue(catalogue) as engine, engine.connect() as connection:
        try:
            delays = estimate_delays(connection)
        except FumaroleError as error:
            raise FumaroleError(f"{engine.url.database}: {error}") from error
    rows = [
        (*each.station.rpartition(".")[::2], each.phase, each.delay_s, each.scatter_s, each.count)
        for each in delays
    ]
    print(f"{write_table(out, COLUMNS, rows)} delays written to {out}")
