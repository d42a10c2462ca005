"""Times are seconds since 1970 in UTC, as floats."""

from datetime import UTC, datetime, timedelta

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_datetime(time_s: float) -> datetime:
    return EPOCH + timedelta(seconds=time_s)


def to_iso(time_s: float) -> str:
    return to_datetime(time_s).isoformat(timespec="microseconds").replace("+00:00", "Z")
