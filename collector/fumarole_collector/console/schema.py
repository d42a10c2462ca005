"""What the JSON API takes and gives. Fields are only ever added."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints
from sqlalchemy import Row

from fumarole_shared.messages import Phase
from fumarole_shared.times import to_datetime

LARGEST_ID = 2**31 - 1


def _iso_time(text: Any) -> datetime:
    """One with no zone is in UTC. Left to itself, pydantic reads 20040924 as seconds since 1970."""
    try:
        time = datetime.fromisoformat(text)
    except (TypeError, ValueError):
        raise ValueError("give a time such as 2004-09-24 or 2004-09-24T06:00:00Z") from None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


Status = Literal["automatic", "confirmed", "rejected"]
Quality = Literal["good", "fair", "poor"]
Order = Literal["newest", "oldest", "largest", "uncertain"]
Time = Annotated[datetime, BeforeValidator(_iso_time)]
Name = Annotated[
    str,
    StringConstraints(
        strip_whitespace=True, min_length=1, max_length=64, pattern=r"^[^\p{Cc}\uFFFE\uFFFF]*$"
    ),
]
Number = Annotated[float, Field(allow_inf_nan=False)]
Comment = Annotated[
    str,
    StringConstraints(
        strip_whitespace=True, max_length=2000, pattern=r"^[^\x00-\x08\x0b\x0c\x0e-\x1f\uFFFE\uFFFF]*$"
    ),
]


class _Stored(BaseModel):
    @classmethod
    def from_row(cls, row: Row[Any], **more: Any) -> Self:
        return cls.model_validate(row._asdict() | cls._converted(row) | more)

    @staticmethod
    def _converted(row: Row[Any]) -> dict[str, Any]:
        return {"time": to_datetime(row.time_s)}


class Event(_Stored):
    id: int
    time: datetime
    latitude: float
    longitude: float
    depth_km: float = Field(description="Below sea level.")
    major_km: float = Field(description="The longer semi-axis of the 90% ellipse.")
    minor_km: float
    azimuth_deg: float = Field(description="Of the longer axis.")
    depth_error_km: float | None = Field(description="Null when the depth is fixed.")
    rms_s: float
    gap_deg: float
    station_count: int
    quality: Quality
    flags: list[str]
    evidence: list[str]
    magnitude: float | None
    magnitude_type: str | None
    label: str = Field(description="The analyst's if there is one, else the automatic one.")
    automatic_label: str
    label_probability: float | None = Field(description="Of the automatic label; null with no classifier.")
    family: str | None
    status: Status

    @staticmethod
    def _converted(row: Row[Any]) -> dict[str, Any]:
        return {"time": to_datetime(row.time_s), "flags": row.flags.split(), "evidence": row.evidence.split()}


class Arrival(_Stored):
    station: str
    phase: Phase
    time: datetime
    automatic_time: datetime
    uncertainty_s: float
    residual_s: float
    source: str

    @staticmethod
    def _converted(row: Row[Any]) -> dict[str, Any]:
        automatic = to_datetime(row.time_s)
        return {"time": _datetime(row.reviewed_time_s) or automatic, "automatic_time": automatic}


class Review(_Stored):
    time: datetime
    author: str
    action: str = Field(description="confirm, relabel, reject, reopen, comment or move_pick.")
    label: str
    previous_label: str
    comment: str
    station: str | None
    phase: Phase | None
    shift_s: float | None = Field(description="How far the pick was moved.")

    @staticmethod
    def _converted(row: Row[Any]) -> dict[str, Any]:
        shift_s = None if row.pick_s is None else round(row.pick_s - row.previous_pick_s, 6)
        return {"time": to_datetime(row.time_s), "shift_s": shift_s}


class EventDetail(Event):
    arrivals: list[Arrival]
    reviews: list[Review]


class EventPage(BaseModel):
    total: int
    events: list[Event]


class Station(BaseModel):
    """A null means that the station has not said."""

    code: str
    latitude: float | None
    longitude: float | None
    elevation_m: float | None
    state: Literal["ok", "warning", "silent"]
    recording: bool = Field(description="Its data is fresh and not flat.")
    problems: list[str]
    data_age_s: float | None
    rsam: float | None
    clock_ok: bool | None
    drifting: list[str] = Field(description="Channels whose zero drifts.")
    backlog: int | None = Field(description="Messages that wait at the station.")
    backlog_bytes: int | None
    sent_bytes_today: int | None
    lost: dict[str, int] | None = Field(description="Messages that a full outbox dropped, by kind.")
    load: float | None = Field(description="CPU seconds a second.")
    bundle: str | None
    notes: list[str]


class Alert(_Stored):
    id: int
    rule: str = Field(description="swarm, rsam, tremor, large_event or silent_station.")
    subject: str = Field(description="The class, the event's ID or the station; empty for the network.")
    value: float = Field(description="The highest while it was open.")
    threshold: float
    opened: datetime
    closed: datetime | None

    @staticmethod
    def _converted(row: Row[Any]) -> dict[str, Any]:
        return {"opened": to_datetime(row.opened_s), "closed": _datetime(row.closed_s)}


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid")  # a misspelt filter must not pass for one that all events meet


class EventSearch(_Request):
    start: Time | None = None
    end: Time | None = None
    label: Name | None = None
    family: Name | None = None
    quality: Quality | None = None
    status: Status | None = None
    min_magnitude: Number | None = None
    order: Order = "newest"
    limit: int = Field(100, ge=1, le=1000)
    offset: int = Field(0, ge=0, le=LARGEST_ID)


class Decision(_Request):
    status: Status | None = Field(None, description="`automatic` withdraws the decision and the label.")
    label: Name | None = Field(None, description="Giving a label confirms the event.")
    comment: Comment = ""


class MovedPick(_Request):
    station: Name
    phase: Phase
    time: Time


class Login(_Request):
    name: Name
    password: str = Field(max_length=200)


def seconds(time: datetime | None) -> float | None:
    return None if time is None else time.timestamp()


def _datetime(time_s: float | None) -> datetime | None:
    return None if time_s is None else to_datetime(time_s)
