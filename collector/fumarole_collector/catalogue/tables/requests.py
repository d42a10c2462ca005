"""Snippets that the collector has asked stations for."""

from sqlalchemy import Column, Double, Index, Integer, Table, Text

from fumarole_collector.catalogue.tables import metadata

snippet_requests = Table(
    "snippet_requests",
    metadata,
    Column("station", Text, primary_key=True),
    Column("start_s", Double, primary_key=True),
    Column("end_s", Double, primary_key=True),
    Column("tries_left", Integer, nullable=False),  # 0 once answered: the row stays, so it is not asked again
    Index(None, "tries_left", "station"),
)
