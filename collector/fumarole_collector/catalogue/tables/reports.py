"""What the stations sent. Columns are named after the fields in `fumarole_shared.messages`."""

from typing import Any

from sqlalchemy import JSON, BigInteger, Boolean, Column, Double, Integer, LargeBinary, Table, Text

from fumarole_collector.catalogue.tables import metadata


def _report(name: str, *columns: Column[Any]) -> Table:
    return Table(
        name,
        metadata,
        Column("station", Text, primary_key=True),
        Column("time_s", Double, primary_key=True, index=True),
        *columns,
    )


picks = _report(
    "picks",
    Column("phase", Text, nullable=False),
    Column("uncertainty_s", Double, nullable=False),
    Column("snr", Double, nullable=False),
    Column("detection_s", Double, nullable=False),
    Column("vertical_share", Double),
    Column("p_probability", Double),
    Column("clock_ok", Boolean, nullable=False),
)

matches = _report(
    "matches",
    Column("detection_s", Double, nullable=False),
    Column("family", Text, nullable=False),
    Column("correlation", Double, nullable=False),
    Column("relative_amplitude", Double, nullable=False),
    Column("label", Text),
    Column("clock_ok", Boolean, nullable=False),
)

summaries = _report(
    "summaries",
    Column("duration_s", Double, nullable=False),
    Column("amplitude", Double, nullable=False),
    Column("snr", Double, nullable=False),
    Column("frequency_index", Double),
    Column("rough_class", Text, nullable=False),
    Column("clipped", Boolean, nullable=False),
    Column("cut_short", Boolean, nullable=False),
)

classifications = _report(
    "classifications",
    Column("probabilities", JSON, nullable=False),
    Column("unknown", Boolean, nullable=False),
    Column("bundle", Text, nullable=False),
)

snippets = _report(
    "snippets",
    Column("length", Integer, primary_key=True),
    Column("rate_hz", Double, nullable=False),
    Column("channels", JSON, nullable=False),
    Column("scale", Double, nullable=False),
    Column("data", LargeBinary, nullable=False),
    Column("detection_s", Double),
)

health = _report(
    "health",
    Column("data_s", Double, primary_key=True),  # a restart or a clock step can report one minute twice
    Column("rsam", Double),
    Column("ssam", JSON, nullable=False),
    Column("gaps", BigInteger, nullable=False),
    Column("overlaps", BigInteger, nullable=False),
    Column("clock_steps", BigInteger, nullable=False),
    Column("spikes", BigInteger, nullable=False),
    Column("clock_ok", Boolean, nullable=False),
    Column("dead", JSON, nullable=False),
    Column("clipped", JSON, nullable=False),
    Column("drifting", JSON, nullable=False),
    Column("templates", BigInteger, nullable=False),
    Column("templates_shed", BigInteger, nullable=False),
    Column("notes", JSON, nullable=False),
)

statuses = _report(
    "statuses",
    Column("data_age_s", Double),
    Column("backlog", BigInteger, nullable=False),
    Column("backlog_bytes", BigInteger, nullable=False),
    Column("sent_bytes_today", BigInteger, nullable=False),
    Column("lost", JSON, nullable=False),
    Column("load", Double),
    Column("clock_ok", Boolean, nullable=False),
    Column("bundle", Text),
    Column("notes", JSON, nullable=False),
)

episodes = _report(
    "episodes",
    Column("end_s", Double),
    Column("rsam", Double, nullable=False),
    Column("ssam", JSON, nullable=False),
)

envelopes = _report(
    "envelopes",
    Column("rate_hz", Double, nullable=False),
    Column("peak", Double, nullable=False),
    Column("levels", LargeBinary, nullable=False),
)
