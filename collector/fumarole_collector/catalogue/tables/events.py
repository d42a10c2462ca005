"""What the collector concludes."""

from sqlalchemy import JSON, BigInteger, Column, Double, Index, Integer, Table, Text

from fumarole_collector.catalogue.tables import metadata

events = Table(
    "events",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("time_s", Double, nullable=False, index=True),
    Column("latitude", Double, nullable=False),
    Column("longitude", Double, nullable=False),
    Column("depth_km", Double, nullable=False),
    # The 90% confidence ellipse (semi-axes, and the major one's azimuth) and depth interval.
    Column("major_km", Double, nullable=False),
    Column("minor_km", Double, nullable=False),
    Column("azimuth_deg", Double, nullable=False),
    Column("depth_error_km", Double),  # empty when the depth is fixed
    Column("rms_s", Double, nullable=False),
    Column("gap_deg", Double, nullable=False),
    Column("station_count", Integer, nullable=False),
    Column("quality", Text, nullable=False),  # good, fair or poor
    Column("flags", Text, nullable=False),  # words with spaces between: fixed_depth, ambiguous, boundary...
    Column("evidence", Text, nullable=False),  # what located it, likewise: picks, matches, gcc, envelope
    Column("magnitude", Double),
    Column("magnitude_type", Text),
    Column("label", Text, nullable=False),  # the analyst's if there is one, else the automatic one
    Column("automatic_label", Text, nullable=False),
    Column("label_probability", Double),  # empty when the label follows from the frequency index
    Column("reviewed_label", Text),
    Column("family", Text),
    Column("status", Text, nullable=False, server_default="automatic"),  # or confirmed, rejected
    Column("first_pick_s", Double, nullable=False, index=True),
    Column("revision", BigInteger, nullable=False, index=True),  # rises with every change to the catalogue
    Index(None, "label", "time_s"),
    Index(None, "family", "time_s"),
    sqlite_autoincrement=True,  # a retired ID is never used again
)

# A pick or match that belongs to an event.
arrivals = Table(
    "arrivals",
    metadata,
    Column("station", Text, primary_key=True),
    Column("time_s", Double, primary_key=True, index=True),  # as the station reported it
    Column("event_id", Integer, primary_key=True, index=True),  # a re-pick can fall on another event's pick
    Column("phase", Text, nullable=False),
    Column("source", Text, nullable=False),  # pick, match or repick
    Column("detection_s", Double),
    Column("uncertainty_s", Double, nullable=False),
    Column("residual_s", Double, nullable=False),
    Column("reviewed_time_s", Double),  # where an analyst moved it
)

retired_events = Table(
    "retired_events",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("successor_id", Integer),  # empty when later picks undid the event
    Column("revision", BigInteger, nullable=False, index=True),
)

# What new data has put out of date, written with the data so that a crash loses no revision.
pending = Table(
    "pending",
    metadata,
    Column("task", Text, primary_key=True),
    Column("item", BigInteger, primary_key=True, autoincrement=False),
)

sites = Table(
    "sites",
    metadata,
    Column("code", Text, primary_key=True),
    Column("latitude", Double, nullable=False),
    Column("longitude", Double, nullable=False),
    Column("elevation_m", Double, nullable=False),
)

# The velocity model, settings and the like: what makes a catalogue complete by itself.
properties = Table(
    "properties",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", JSON, nullable=False),
)
