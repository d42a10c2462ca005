from pathlib import Path
from typing import Annotated

import typer

from fumarole._commands._training import Scheduler
from fumarole_shared.errors import FumaroleError


def command(
    source: Annotated[
        Path,
        typer.Argument(
            help="A labels table, a SEISAN or SeisBench folder, QuakeML, or NumPy or HDF5 arrays by class."
        ),
    ],
    out: Annotated[Path, typer.Option(help="A new folder for the data set.")],
    waveforms: Annotated[
        Path | None,
        typer.Option(help="For QuakeML or S-files, if it is not the waveforms or WAV folder beside them."),
    ] = None,
    stations: Annotated[
        Path | None, typer.Option(help="Coordinates, to rank stations by distance too.")
    ] = None,
    rate: Annotated[
        float | None, typer.Option(min=20, max=500, help="For arrays: their sampling rate in Hz.")
    ] = None,
    code: Annotated[str, typer.Option(metavar="NET.STA", help="For arrays: their station.")] = "XX.STA",
    scheduler: Scheduler = None,
) -> None:
    """Clean a labelled archive into labels.csv and miniSEED, ready for `train`.

    Also writes picks.csv, noise windows, ranking.csv of the stations, and dropped.csv with every reason.
    """
    from fumarole_shared.files.codes import station_code
    from fumarole_shared.files.stations import read_sites
    from fumarole_shared.tasks import Workers
    from fumarole_trainer.datasets.archive import read_archive
    from fumarole_trainer.datasets.events import cut_events
    from fumarole_trainer.datasets.writing import write_dataset

    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise FumaroleError(f"{out}: exists already, and a data set needs a new or empty folder")
    sites = read_sites(stations) if stations else []
    network, _, name = code.rpartition(".")
    records = read_archive(source, waveforms, rate, station_code(network, name))
    with Workers(scheduler) as workers:
        print(*write_dataset(cut_events(records, workers), sites, out), sep="\n")
