"""A recording as the numbered records of a SeedLink server, and a client's choice among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from pymseed import MS3Record, sourceid2nslc

from fumarole_shared.files.mseed import encode_records
from fumarole_shared.packets import Packet


@dataclass(frozen=True, slots=True, order=True)
class Record:
    due_s: float  # on the player's clock: a record leaves once it is full
    station: str  # NET_STA
    location: str
    channel: str
    start_s: float
    end_s: float
    data: bytes


def build_ring(runs: Sequence[tuple[float, list[Packet]]]) -> list[Record]:
    """A record's sequence number is its index."""
    return sorted(
        _describe(data, zero_s) for zero_s, run in runs for trace in run for data in encode_records(trace)
    )


@dataclass
class Request:
    """What a client wants of the stations that match one pattern."""

    station: str = "*"
    selectors: list[str] = field(default_factory=list)
    first: int | None = None  # None: from the next record that falls due
    start_s: float = -math.inf
    end_s: float = math.inf

    def wants(self, number: int, record: Record) -> bool:
        in_time = (
            number >= (self.first or 0) and record.end_s >= self.start_s and record.start_s <= self.end_s
        )
        return in_time and fnmatchcase(record.station, self.station) and self._selects(record)

    def _selects(self, record: Record) -> bool:
        barred = [selector[1:] for selector in self.selectors if selector.startswith("!")]
        chosen = [selector for selector in self.selectors if not selector.startswith("!")] or ["*"]
        return any(_matches(each, record) for each in chosen) and not any(
            _matches(each, record) for each in barred
        )


def _matches(selector: str, record: Record) -> bool:
    """Version 4 writes LL_B_S_s; version 3 writes [LL]CCC, with dashes for no location."""
    pattern = selector.partition(".")[0]
    if "_" in pattern:
        return fnmatchcase("_".join([record.location, *record.channel]), pattern)
    return fnmatchcase(record.location.ljust(2, "-") + record.channel, pattern.rjust(5, "?"))


def _describe(data: bytes, zero_s: float) -> Record:
    header = MS3Record.parse(data)
    network, station, location, channel = sourceid2nslc(header.sourceid)
    start_s, end_s = header.starttime_seconds, header.endtime_seconds
    return Record(end_s - zero_s, f"{network}_{station}", location, channel, start_s, end_s, data)
