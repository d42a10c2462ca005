"""What analysts decided, and the indexes behind the pages that they work through."""

from sqlalchemy import Column, Double, Index, Integer, Table, Text

from fumarole_collector.catalogue.tables import metadata
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.catalogue.tables.reports import matches

# Only ever appended to.
reviews = Table(
    "reviews",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("event_id", Integer, nullable=False, index=True),
    Column("time_s", Double, nullable=False),
    Column("author", Text, nullable=False),
    Column("action", Text, nullable=False),  # confirm, relabel, reject, reopen, comment or move_pick
    Column("label", Text, nullable=False),  # the event's, after the change
    Column("previous_label", Text, nullable=False),
    Column("comment", Text, nullable=False),
    Column("station", Text),
    Column("phase", Text),
    Column("pick_s", Double),
    Column("previous_pick_s", Double),
)


def _covering(name: str, *order: str) -> Index:
    """Holds every column that the list filters on, so that no page has to read the table to find its rows."""
    filters = [each for each in ("magnitude", "label", "status", "quality", "family") if each not in order]
    return Index(name, *(events.c[each] for each in (*order, *filters)))


_covering("ix_events_by_time", "time_s", "id")
_covering("ix_events_by_magnitude", "magnitude", "time_s", "id")
_covering("ix_events_by_certainty", "label_probability", "station_count", "time_s", "id")
Index(None, events.c.status, events.c.label, events.c.time_s)
Index(None, matches.c.family, matches.c.time_s)
