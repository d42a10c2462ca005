"""Locations by envelope correlation: tremor window by window, and emergent signals that made no event."""

from sqlalchemy import Column, Double, Integer, Table, Text

from fumarole_collector.catalogue.tables import metadata

windows = Table(
    "windows",
    metadata,
    Column("start_s", Double, primary_key=True),
    Column("kind", Text, primary_key=True),  # tremor or emergent
    Column("end_s", Double, nullable=False),
    # The rest are as in `events`.
    Column("latitude", Double, nullable=False),
    Column("longitude", Double, nullable=False),
    Column("depth_km", Double, nullable=False),
    Column("major_km", Double, nullable=False),
    Column("minor_km", Double, nullable=False),
    Column("azimuth_deg", Double, nullable=False),
    Column("depth_error_km", Double),
    Column("rms_s", Double, nullable=False),
    Column("gap_deg", Double, nullable=False),
    Column("station_count", Integer, nullable=False),
    Column("quality", Text, nullable=False),
    Column("flags", Text, nullable=False),
    Column("coherence", Double, nullable=False),  # the mean correlation of the envelopes
)
