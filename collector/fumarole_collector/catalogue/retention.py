"""Deletes old snippets, which are most of a catalogue's bytes."""

from typing import NamedTuple

from sqlalchemy import ColumnElement, Engine, delete, exists, func, select

from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.catalogue.tables.reports import snippets

EVENT_REACH_S = 120.0  # a snippet that starts this near an event's origin may show it
STEP_S = 86_400.0  # one transaction, so that the collector never waits long


class Pruned(NamedTuple):
    snippets: int
    size_bytes: int


def prune_snippets(engine: Engine, before_s: float, dry_run: bool = False) -> Pruned:
    """Those of events that an analyst has reviewed stay: they are the training data."""
    count = size_bytes = 0
    oldest = select(func.min(snippets.c.time_s)).where(snippets.c.time_s < before_s)
    end_s = -1e18
    while True:
        with engine.connect() as connection:
            if (start_s := connection.scalar(oldest.where(snippets.c.time_s >= end_s))) is None:
                return Pruned(count, size_bytes)
        end_s = min(start_s + STEP_S, before_s)
        doomed = (snippets.c.time_s >= start_s) & (snippets.c.time_s < end_s) & ~_shows_a_reviewed_event()
        size = func.length(snippets.c.data)
        with engine.begin() as connection:
            statement = (
                select(size).where(doomed) if dry_run else delete(snippets).where(doomed).returning(size)
            )
            sizes = connection.scalars(statement).all()
        count, size_bytes = count + len(sizes), size_bytes + sum(sizes)


def _shows_a_reviewed_event() -> ColumnElement[bool]:
    near = events.c.time_s.between(snippets.c.time_s - EVENT_REACH_S, snippets.c.time_s + EVENT_REACH_S)
    return exists().where(near, (events.c.status != "automatic") | events.c.reviewed_label.is_not(None))
