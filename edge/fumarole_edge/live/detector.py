"""The station's core on a live feed: it finds the sensor, catches up, and outlives the core's failures."""

import logging
import math
import time
from collections.abc import Callable

from fumarole_edge.delivery.raw_ring import RawRing
from fumarole_edge.intake.aligner import PATIENCE_S
from fumarole_edge.live.catch_up import CatchUp
from fumarole_edge.live.channels import ChannelWatch
from fumarole_edge.station import Station
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Message
from fumarole_shared.packets import Packet

LOAD_SPAN_S = 30.0  # of data
FAILURE_SHOWN_S = 600.0

log = logging.getLogger(__name__)


class LiveDetector:
    def __init__(
        self,
        station: Station,
        catch_up: CatchUp,
        ring: RawRing,
        fall_back: Callable[[Exception], list[Message]],
    ) -> None:
        self.load: float | None = None  # CPU seconds a second of data
        self._station, self._catch_up, self._ring, self._fall_back = station, catch_up, ring, fall_back
        self._channels = ChannelWatch()
        self._ends_s: dict[str, float] = {}
        self._last: Packet | None = None
        self._failure: tuple[str | None, float] = (None, 0.0)
        self._data_s, self._cpu_s = 0.0, time.thread_time()

    @property
    def problem(self) -> str | None:
        failure, until_s = self._failure
        return self._channels.problem or (failure if time.monotonic() < until_s else None)

    @property
    def reached_s(self) -> float:
        """How far every channel has come, but for one that has fallen well behind."""
        newest_s = max(self._ends_s.values(), default=-math.inf)
        return max(min(self._ends_s.values(), default=-math.inf), newest_s - PATIENCE_S)

    def process(self, packets: list[Packet]) -> list[Message]:
        return self._run(self._channels.admit(packets))

    def flush(self) -> list[Message]:
        messages = self._run(self._channels.stop_waiting())
        if self._last:
            messages += self._catch_up.sift(self._last, self._guarded(self._station.flush))
        return messages

    def _run(self, packets: list[Packet]) -> list[Message]:
        sensor, messages = self._channels.sensor, []
        if not packets or not sensor:
            return []
        if sensor != self._station.sensor:
            log.info("%s: using %s at %g Hz", self._station.code, " ".join(sensor.channels), sensor.rate_hz)
            self._ends_s.clear()
            messages += self._catch_up.sift(packets[0], self._guarded(self._station.attach, sensor))
        for packet in packets:
            messages += self._catch_up.sift(packet, self._guarded(self._station.feed, packet))
            self._ring.add(packet)
            self._ends_s[packet.channel] = packet.end_s
        self._last = packets[-1]
        self._weigh(sum(len(each.samples) for each in packets) / len(sensor.channels) / sensor.rate_hz)
        return messages

    def _guarded(self, call: Callable[..., list[Message]], *arguments: object) -> list[Message]:
        """Exiting would not help: the catch-up would bring the same samples again."""
        try:
            return call(*arguments)
        except Exception as error:
            failure = f"the detector failed: {error!r}"
            if self.problem is None:
                log.error(
                    "%s: %s", self._station.code, failure, exc_info=not isinstance(error, FumaroleError)
                )
            self._failure = failure, time.monotonic() + FAILURE_SHOWN_S
            self._station.reset()
            return self._fall_back(error)

    def _weigh(self, data_s: float) -> None:
        self._data_s += data_s
        if self._data_s >= LOAD_SPAN_S:
            cpu_s = time.thread_time()
            self.load = (cpu_s - self._cpu_s) / self._data_s
            self._data_s, self._cpu_s = 0.0, cpu_s
            self._station.adapt(self.load)
