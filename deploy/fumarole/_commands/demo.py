import math
from pathlib import Path
from typing import Annotated

import typer


def command(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="The console's port; 8080 if it is free.")
    ] = None,
    duration: Annotated[float | None, typer.Option(min=0, help="End after this many seconds.")] = None,
    save: Annotated[Path | None, typer.Option(help="Only write simulated files to this new folder.")] = None,
) -> None:
    """Watch a simulated volcano: stations, broker, collector and console, on this computer alone."""
    if save:
        from fumarole._demo.sample import write_sample

        write_sample(save)
        print(f"Simulated recordings, stations, velocities and labelled events are in {save}")
        return

    from fumarole_shared.lifecycle import stop_on_signals

    stop = stop_on_signals()
    print("This is a simulated volcano: nothing that you will see is a real recording.", flush=True)

    from fumarole._demo.network import run_demo

    run_demo(port, math.inf if duration is None else duration, stop)
