"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "alert_notices",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("notice", sa.JSON(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("due_s", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_alert_notices")),
    )
    op.create_table(
        "alerts",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("rule", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.Column("threshold", sa.Double(), nullable=False),
        sa.Column("opened_s", sa.Double(), nullable=False),
        sa.Column("calm_since_s", sa.Double(), nullable=True),
        sa.Column("closed_s", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_alerts")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_alerts_closed_s"), "alerts", ["closed_s"], unique=False)
    op.create_table(
        "arrivals",
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("phase", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("detection_s", sa.Double(), nullable=True),
        sa.Column("uncertainty_s", sa.Double(), nullable=False),
        sa.Column("residual_s", sa.Double(), nullable=False),
        sa.Column("reviewed_time_s", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("station", "time_s", "event_id", name=op.f("pk_arrivals")),
    )
    op.create_index(op.f("ix_arrivals_event_id"), "arrivals", ["event_id"], unique=False)
    op.create_index(op.f("ix_arrivals_time_s"), "arrivals", ["time_s"], unique=False)
    op.create_table(
        "classifications",
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("probabilities", sa.JSON(), nullable=False),
        sa.Column("unknown", sa.Boolean(), nullable=False),
        sa.Column("bundle", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("station", "time_s", name=op.f("pk_classifications")),
    )
    op.create_index(op.f("ix_classifications_time_s"), "classifications", ["time_s"], unique=False)
    op.create_table(
        "envelopes",
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("rate_hz", sa.Double(), nullable=False),
        sa.Column("peak", sa.Double(), nullable=False),
        sa.Column("levels", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("station", "time_s", name=op.f("pk_envelopes")),
    )
    op.create_index(op.f("ix_envelopes_time_s"), "envelopes", ["time_s"], unique=False)
    op.create_table(
        "episodes",
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("end_s", sa.Double(), nullable=True),
        sa.Column("rsam", sa.Double(), nullable=False),
        sa.Column("ssam", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("station", "time_s", name=op.f("pk_episodes")),
    )
    op.create_index(op.f("ix_episodes_time_s"), "episodes", ["time_s"], unique=False)
    op.create_table(
        "events",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("depth_km", sa.Double(), nullable=False),
        sa.Column("major_km", sa.Double(), nullable=False),
        sa.Column("minor_km", sa.Double(), nullable=False),
        sa.Column("azimuth_deg", sa.Double(), nullable=False),
        sa.Column("depth_error_km", sa.Double(), nullable=True),
        sa.Column("rms_s", sa.Double(), nullable=False),
        sa.Column("gap_deg", sa.Double(), nullable=False),
        sa.Column("station_count", sa.Integer(), nullable=False),
        sa.Column("quality", sa.Text(), nullable=False),
        sa.Column("flags", sa.Text(), nullable=False),
        sa.Column("evidence", sa.Text(), nullable=False),
        sa.Column("magnitude", sa.Double(), nullable=True),
        sa.Column("magnitude_type", sa.Text(), nullable=True),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("automatic_label", sa.Text(), nullable=False),
        sa.Column("label_probability", sa.Double(), nullable=True),
        sa.Column("reviewed_label", sa.Text(), nullable=True),
        sa.Column("family", sa.Text(), nullable=True),
        sa.Column("status", sa.Text(), server_default="automatic", nullable=False),
        sa.Column("first_pick_s", sa.Double(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_events")),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "ix_events_by_certainty",
        "events",
        [
            "label_probability",
            "station_count",
            "time_s",
            "id",
            "magnitude",
            "label",
            "status",
            "quality",
            "family",
        ],
        unique=False,
    )
    op.create_index(
        "ix_events_by_magnitude",
        "events",
        ["magnitude", "time_s", "id", "label", "status", "quality", "family"],
        unique=False,
    )
    op.create_index(
        "ix_events_by_time",
        "events",
        ["time_s", "id", "magnitude", "label", "status", "quality", "family"],
        unique=False,
    )
    op.create_index(op.f("ix_events_family_time_s"), "events", ["family", "time_s"], unique=False)
    op.create_index(op.f("ix_events_first_pick_s"), "events", ["first_pick_s"], unique=False)
    op.create_index(op.f("ix_events_label_time_s"), "events", ["label", "time_s"], unique=False)
    op.create_index(op.f("ix_events_revision"), "events", ["revision"], unique=False)
    op.create_index(
        op.f("ix_events_status_label_time_s"), "events", ["status", "label", "time_s"], unique=False
    )
    op.create_index(op.f("ix_events_time_s"), "events", ["time_s"], unique=False)
    op.create_table(
        "families",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=True),
        sa.Column("events", sa.BigInteger(), nullable=False),
        sa.Column("delays_s", sa.JSON(), nullable=False),
        sa.Column("hypocentre", sa.JSON(), nullable=True),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_families")),
    )
    op.create_table(
        "family_stacks",
        sa.Column("family", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("rate_hz", sa.Double(), nullable=False),
        sa.Column("onset_s", sa.Double(), nullable=False),
        sa.Column("samples", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("family", "station", name=op.f("pk_family_stacks")),
    )
    op.create_table(
        "health",
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("data_s", sa.Double(), nullable=False),
        sa.Column("rsam", sa.Double(), nullable=True),
        sa.Column("ssam", sa.JSON(), nullable=False),
        sa.Column("gaps", sa.BigInteger(), nullable=False),
        sa.Column("overlaps", sa.BigInteger(), nullable=False),
        sa.Column("clock_steps", sa.BigInteger(), nullable=False),
        sa.Column("spikes", sa.BigInteger(), nullable=False),
        sa.Column("clock_ok", sa.Boolean(), nullable=False),
        sa.Column("dead", sa.JSON(), nullable=False),
        sa.Column("clipped", sa.JSON(), nullable=False),
        sa.Column("drifting", sa.JSON(), nullable=False),
        sa.Column("templates", sa.BigInteger(), nullable=False),
        sa.Column("templates_shed", sa.BigInteger(), nullable=False),
        sa.Column("notes", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("station", "time_s", "data_s", name=op.f("pk_health")),
    )
    op.create_index(op.f("ix_health_time_s"), "health", ["time_s"], unique=False)
    op.create_table(
        "matches",
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("detection_s", sa.Double(), nullable=False),
        sa.Column("family", sa.Text(), nullable=False),
        sa.Column("correlation", sa.Double(), nullable=False),
        sa.Column("relative_amplitude", sa.Double(), nullable=False),
        sa.Column("label", sa.Text(), nullable=True),
        sa.Column("clock_ok", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("station", "time_s", name=op.f("pk_matches")),
    )
    op.create_index(op.f("ix_matches_family_time_s"), "matches", ["family", "time_s"], unique=False)
    op.create_index(op.f("ix_matches_time_s"), "matches", ["time_s"], unique=False)
    op.create_table(
        "pending",
        sa.Column("task", sa.Text(), nullable=False),
        sa.Column("item", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("task", "item", name=op.f("pk_pending")),
    )
    op.create_table(
        "picks",
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("phase", sa.Text(), nullable=False),
        sa.Column("uncertainty_s", sa.Double(), nullable=False),
        sa.Column("snr", sa.Double(), nullable=False),
        sa.Column("detection_s", sa.Double(), nullable=False),
        sa.Column("vertical_share", sa.Double(), nullable=True),
        sa.Column("p_probability", sa.Double(), nullable=True),
        sa.Column("clock_ok", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("station", "time_s", name=op.f("pk_picks")),
    )
    op.create_index(op.f("ix_picks_time_s"), "picks", ["time_s"], unique=False)
    op.create_table(
        "properties",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_properties")),
    )
    op.create_table(
        "retired_events",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("successor_id", sa.Integer(), nullable=True),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_retired_events")),
    )
    op.create_index(op.f("ix_retired_events_revision"), "retired_events", ["revision"], unique=False)
    op.create_table(
        "reviews",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("previous_label", sa.Text(), nullable=False),
        sa.Column("comment", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=True),
        sa.Column("phase", sa.Text(), nullable=True),
        sa.Column("pick_s", sa.Double(), nullable=True),
        sa.Column("previous_pick_s", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_reviews")),
    )
    op.create_index(op.f("ix_reviews_event_id"), "reviews", ["event_id"], unique=False)
    op.create_table(
        "set_aside",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("received_s", sa.Double(), nullable=False),
        sa.Column("topic", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("payload", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_set_aside")),
    )
    op.create_table(
        "sites",
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("elevation_m", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("code", name=op.f("pk_sites")),
    )
    op.create_table(
        "snippet_requests",
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("start_s", sa.Double(), nullable=False),
        sa.Column("end_s", sa.Double(), nullable=False),
        sa.Column("tries_left", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("station", "start_s", "end_s", name=op.f("pk_snippet_requests")),
    )
    op.create_index(
        op.f("ix_snippet_requests_tries_left_station"),
        "snippet_requests",
        ["tries_left", "station"],
        unique=False,
    )
    op.create_table(
        "snippets",
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("length", sa.Integer(), nullable=False),
        sa.Column("rate_hz", sa.Double(), nullable=False),
        sa.Column("channels", sa.JSON(), nullable=False),
        sa.Column("scale", sa.Double(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.Column("detection_s", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("station", "time_s", "length", name=op.f("pk_snippets")),
    )
    op.create_index(op.f("ix_snippets_time_s"), "snippets", ["time_s"], unique=False)
    op.create_table(
        "statuses",
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("data_age_s", sa.Double(), nullable=True),
        sa.Column("backlog", sa.BigInteger(), nullable=False),
        sa.Column("backlog_bytes", sa.BigInteger(), nullable=False),
        sa.Column("sent_bytes_today", sa.BigInteger(), nullable=False),
        sa.Column("lost", sa.JSON(), nullable=False),
        sa.Column("load", sa.Double(), nullable=True),
        sa.Column("clock_ok", sa.Boolean(), nullable=False),
        sa.Column("bundle", sa.Text(), nullable=True),
        sa.Column("notes", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("station", "time_s", name=op.f("pk_statuses")),
    )
    op.create_index(op.f("ix_statuses_time_s"), "statuses", ["time_s"], unique=False)
    op.create_table(
        "summaries",
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("duration_s", sa.Double(), nullable=False),
        sa.Column("amplitude", sa.Double(), nullable=False),
        sa.Column("snr", sa.Double(), nullable=False),
        sa.Column("frequency_index", sa.Double(), nullable=True),
        sa.Column("rough_class", sa.Text(), nullable=False),
        sa.Column("clipped", sa.Boolean(), nullable=False),
        sa.Column("cut_short", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("station", "time_s", name=op.f("pk_summaries")),
    )
    op.create_index(op.f("ix_summaries_time_s"), "summaries", ["time_s"], unique=False)
    op.create_table(
        "windows",
        sa.Column("start_s", sa.Double(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("end_s", sa.Double(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("depth_km", sa.Double(), nullable=False),
        sa.Column("major_km", sa.Double(), nullable=False),
        sa.Column("minor_km", sa.Double(), nullable=False),
        sa.Column("azimuth_deg", sa.Double(), nullable=False),
        sa.Column("depth_error_km", sa.Double(), nullable=True),
        sa.Column("rms_s", sa.Double(), nullable=False),
        sa.Column("gap_deg", sa.Double(), nullable=False),
        sa.Column("station_count", sa.Integer(), nullable=False),
        sa.Column("quality", sa.Text(), nullable=False),
        sa.Column("flags", sa.Text(), nullable=False),
        sa.Column("coherence", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("start_s", "kind", name=op.f("pk_windows")),
    )
