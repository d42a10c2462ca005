"""The public functions. They do what the commands of the same names do."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from fumarole._catalogues import existing_catalogue
from fumarole._locate_picks import locate_picks
from fumarole._replay import run
from fumarole._replay.inputs import read_inputs
from fumarole_collector.export.records import Record, arrival_time_s, find_records
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.stations import read_sites
from fumarole_shared.files.velocity import read_velocity
from fumarole_shared.tasks import Workers
from fumarole_shared.times import to_datetime

PathLike = str | os.PathLike[str]
_AS_STORED = (
    *("latitude", "longitude", "depth_km", "major_km", "minor_km", "azimuth_deg", "depth_error_km", "rms_s"),
    *("quality", "magnitude", "label"),
)


@dataclass(frozen=True, kw_only=True)
class Arrival:
    station: str  # "NET.STA"
    phase: str
    time: datetime
    residual_s: float


@dataclass(frozen=True, kw_only=True)
class Event:
    """A located event. The fields mean what the columns of events.csv do."""

    event_id: str
    time: datetime
    latitude: float
    longitude: float
    depth_km: float
    major_km: float
    minor_km: float
    azimuth_deg: float
    depth_error_km: float | None
    rms_s: float
    quality: str
    flags: tuple[str, ...]
    magnitude: float | None
    label: str | None
    arrivals: tuple[Arrival, ...]


def replay(
    waveforms: PathLike | Iterable[PathLike],
    out: PathLike,
    *,
    stations: PathLike | None = None,
    velocity: PathLike | None = None,
    bundle: PathLike | None = None,
) -> list[Event]:
    """Runs files or folders through the stations and the collector, and writes the results into `out`."""
    paths = [waveforms] if isinstance(waveforms, str | os.PathLike) else waveforms
    inputs = read_inputs([Path(each) for each in paths], _path(stations), _path(velocity), _path(bundle))
    with Workers() as workers:
        outcome = run.replay(inputs, Path(out), workers)
    if outcome.failures:
        raise FumaroleError(f"{out}: written without what failed: {'; '.join(outcome.failures)}")
    return list(read_events(out))


def locate(picks: PathLike, *, stations: PathLike, velocity: PathLike | None = None) -> list[Event]:
    """From a table of picks or a folder of S-files. What cannot be located is logged and left out."""
    model = None if velocity is None else read_velocity(Path(velocity))
    records = locate_picks([Path(picks)], read_sites(Path(stations)), model)
    return [_event(record) for record in records if record.is_located]


def read_events(catalogue: PathLike) -> Iterator[Event]:
    """Those not rejected, in order of time: from a replay's folder, a catalogue, its URL or the config."""
    with existing_catalogue(os.fspath(catalogue)) as engine, engine.connect() as connection:
        yield from map(_event, find_records(connection))


def _path(given: PathLike | None) -> Path | None:
    return None if given is None else Path(given)


def _event(record: Record) -> Event:
    row = record.event
    arrivals = tuple(
        Arrival(
            station=each["station"],
            phase=each["phase"],
            time=to_datetime(arrival_time_s(each)),
            residual_s=each["residual_s"],
        )
        for each in record.arrivals
    )
    return Event(
        event_id=str(row["id"]),
        time=to_datetime(row["time_s"]),
        flags=tuple(row["flags"].split()),
        arrivals=arrivals,
        **{name: row[name] for name in _AS_STORED},
    )
