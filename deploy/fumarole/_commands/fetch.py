import time
from pathlib import Path
from typing import Annotated

import typer

from fumarole._commands._options import parse_period
from fumarole_shared.errors import FumaroleError


def command(
    service: Annotated[str, typer.Argument(help="A data centre's name, such as EARTHSCOPE, or its URL.")],
    latitude: Annotated[float, typer.Option(min=-90, max=90, help="Of the region's centre.")],
    longitude: Annotated[float, typer.Option(min=-180, max=180, help="Negative in the west.")],
    start: Annotated[str, typer.Option(metavar="TIME", help="Such as 2004-09-24T06:00 (UTC).")],
    end: Annotated[str, typer.Option(metavar="TIME", help="Up to this time.")],
    out: Annotated[Path, typer.Option(help="The folder to fill.")],
    radius_km: Annotated[float, typer.Option(min=0.1, max=500, help="For stations and events.")] = 20.0,
    min_magnitude: Annotated[float | None, typer.Option(help="Of the events.")] = None,
    networks: Annotated[str, typer.Option(help="Network codes, with commas between.")] = "*",
    event_service: Annotated[
        str | None, typer.Option(help="Another centre for the events, such as USGS.")
    ] = None,
    continuous: Annotated[
        bool, typer.Option("--continuous", help="The whole period, not two minutes around each event.")
    ] = False,
) -> None:
    """Download events, stations and waveforms from an FDSN service, ready for replay.

    The same command again fetches only what is still missing. Exits with 1 if some requests got no answer.
    """
    from fumarole._fetch.query import Query
    from fumarole._fetch.run import fetch

    start_s, end_s = parse_period(start, end)
    if not -2.3e9 < start_s < end_s <= time.time():
        raise FumaroleError("--start and --end must lie between 1900 and now (UTC)")
    query = Query(
        service=service,
        event_service=event_service,
        latitude=latitude,
        longitude=longitude,
        radius_km=radius_km,
        start_s=start_s,
        end_s=end_s,
        min_magnitude=min_magnitude,
        networks=networks,
        continuous=continuous,
    )
    print(outcome := fetch(query, out))
    if outcome.failed:
        raise typer.Exit(1)
