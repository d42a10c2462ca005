"""What the stations record, and when each wave truly arrives."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from fumarole._simulation.events import START_S, Event
from fumarole._simulation.motion import event_motion, noise, ray_km
from fumarole._simulation.terrain import SITES
from fumarole_shared.arrays import Floats, Ints
from fumarole_shared.network import Site, VelocityModel
from fumarole_shared.packets import Packet

OFFSET_COUNTS = 500  # digitizers do not rest at zero


@dataclass(frozen=True)
class Simulation:
    """A network on uniform rock, where rays are straight."""

    sites: tuple[Site, ...] = SITES
    rate_hz: float = 100.0
    channels: tuple[str, ...] = ("EHZ", "EHN", "EHE")  # or the vertical alone
    noise_counts: float = 20.0
    seed: int = 0  # of the noise
    vp_km_s: float = 4.0
    vp_over_vs: float = 1.75
    scatter: float = 0.5  # 0: one waveform at every station; 1: only the first cycles are alike

    @property
    def velocity(self) -> VelocityModel:
        return VelocityModel((0.0,), (self.vp_km_s,), (self.vp_km_s / self.vp_over_vs,))

    def arrival_s(self, event: Event, site: Site, phase: str = "P") -> float:
        slowness = (self.vp_over_vs if phase == "S" else 1) / self.vp_km_s
        return event.time_s + math.hypot(*ray_km(event, site)) * slowness

    def record(self, events: Iterable[Event], duration_s: float, start_s: float = START_S) -> list[Packet]:
        """One trace a channel. `events` is in order of time, and may be endless."""
        return next(self.stream(events, duration_s, start_s))

    def record_event(self, event: Event, before_s: float = 15.0) -> list[Packet]:
        """An event file's traces, in noise of their own."""
        last_s = max(self.arrival_s(event, site, "S") for site in self.sites) + event.duration_s + 5
        start_s = math.floor(event.time_s - before_s)
        return self.record([event], math.ceil(last_s - start_s), start_s)

    def stream(
        self, events: Iterable[Event], chunk_s: float = 60.0, start_s: float = START_S
    ) -> Iterator[list[Packet]]:
        """Endless chunks, one packet a channel in each, in constant memory. Any length gives one record."""
        upcoming, length = iter(events), round(chunk_s * self.rate_hz)
        event = next(upcoming, None)
        shaking: dict[Site, list[tuple[int, Floats]]] = {site: [] for site in self.sites}
        for first in count(0, length):
            while event and event.time_s < start_s + (first + length) / self.rate_hz:
                for site in self.sites:
                    shaking[site].append(self._motion(event, site, start_s))
                event = next(upcoming, None)
            yield [
                Packet(site.code, channel, start_s + first / self.rate_hz, self.rate_hz, row)
                for site in self.sites
                for channel, row in zip(
                    self.channels, self._counts(site, shaking[site], start_s, first, length), strict=False
                )
            ]

    def _motion(self, event: Event, site: Site, start_s: float) -> tuple[int, Floats]:
        """The index of the first sample after the P arrival, and the motion from there on."""
        p_s, s_s = (self.arrival_s(event, site, phase) - start_s for phase in "PS")
        index = math.ceil(p_s * self.rate_hz)
        first_s = index / self.rate_hz - p_s
        return index, event_motion(event, site, self.rate_hz, first_s, s_s - p_s, self.scatter)

    def _counts(
        self, site: Site, shaking: list[tuple[int, Floats]], start_s: float, first: int, length: int
    ) -> Ints:
        """Also forgets the motion that ends in this chunk."""
        clock = round(start_s * self.rate_hz) + first
        total = OFFSET_COUNTS + self.noise_counts * noise(
            self.seed, site, self.rate_hz, clock, clock + length
        )
        for index, motion in shaking:
            part = motion[:, max(first - index, 0) : max(first + length - index, 0)]
            total[:, max(index - first, 0) :][:, : part.shape[1]] += part
        shaking[:] = [
            (index, motion) for index, motion in shaking if index + motion.shape[1] > first + length
        ]
        return np.rint(total).astype(np.int32)
