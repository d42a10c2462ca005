from pathlib import Path
from typing import Annotated

import typer

from fumarole._commands._options import Delays, End, Start, parse_period


def command(
    waveforms: Annotated[list[Path], typer.Argument(help="Files or folders.")],
    out: Annotated[Path, typer.Option(help="The folder for the results.")],
    stations: Annotated[
        Path | None, typer.Option(help="A table, StationXML or STATION0.HYP. Without it, picks only.")
    ] = None,
    velocity: Annotated[Path | None, typer.Option(help="A table or STATION0.HYP.")] = None,
    bundle: Annotated[Path | None, typer.Option(help="Models and templates for every station.")] = None,
    broker: Annotated[
        str | None, typer.Option(metavar="embedded|URL", help="Send the messages through an MQTT broker.")
    ] = None,
    delays: Delays = None,
    config: Annotated[Path | None, typer.Option(help="A TOML file of detection and event settings.")] = None,
    start: Start = None,
    end: End = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Local processes. By default, one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(help="The address of a Dask scheduler, to use instead.")
    ] = None,
) -> None:
    """Run recordings through one station agent each and the collector.

    Writes events.csv, picks.csv, catalog.xml, report.html and the database. After an interruption, the same
    command carries on where it stopped.
    """
    from fumarole._replay.inputs import read_inputs
    from fumarole._replay.run import replay
    from fumarole_shared.tasks import Workers

    inputs = read_inputs(waveforms, stations, velocity, bundle, delays, config, parse_period(start, end))
    with Workers(scheduler, workers) as pool:
        print(outcome := replay(inputs, out, pool, broker))
    if outcome.failures:
        raise typer.Exit(1)
