"""Association as a function of the stored picks alone, so that their order of arrival cannot matter.

Time is cut into fixed tiles. A tile owns the events whose first pick lies in it, and makes them from the
picks that earlier tiles left free. New data redoes the tiles that see it, and later ones while they differ.
"""

import math

from sqlalchemy import Connection

from fumarole_collector.association.associator import Associator
from fumarole_collector.association.families import Families
from fumarole_collector.association.onsets import Onsets, match_arrival
from fumarole_collector.catalogue.events import Event, Key
from fumarole_collector.catalogue.reports import load_reports
from fumarole_collector.location.locator import Locator
from fumarole_shared.messages import Match, Pick

TILE_S = 30.0
CONTEXT_S = 60.0  # earlier picks tell how busy each station is
RIVALS_S = 5.0  # an event that starts this soon after the tile may still claim picks in it


def tile_of(time_s: float) -> int:
    return math.floor(time_s / TILE_S)


class Sweep:
    def __init__(self, locator: Locator, families: Families, min_stations: int) -> None:
        self._locator, self._families = locator, families
        self._associator = Associator(locator, min_stations)
        self.ahead_s = self._associator.span_s + RIVALS_S

    def tiles_that_see(self, time_s: float) -> range:
        return range(tile_of(time_s - self.ahead_s), tile_of(time_s + CONTEXT_S) + 1)

    def events_of(
        self, connection: Connection, tile: int, taken: set[Key], reviewed: list[Event]
    ) -> list[Event]:
        """`taken` are the picks of earlier and of reviewed events. The `reviewed` ones gain late picks."""
        start_s, end_s = tile * TILE_S, (tile + 1) * TILE_S
        picks = load_reports(connection, Pick, start_s - CONTEXT_S, end_s + self.ahead_s)
        matches = load_reports(connection, Match, start_s, end_s + self.ahead_s)
        if not reviewed and not any(start_s <= each.time_s < end_s for _, each in (*picks, *matches)):
            return []
        onsets = Onsets(picks, self._locator)
        onsets.take(taken)
        for event in reviewed:
            self._extend(event, onsets)
        onsets.free &= onsets.time_s >= start_s
        events = self._repeats(matches, onsets, taken)
        events += [Event(arrivals) for arrivals in self._associator.associate(onsets, end_s + RIVALS_S)]
        return sorted(
            (each for each in events if each.first_pick_s < end_s), key=lambda each: each.first_pick_s
        )

    def _repeats(self, matches: list[tuple[str, Match]], onsets: Onsets, taken: set[Key]) -> list[Event]:
        placed = [(station, match) for station, match in matches if self._locator.site(station)]
        groups = self._families.group(placed, self._associator.min_stations) if placed else []
        events = [Event([match_arrival(*each) for each in group]) for group in groups]
        events = [event for event in events if not event.keys & taken]
        for event in events:
            onsets.take(event.keys)
        for event in events:
            self._extend(event, onsets)
        return events

    def _extend(self, event: Event, onsets: Onsets) -> None:
        arrivals = event.arrivals_as_reviewed()
        event.add(self._associator.extend(onsets, arrivals, self._locator.locate(arrivals)))
