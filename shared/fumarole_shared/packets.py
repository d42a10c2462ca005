"""Samples as a sensor or a file gives them."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(slots=True)  # never changed, but not frozen: that would triple the cost of making one
class Packet:
    """A gapless run of one channel's samples, of any length: a datagram, a record or a whole trace."""

    station: str  # "NET.STA"; the network may be empty
    channel: str  # "EHZ", or "00.EHZ" with a location code
    start_s: float
    rate_hz: float
    samples: NDArray[Any]
    clock_ok: bool = True

    @property
    def end_s(self) -> float:
        """When the next sample is due."""
        return self.start_s + len(self.samples) / self.rate_hz

    def part(self, first: int, stop: int) -> "Packet":
        start_s = self.start_s + first / self.rate_hz
        return Packet(
            self.station, self.channel, start_s, self.rate_hz, self.samples[first:stop], self.clock_ok
        )
