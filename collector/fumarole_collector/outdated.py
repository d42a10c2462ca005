"""What a batch of new reports puts out of date."""

from collections.abc import Iterator, Sequence

from sqlalchemy import Connection, bindparam, select

from fumarole_collector.association.sweep import Sweep, tile_of
from fumarole_collector.catalogue.pending import ASSOCIATE, EMERGENT, REFINE, TREMOR
from fumarole_collector.catalogue.tables.events import arrivals, events
from fumarole_collector.refinement.drafting import SNIPPET_LAG_S, SNIPPET_LEAD_S
from fumarole_shared.messages import Classification, Envelope, Match, Message, Pick, Snippet, Summary

LONGEST_ENVELOPE_S = 600.0
DETECTION_S = 30.0  # a detection's picks lie no later than this after its onset
EARLY_MATCH_S = 5.0  # and its match no sooner than this before
SPAN_S = 600.0  # of detections in one query

_ARRIVALS = select(arrivals.c.station, arrivals.c.detection_s, arrivals.c.event_id).where(
    arrivals.c.time_s.between(bindparam("start_s"), bindparam("end_s"))
)
_EVENTS = select(events.c.id).where(events.c.first_pick_s.between(bindparam("start_s"), bindparam("end_s")))


def outdated_by(
    connection: Connection, batch: Sequence[tuple[str, Message]], sweep: Sweep
) -> set[tuple[str, int]]:
    """An event that does not exist yet needs no mark: it reads every stored report when it is made."""
    work = {each for _, message in batch for each in _tiles(message, sweep)}
    work.update((REFINE, event_id) for event_id in _described(connection, batch))
    for _, message in batch:
        if isinstance(message, Snippet):
            end_s = message.time_s + min(message.length / message.rate_hz, SNIPPET_LEAD_S)
            work.update(events_between(connection, message.time_s - sweep.ahead_s - SNIPPET_LAG_S, end_s))
    return work


def events_between(connection: Connection, start_s: float, end_s: float) -> list[tuple[str, int]]:
    return [(REFINE, each) for each in connection.scalars(_EVENTS, {"start_s": start_s, "end_s": end_s})]


def _tiles(message: Message, sweep: Sweep) -> Iterator[tuple[str, int]]:
    if isinstance(message, Pick | Match):
        yield from ((ASSOCIATE, tile) for tile in sweep.tiles_that_see(message.time_s))
    if isinstance(message, Snippet):
        yield EMERGENT, tile_of(message.time_s)
    if isinstance(message, Envelope):
        end_s = message.time_s + min(len(message.levels) / message.rate_hz, LONGEST_ENVELOPE_S)
        yield from ((TREMOR, tile) for tile in range(tile_of(message.time_s), tile_of(end_s) + 1))


def _described(connection: Connection, batch: Sequence[tuple[str, Message]]) -> Iterator[int]:
    """The events that hold a detection which the batch says more about."""
    spans: dict[float, set[tuple[str, float]]] = {}
    for station, message in batch:
        if isinstance(message, Summary | Classification | Match):
            onset_s = message.detection_s if isinstance(message, Match) else message.time_s
            spans.setdefault(onset_s // SPAN_S, set()).add((station, onset_s))
    for detections in spans.values():
        onsets_s = [onset_s for _, onset_s in detections]
        bounds = {"start_s": min(onsets_s) - EARLY_MATCH_S, "end_s": max(onsets_s) + DETECTION_S}
        rows = connection.execute(_ARRIVALS, bounds)
        yield from (event_id for station, onset_s, event_id in rows if (station, onset_s) in detections)
