"""Alerts, and the notices about them that wait to be sent."""

from sqlalchemy import JSON, Column, Double, Integer, Table, Text

from fumarole_collector.catalogue.tables import metadata

alerts = Table(
    "alerts",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("rule", Text, nullable=False),
    Column("subject", Text, nullable=False),  # a class, a station, an event's ID, or empty for the network
    Column("value", Double, nullable=False),  # the highest so far
    Column("threshold", Double, nullable=False),
    Column("opened_s", Double, nullable=False),
    Column("calm_since_s", Double),
    Column("closed_s", Double, index=True),
    sqlite_autoincrement=True,
)

# One row a notice and channel, written with the alert and deleted once it is delivered.
alert_notices = Table(
    "alert_notices",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("channel", Text, nullable=False),
    Column("notice", JSON, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("due_s", Double, nullable=False),
)
