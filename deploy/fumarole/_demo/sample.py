"""Simulated files to try the other commands on."""

from itertools import takewhile
from pathlib import Path

from fumarole._simulation import START_S, Simulation, schedule, write_labelled_events, write_network
from fumarole_shared.errors import FumaroleError

DURATION_S = 600.0
LABELS = ("VT", "LP", "HB")
EVENTS_A_LABEL = 20


def write_sample(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise FumaroleError(f"{folder}: already exists; name a new or an empty folder")
    simulation = Simulation()
    swarm = takewhile(
        lambda event: event.time_s < START_S + DURATION_S - 30, schedule(every_s=30, families=1)
    )
    write_network(folder, simulation, simulation.record(swarm, DURATION_S))
    write_labelled_events(folder / "labelled", Simulation(sites=simulation.sites[:2]), EVENTS_A_LABEL, LABELS)
