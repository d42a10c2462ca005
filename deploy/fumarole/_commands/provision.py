from pathlib import Path
from typing import Annotated

import typer


def command(
    stations: Annotated[Path, typer.Argument(help="The station table.")],
    host: Annotated[
        list[str], typer.Option(help="The broker's name or address; repeat it for others that it answers to.")
    ],
    out: Annotated[Path, typer.Option(help="The folder to write, or to bring up to date.")],
    port: Annotated[int, typer.Option(min=1, max=65535, help="The broker's port.")] = 8883,
    feed: Annotated[str, typer.Option(help="Each new station's feed.")] = "seedlink://localhost:18000",
    velocity: Annotated[Path | None, typer.Option(help="The velocity model.")] = None,
) -> None:
    """Make the certificates, passwords, keys and configs of a whole network."""
    from fumarole._provision import layout
    from fumarole._provision.network import provision

    codes = provision(stations, out, host, port, feed, velocity)
    print(
        f"Provisioned {len(codes)} stations. Keep {out / layout.SIGNING_KEY.parent} secret, and back it up."
    )
    print(f"Broker:     mosquitto -c {out / layout.BROKER / 'mosquitto.conf'}")
    print(f"Collector:  fumarole collector {out / layout.OBSERVATORY_CONFIG}")
    print(f"A station:  fumarole edge {out / layout.station_config(codes[0])}")
