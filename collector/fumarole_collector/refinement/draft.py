"""An event on its way into the catalogue."""

from collections.abc import Callable
from dataclasses import dataclass, field

from fumarole_collector.location.solution import Arrival, Solution
from fumarole_shared.messages import Classification, Match, Snippet, SnippetRequest, Summary


@dataclass
class Draft:
    """Built afresh from the stored reports at every revision, so their order of arrival cannot matter."""

    arrivals: list[Arrival]
    solution: Solution  # its residuals follow `arrivals`
    # By station: the reports on the detections that the arrivals belong to.
    summaries: dict[str, Summary]
    classifications: dict[str, Classification]
    matches: dict[str, Match]
    snippets: dict[str, list[Snippet]]  # all that overlap the event, from any station, oldest first
    reviewed: bool = False  # an analyst has moved a pick: leave the arrivals as they are
    label: str = "unknown"
    label_probability: float | None = None
    family: str | None = None
    magnitude: float | None = None
    magnitude_type: str | None = None
    requests: dict[str, SnippetRequest] = field(default_factory=dict)  # by station


Refiner = Callable[[Draft], None]
