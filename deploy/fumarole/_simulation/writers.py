"""A simulation as the files that users give to Fumarole."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from fumarole._simulation.events import LABELS, START_S, Event, random_event
from fumarole._simulation.recordings import Simulation
from fumarole_shared.files.mseed import write_mseed
from fumarole_shared.files.tables import write_table
from fumarole_shared.network import Site, VelocityModel
from fumarole_shared.packets import Packet


def write_stations(path: Path, sites: Iterable[Site]) -> Path:
    rows = [(*site.code.split("."), site.latitude, site.longitude, site.elevation_m) for site in sites]
    write_table(path, ("network", "station", "latitude", "longitude", "elevation_m"), rows)
    return path


def write_velocity(path: Path, model: VelocityModel) -> Path:
    rows = zip(model.depth_km, model.vp_km_s, model.vs_km_s, strict=True)
    write_table(path, ("depth_km", "vp_km_s", "vs_km_s"), rows)
    return path


def write_network(folder: Path, simulation: Simulation, traces: Sequence[Packet]) -> None:
    """stations.csv, velocity.csv and waveforms/NET.STA.mseed."""
    write_stations(folder / "stations.csv", simulation.sites)
    write_velocity(folder / "velocity.csv", simulation.velocity)
    for code in {trace.station for trace in traces}:
        write_mseed(folder / "waveforms" / f"{code}.mseed", [t for t in traces if t.station == code])


def write_labelled_events(
    folder: Path, simulation: Simulation, each: int, labels: Sequence[str] = LABELS, seed: int = 0
) -> dict[Path, Event]:
    """`each` files a label, seven hours apart, and their labels.csv."""
    rng = np.random.default_rng(seed)
    files = {}
    for index, label in enumerate(list(labels) * each):
        event = random_event(rng, label, START_S + index * 7 * 3600 + rng.uniform(20, 600))
        traces = simulation.record_event(event, before_s=rng.uniform(12, 20))
        files[write_mseed(folder / "waveforms" / f"{index:05}.mseed", traces)] = event
    rows = [(path.relative_to(folder).as_posix(), event.label) for path, event in files.items()]
    write_table(folder / "labels.csv", ("file", "label"), rows)
    return files
