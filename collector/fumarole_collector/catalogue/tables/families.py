"""The families of every bundle that the collector has run with: old events go on naming them."""

from sqlalchemy import JSON, BigInteger, Column, Double, LargeBinary, Table, Text

from fumarole_collector.catalogue.tables import metadata

families = Table(
    "families",
    metadata,
    Column("name", Text, primary_key=True),
    Column("label", Text),
    Column("events", BigInteger, nullable=False),  # how many were stacked
    Column("delays_s", JSON, nullable=False),
    Column("hypocentre", JSON),
)

family_stacks = Table(
    "family_stacks",
    metadata,
    Column("family", Text, primary_key=True),
    Column("station", Text, primary_key=True),
    Column("channel", Text, nullable=False),  # the vertical
    Column("rate_hz", Double, nullable=False),
    Column("onset_s", Double, nullable=False),  # of P, after the first sample
    Column("samples", LargeBinary, nullable=False),  # little-endian float32
)
