"""What came from the broker and could not be used."""

from sqlalchemy import Column, Double, Integer, LargeBinary, Table, Text

from fumarole_collector.catalogue.tables import metadata

set_aside = Table(
    "set_aside",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("received_s", Double, nullable=False),
    Column("topic", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("payload", LargeBinary, nullable=False),  # the message as it came, or the start of a long one
)
