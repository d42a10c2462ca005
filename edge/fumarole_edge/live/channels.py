"""Finds the sensor among the channels that a feed turns out to have."""

from fumarole_edge.sensor import Sensor, choose_sensor, same_rate
from fumarole_shared.errors import FumaroleError
from fumarole_shared.packets import Packet

FIRST_LOOK_S = 2.0  # of data, before a lone channel is taken to be all there is
FORGET_S = 600.0
MAX_CHANNELS = 64


class ChannelWatch:
    """A channel that appears later, or goes for good, changes the choice."""

    def __init__(self) -> None:
        self.sensor: Sensor | None = None
        self.problem: str | None = None
        self._latest: dict[str, Packet] = {}
        self._held: list[Packet] | None = []

    def admit(self, packets: list[Packet]) -> list[Packet]:
        """The chosen sensor's packets. The very first are held back until there is enough to choose by."""
        changed = False
        for packet in packets:
            before, self._latest[packet.channel] = self._latest.get(packet.channel), packet
            changed = changed or before is None or not same_rate(before.rate_hz, packet.rate_hz)
        if self._held is not None:
            self._held += packets
            if not self._seen_enough(self._held):
                return []
            packets, self._held, changed = self._held, None, True
        if (packets and self._forget(packets[-1])) or changed:
            self._choose()
        channels = self.sensor.channels if self.sensor else ()
        return [packet for packet in packets if packet.channel in channels]

    def stop_waiting(self) -> list[Packet]:
        """The feed has ended or stalled: choose by what there is."""
        if not self._held:
            return []
        held, self._held = self._held, None
        self._choose()
        return self.admit(held)

    def _seen_enough(self, held: list[Packet]) -> bool:
        """Some channel has come round again, so the others have had their turn."""
        again = len(held) > len(self._latest)
        return again and (abs(held[-1].start_s - held[0].start_s) >= FIRST_LOOK_S or len(held) > 1000)

    def _forget(self, newest: Packet) -> bool:
        """The sensor's own channels go only all together: the station itself reports one that is dead."""
        if len(self._latest) <= 1:
            return False
        gone = [name for name, each in self._latest.items() if newest.start_s - each.end_s > FORGET_S]
        if self.sensor and not set(self.sensor.channels) <= set(gone):
            gone = [name for name in gone if name not in self.sensor.channels]
        for name in [*gone, *list(self._latest)[MAX_CHANNELS:]]:
            self._latest.pop(name, None)
        return bool(gone)

    def _choose(self) -> None:
        try:
            self.sensor = choose_sensor({name: each.rate_hz for name, each in self._latest.items()})
            self.problem = None
        except FumaroleError as error:
            self.sensor, self.problem = None, str(error)
