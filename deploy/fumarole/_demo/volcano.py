"""The demo's events, and the feeds that record them as the clock goes by."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

from fumarole._simulation import Event, Simulation, schedule
from fumarole_edge.feeds.base import Feed
from fumarole_shared.network import Site
from fumarole_shared.packets import Packet

LABELS = ("VT", "LP", "HB", "VT", "EX", "LP", "VT", "HB", "TC", "VT", "LP", "VT", "TR")
EVERY_S = 40.0
SAME_EVENT_S = 5.0
PACKET_S = 1.0
PACKETS_A_READ = 10


@dataclass(frozen=True)
class Volcano:
    start_s: float
    simulation: Simulation

    def events(self) -> Iterator[Event]:
        return schedule(start_s=self.start_s + 30, every_s=EVERY_S, labels=LABELS)

    def cause(self, time_s: float) -> Event | None:
        """The event that began at about this time, or else the latest that was still shaking the network."""
        past = list(takewhile(lambda event: event.time_s < time_s + SAME_EVENT_S, self.events()))[::-1][:4]
        began = [event for event in past if event.time_s > time_s - SAME_EVENT_S]
        site = self.simulation.sites[0]
        shaking = [
            each for each in past if self.simulation.arrival_s(each, site, "S") + each.duration_s > time_s
        ]
        return next(iter(began + shaking), None)


class SimulatedFeed(Feed):
    """Gives the past as fast as it is read, as a digitizer would after an outage, and then the present."""

    def __init__(self, volcano: Volcano, site: Site) -> None:
        self._chunks = replace(volcano.simulation, sites=(site,)).stream(
            volcano.events(), PACKET_S, volcano.start_s
        )
        self._next = next(self._chunks)

    def read(self, timeout_s: float) -> list[Packet]:
        time.sleep(max(0.0, min(timeout_s, self._next[0].end_s - time.time())))
        packets = []
        for _ in range(PACKETS_A_READ):
            if self._next[0].end_s <= time.time():
                packets += self._next
                self._next = next(self._chunks)
        return packets
