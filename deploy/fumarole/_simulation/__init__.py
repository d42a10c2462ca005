"""A seeded simulated volcano with known answers, for the demo, the tests and the benchmarks."""

from fumarole._simulation.events import LABELS, START_S, Event, random_event, schedule
from fumarole._simulation.recordings import Simulation
from fumarole._simulation.terrain import LLAIMA, SITES, SUMMIT, distance_km, to_degrees, to_km
from fumarole._simulation.writers import (
    write_labelled_events,
    write_network,
    write_stations,
    write_velocity,
)

__all__ = [
    "LABELS",
    "LLAIMA",
    "SITES",
    "START_S",
    "SUMMIT",
    "Event",
    "Simulation",
    "distance_km",
    "random_event",
    "schedule",
    "to_degrees",
    "to_km",
    "write_labelled_events",
    "write_network",
    "write_stations",
    "write_velocity",
]
