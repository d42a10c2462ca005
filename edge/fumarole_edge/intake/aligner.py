"""Lines a sensor's channels up and cuts them into chunks of a fixed size."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from fumarole_edge.intake.track import Track
from fumarole_edge.sensor import Sensor
from fumarole_shared.arrays import Floats, Mask
from fumarole_shared.packets import Packet

PATIENCE_S = 30.0  # SeedLink sends a record only when it is full, so channels come seconds apart


@dataclass(slots=True)
class Chunk:
    start_s: float
    samples: Floats  # NaN where a channel is missing
    valid: Mask
    clock_ok: bool
    last: bool  # of its segment; only then can it be short, or empty


class Aligner:
    """A segment runs until no channel has samples. Its first chunk is `lead` samples longer than the rest."""

    def __init__(self, sensor: Sensor, size: int, lead: int, faults: Counter[str]) -> None:
        self._tracks = {channel: Track(sensor.rate_hz, faults) for channel in sensor.channels}
        self._rate_hz = sensor.rate_hz
        self._size, self._lead = size, lead
        self._cursor_s: float | None = None

    def push(self, packet: Packet) -> Iterable[Chunk]:
        track = self._tracks[packet.channel]
        track.push(packet)
        if self._cursor_s is not None:  # most packets complete no chunk
            end_s = self._cursor_s + (self._size - 0.5) / self._rate_hz
            if not self._is_ready(end_s, packet.start_s + track.stepped_s - PATIENCE_S):
                return ()
        # By the clock of the oldest waiting samples, or a silent channel would be waited for all over a step.
        return self._chunks(lambda: packet.start_s + track.stepped_s - PATIENCE_S)

    def drain(self) -> Iterator[Chunk]:
        return self._chunks(lambda: math.inf)

    def _chunks(self, given_up_s: Callable[[], float]) -> Iterator[Chunk]:
        while (start_s := self._next_start_s()) is not None:
            size = self._size + (self._lead if self._cursor_s is None else 0)
            end_s = start_s + (size - 0.5) / self._rate_hz
            if not self._is_ready(end_s, given_up_s()):
                return
            for track in self._tracks.values():
                track.accept_step(self._cursor_s)
            yield self._cut(start_s, size)

    def _is_ready(self, end_s: float, given_up_s: float) -> bool:
        for track in self._tracks.values():
            if not track.reaches(end_s):
                return end_s <= given_up_s
        return True

    def _next_start_s(self) -> float | None:
        if self._cursor_s is not None:
            return self._cursor_s
        starts = [start_s for track in self._tracks.values() if (start_s := track.next_start_s) is not None]
        if not starts:
            return None
        # Blocks lie on a grid counted from 1970, so a restarted station cuts the very same ones.
        skipped = -math.floor(min(starts) * self._rate_hz + 0.51) % self._size
        return min(starts) + skipped / self._rate_hz

    def _cut(self, start_s: float, size: int) -> Chunk:
        samples = np.full((len(self._tracks), size), np.nan)
        valid = np.zeros(samples.shape, bool)
        longest, next_s, clock_ok = 0, start_s, True
        for row, track in enumerate(self._tracks.values()):
            filled, time_s = track.take(start_s, samples[row], valid[row])
            if filled > longest:
                longest, next_s, clock_ok = filled, time_s, track.clock_ok
        self._cursor_s = next_s if longest == size else None
        return Chunk(start_s, samples[:, :longest], valid[:, :longest], clock_ok, longest < size)
