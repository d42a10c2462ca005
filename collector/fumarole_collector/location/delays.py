"""Station delays: what the ground under each station adds to the model, from the catalogue's residuals."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import median_abs_deviation
from sqlalchemy import Connection, select

from fumarole_collector.catalogue.setup import load_setup, load_sites
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.export.records import arrival_time_s, to_records
from fumarole_collector.location.locator import Locator
from fumarole_collector.location.solution import Arrival
from fumarole_shared.errors import FumaroleError

FEWEST_STATIONS = 5  # on four, a location absorbs any delay
FEWEST_RESIDUALS = 5
MOST_EVENTS = 300
ROUNDS = 6

Ray = tuple[str, str]  # station and phase


@dataclass(frozen=True)
class StationDelay:
    station: str
    phase: str
    delay_s: float
    scatter_s: float  # of the residuals that remain
    count: int


def estimate_delays(connection: Connection) -> list[StationDelay]:
    """From the newest well-located events. They replace any delays that the catalogue was made with."""
    picked = _well_located(connection)
    if len(picked) < FEWEST_RESIDUALS:
        raise FumaroleError(
            f"delays need {FEWEST_RESIDUALS} events well located on {FEWEST_STATIONS} stations or more, "
            f"and the catalogue has {len(picked)}"
        )
    setup = load_setup(connection)
    return fit_delays(Locator(load_sites(connection), setup.velocity, setup.settings.location), picked)


def fit_delays(locator: Locator, picked: Sequence[Sequence[Arrival]]) -> list[StationDelay]:
    """Each location hides part of every delay, so relocate and add the median residuals several times."""
    delays_s: dict[Ray, float] = defaultdict(float)
    for _ in range(ROUNDS):
        residuals_s = _residuals(locator, picked, delays_s)
        for ray, its in residuals_s.items():
            delays_s[ray] += float(np.median(its))
    return [
        StationDelay(
            *ray,
            round(delays_s[ray], 3),
            round(float(median_abs_deviation(its, scale="normal")), 3),
            len(its),
        )
        for ray, its in sorted(residuals_s.items())
    ]


def _residuals(
    locator: Locator, picked: Sequence[Sequence[Arrival]], delays_s: dict[Ray, float]
) -> dict[Ray, list[float]]:
    residuals_s: dict[Ray, list[float]] = defaultdict(list)
    for arrivals in picked:
        corrected = [
            replace(each, time_s=each.time_s - delays_s[each.station, each.phase]) for each in arrivals
        ]
        for each, residual_s in zip(arrivals, locator.locate(corrected).residuals_s, strict=True):
            residuals_s[each.station, each.phase].append(residual_s)
    return {ray: its for ray, its in residuals_s.items() if len(its) >= FEWEST_RESIDUALS}


def _well_located(connection: Connection) -> list[list[Arrival]]:
    sound = (
        events.c.quality != "poor",
        events.c.status != "rejected",
        events.c.station_count >= FEWEST_STATIONS,
    )
    query = select(events).where(*sound).order_by(events.c.time_s.desc()).limit(MOST_EVENTS)
    return [
        [
            Arrival(row["station"], row["phase"], arrival_time_s(row), row["uncertainty_s"])
            for row in record.arrivals
        ]
        for record in to_records(connection, connection.execute(query).mappings().all())
    ]
