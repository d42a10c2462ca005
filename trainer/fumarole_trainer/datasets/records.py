"""One labelled event of an archive, whatever the archive's format."""

from collections.abc import Callable
from dataclasses import dataclass

from fumarole_shared.messages import Phase
from fumarole_shared.packets import Packet

PICK_SLACK_S = 5.0
Span = tuple[float, float]  # from and to, in seconds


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
    span_s: Span | None = None  # the event begins in here

    def span(self) -> Span | None:
        """Failing that, its picks say which of a file's events is meant."""
        times_s = [onset.time_s for onset in self.onsets]
        return self.span_s or ((min(times_s), max(times_s) + PICK_SLACK_S) if times_s else None)


@dataclass(frozen=True)
class Dropped:
    place: str
    reason: str
