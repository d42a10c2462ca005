"""What happens under the simulated volcano."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from fumarole._simulation.terrain import ground_km, to_degrees

START_S = 1_704_067_200.0  # 2024-01-01


@dataclass(frozen=True)
class Kind:
    """A class of signal. Each pair is a range to draw from."""

    tones_hz: tuple[tuple[float, float], ...]
    bandwidth: float  # of each tone, as a share of its frequency
    rise_s: float
    duration_s: tuple[float, float]
    s_over_p: float
    radius_km: tuple[float, float]  # from the summit
    below_ground_km: tuple[float, float]
    magnitude: tuple[float, float]


KINDS = {
    "VT": Kind(((6, 11),), 0.4, 0.01, (8, 16), 2.0, (0, 4), (1, 6), (0.9, 1.7)),
    "LP": Kind(((1.3, 2.6),), 0.15, 0.25, (16, 28), 0.5, (0, 1.5), (0.3, 2), (0.9, 1.6)),
    "HB": Kind(((1.5, 2.8), (6, 10)), 0.25, 0.02, (14, 24), 0.8, (0, 1.5), (0.5, 3), (0.9, 1.6)),
    "TR": Kind(((1.2, 2), (2.5, 4)), 0.15, 5.0, (70, 120), 0.5, (0, 1), (0.2, 1), (0.6, 1.0)),
    "EX": Kind(((2.5, 4.5),), 0.6, 0.02, (10, 18), 0.2, (0, 0.2), (0.02, 0.15), (1.8, 2.4)),
    "TC": Kind(((2.5, 5),), 0.45, 0.1, (35, 55), 3.0, (80, 150), (15, 50), (2.3, 3.0)),
}
LABELS = tuple(KINDS)  # volcano-tectonic, long-period, hybrid, tremor, explosion, distant tectonic


@dataclass(frozen=True)
class Event:
    time_s: float
    latitude: float
    longitude: float
    depth_km: float  # below sea level
    label: str = "VT"
    magnitude: float = 1.3  # one unit is a factor of ten in counts; no calibrated scale
    duration_s: float = 12.0
    seed: int = 0  # events with one seed, label and duration have one waveform: they are a family
    rise_s: float = 0.01  # a second or more makes it emergent

    def repeated(self, time_s: float, magnitude: float | None = None) -> "Event":
        """Another member of this event's family."""
        return replace(self, time_s=time_s, magnitude=self.magnitude if magnitude is None else magnitude)


def random_event(
    rng: np.random.Generator, label: str, time_s: float, radius_km: float | None = None
) -> Event:
    """An event where its class usually lies, or anywhere within `radius_km` of the summit."""
    kind = KINDS[label]
    nearest_km, furthest_km = kind.radius_km if radius_km is None else (0, radius_km)
    reach_km = math.sqrt(rng.uniform(nearest_km**2, furthest_km**2))
    bearing = rng.uniform(0, 2 * math.pi)
    east_km, north_km = reach_km * math.sin(bearing), reach_km * math.cos(bearing)
    depth_km = rng.uniform(*kind.below_ground_km) - ground_km(east_km, north_km)
    size = rng.uniform(*kind.magnitude), rng.uniform(*kind.duration_s)
    seed = int(rng.integers(2**31))
    return Event(time_s, *to_degrees(east_km, north_km), depth_km, label, *size, seed, kind.rise_s)


def schedule(
    seed: int = 0,
    start_s: float = START_S + 20,
    every_s: float = 40.0,
    labels: Sequence[str] = ("VT", "LP", "HB"),
    families: int = 0,
) -> Iterator[Event]:
    """Endless events about `every_s` apart, taking the labels in turn; tremor is left time to end.

    With `families`, each label has that many sources, which repeat at changing sizes.
    """
    rng = np.random.default_rng(seed)
    sources = {label: [random_event(rng, label, 0) for _ in range(families)] for label in labels}
    time_s = start_s
    for index in count():
        event = random_event(rng, labels[index % len(labels)], time_s)
        if families:
            event = sources[event.label][rng.integers(families)].repeated(time_s, event.magnitude)
        yield event
        time_s += every_s * rng.uniform(0.8, 1.2) + (event.duration_s if event.label == "TR" else 0)
