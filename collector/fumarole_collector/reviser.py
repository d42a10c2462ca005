"""Brings the events of a run of tiles up to date with the stored reports."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from sqlalchemy import Connection

from fumarole_collector.association.identity import inherit
from fumarole_collector.association.sweep import TILE_S, Sweep, tile_of
from fumarole_collector.catalogue import pending
from fumarole_collector.catalogue.events import (
    Event,
    Key,
    load_events,
    load_events_by_id,
    next_revision,
    release_arrivals,
    retire_event,
    save_event,
)
from fumarole_collector.catalogue.requests import store_requests
from fumarole_collector.correlation.windows import locate_emergent, locate_tremor
from fumarole_collector.location.locator import Locator
from fumarole_collector.refinement.draft import Draft, Refiner
from fumarole_collector.refinement.drafting import draft_event
from fumarole_shared.messages import SnippetRequest
from fumarole_shared.times import to_iso

log = logging.getLogger(__name__)


@dataclass
class Revision:
    changed: list[int] = field(default_factory=list)
    retired: list[int] = field(default_factory=list)
    requests: list[tuple[str, SnippetRequest]] = field(default_factory=list)
    more: bool = False  # the limit left work undone

    def add(self, later: "Revision") -> None:
        self.changed += later.changed
        self.retired += later.retired
        self.requests += later.requests


class Reviser:
    def __init__(self, locator: Locator, sweep: Sweep, refiners: Sequence[Refiner]) -> None:
        self._locator, self._sweep, self._refiners = locator, sweep, refiners

    def associate(self, connection: Connection, tiles: range, result: Revision) -> None:
        """Redo these tiles, and as many after them as the change reaches."""
        old, new = self._run(connection, tiles)
        # A signal is emergent only while no event explains it.
        moved_s = {each.row["first_pick_s"] for each in old} ^ {each.first_pick_s for each in new}
        pending.mark(connection, {(pending.EMERGENT, tile_of(time_s)) for time_s in moved_s})
        before = {event.row["id"]: event.arrivals for event in old}
        left_over = inherit(
            [each for each in old if not each.reviewed], [each for each in new if not each.row]
        )
        redone = [each for each in new if each.reviewed or before.get(each.row.get("id")) != each.arrivals]
        if not redone and not left_over:
            return
        for event in (*redone, *(event for event, _ in left_over)):
            if event.row:
                release_arrivals(connection, event)
        revision = next_revision(connection)
        ids = {event: self._save(connection, event, revision, result) for event in redone}
        for event_id in filter(None, ids.values()):
            pending.unmark(connection, pending.REFINE, range(event_id, event_id + 1))
        for event, heir in left_over:
            successor_id = (ids.get(heir) or heir.row["id"]) if heir else None
            retire_event(connection, event.row["id"], successor_id, revision)
            result.retired.append(event.row["id"])

    def refine(self, connection: Connection, ids: range, result: Revision) -> None:
        """Draft these stored events again."""
        if events := load_events_by_id(connection, ids):
            revision = next_revision(connection)
            for event in events:
                self._save(connection, event, revision, result)

    def emergent(self, connection: Connection, tiles: range, _: Revision) -> None:
        locate_emergent(connection, self._locator, tiles.start * TILE_S, tiles.stop * TILE_S)

    def tremor(self, connection: Connection, tiles: range, _: Revision) -> None:
        locate_tremor(connection, self._locator, tiles.start * TILE_S, tiles.stop * TILE_S)

    def _run(self, connection: Connection, tiles: range) -> tuple[list[Event], list[Event]]:
        """The events of the run as stored, and as they should be."""
        start_s, reach_s = tiles.start * TILE_S, self._sweep.ahead_s + TILE_S
        loaded_s = tiles.stop * TILE_S + reach_s
        stored = load_events(connection, start_s - reach_s, loaded_s)
        was = _keys([each for each in stored if each.row["first_pick_s"] < start_s or each.reviewed])
        taken, tile = set(was), tiles.start
        old: list[Event] = []
        new: list[Event] = []
        while tile in tiles or any(time_s >= tile * TILE_S for _, time_s in was ^ taken):
            if loaded_s < (tile + 1) * TILE_S + reach_s:
                stored += (later := load_events(connection, loaded_s, loaded_s := loaded_s + TILE_S))
                was |= (pinned := _keys([each for each in later if each.reviewed]))
                taken |= pinned
            own = [each for each in stored if tile_of(each.row["first_pick_s"]) == tile]
            was |= _keys(own)
            reviewed = [each for each in own if each.reviewed]
            found = self._sweep.events_of(connection, tile, taken, reviewed) + reviewed
            taken |= _keys(found)
            old += own
            new += found
            tile += 1
        return old, new

    def _save(self, connection: Connection, event: Event, revision: int, result: Revision) -> int | None:
        draft = draft_event(connection, event, self._locator)
        for refiner in self._refiners:
            draft = _refined(draft, refiner)
        store_requests(connection, draft.requests.items())
        result.requests += draft.requests.items()
        if (event_id := save_event(connection, event, draft, revision)) is not None:
            result.changed.append(event_id)
        return event_id


def _keys(events: list[Event]) -> set[Key]:
    return {key for event in events for key in event.keys}


def _refined(draft: Draft, refiner: Refiner) -> Draft:
    """A refiner that fails costs the event its refinement, never the event."""
    trial = replace(draft, arrivals=list(draft.arrivals), requests=dict(draft.requests))
    try:
        refiner(trial)
    except Exception:
        log.exception("could not refine the event at %s", to_iso(draft.solution.time_s))
        return draft
    return trial
