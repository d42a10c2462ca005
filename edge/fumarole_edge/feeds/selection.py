"""Which station and channels a feed passes on."""

from dataclasses import dataclass
from fnmatch import fnmatchcase


@dataclass(frozen=True, slots=True)
class Selection:
    station: str
    channels: tuple[str, ...] = ()  # patterns; none means all

    def __str__(self) -> str:
        return " ".join([self.station, *self.channels])

    def has_station(self, code: str) -> bool:
        """A missing network code, on either side, matches any."""
        network, _, name = self.station.upper().rpartition(".")
        other_network, _, other_name = code.upper().rpartition(".")
        return name == other_name and (not network or other_network in ("", network))

    def has_channel(self, channel: str) -> bool:
        if not self.channels:
            return True
        names = (channel.upper(), channel.upper().rpartition(".")[2])
        return any(fnmatchcase(name, pattern.upper()) for name in names for pattern in self.channels)
