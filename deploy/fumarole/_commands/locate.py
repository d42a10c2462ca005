from pathlib import Path
from typing import Annotated, Literal

import typer

from fumarole._commands._options import Delays
from fumarole._commands.denoise import Denoiser
from fumarole_shared.errors import FumaroleError


def command(
    inputs: Annotated[
        list[Path], typer.Argument(help="A table of picks or a folder of S-files; with --method, waveforms.")
    ],
    stations: Annotated[Path, typer.Option(help="A table, StationXML or STATION0.HYP.")],
    out: Annotated[Path, typer.Option(help="The folder for the results.")],
    velocity: Annotated[Path | None, typer.Option(help="A table or STATION0.HYP.")] = None,
    delays: Delays = None,
    method: Annotated[
        Literal["gcc-ml", "gcc-phat", "gcc", "envelope"] | None,
        typer.Option(help="Locate each file's signal, with no picks."),
    ] = None,
    phase: Annotated[
        Literal["P", "S"] | None,
        typer.Option(help="The wave that carries the signal. By default P for GCC and S for envelopes."),
    ] = None,
    denoise: Annotated[Denoiser | None, typer.Option(help="Denoise the waveforms first.")] = None,
) -> None:
    """Locate events from picks grouped by event_id, or signals from their waveforms."""

    from fumarole._results import locations_folder
    from fumarole_shared.files.delays import read_delays
    from fumarole_shared.files.stations import read_sites
    from fumarole_shared.files.velocity import read_velocity

    if delays if method else phase or denoise:
        raise FumaroleError("--delays is for picks, and --phase and --denoise are for --method")
    sites, model = read_sites(stations), read_velocity(velocity) if velocity else None
    if method:
        from fumarole._waveforms.locating import Options, locate_files
        from fumarole_shared.files.waveforms import find_files

        files = find_files(inputs)
        with locations_folder(out):
            print(locate_files(files, sites, model, out, Options(method, phase, denoise)))
    else:
        from fumarole._locate_picks import locate_picks, write_located

        records = locate_picks(inputs, sites, model, read_delays(delays) if delays else None)
        with locations_folder(out):
            print(write_located(records, out))
