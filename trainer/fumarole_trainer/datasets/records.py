"""One labelled event of an archive, whatever the archive's format."""

from collections.abc import Callable
from dataclasses import dataclass

from fumarole_shared.messages import Phase
from fumarole_shared.packets import Packet


@dataclass(frozen=True)
class Onset:
    station: str
    phase: Phase
    time_s: float


@dataclass(frozen=True)
class Record:
    place: str  # where it is in the archive, to begin a message with
    label: str
    load: Callable[[], list[Packet]]  # lazy and picklable, so that a worker does the reading
    onsets: tuple[Onset, ...] = ()  # the archive's picks
    epicentre: tuple[float, float] | None = None
    day: str | None = None  # the group that a split keeps together; by default its date
    span_s: tuple[float, float] | None = None  # the event begins in here


@dataclass(frozen=True)
class Dropped:
    place: str
    reason: str
