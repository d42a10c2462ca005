"""What a station tells the collector.

A message travels as a MessagePack array: its tag, then its fields in order. Fields are only ever appended,
each with a default, so old and new releases read each other. The station's name comes from the topic.
Station, kind and `time_s` identify a message, which makes a repeat harmless.
"""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

# Every number is bounded, which also refuses NaN and infinity. Times span the years 1800 to 2200.
Time = Annotated[float, Meta(ge=-5.4e9, le=7.3e9)]
Size = Annotated[float, Meta(ge=0, le=1e30)]
Number = Annotated[float, Meta(ge=-1e30, le=1e30)]
Share = Annotated[float, Meta(ge=0, le=1)]
Count = Annotated[int, Meta(ge=0, le=2**62)]
Rate = Annotated[float, Meta(ge=0.01, le=10_000)]
Name = Annotated[str, Meta(max_length=64, pattern=r"\A[^\x00-\x1f]*\Z")]
Note = Annotated[str, Meta(max_length=300, pattern=r"\A[^\x00]*\Z")]
Phase = Literal["P", "S"]

SSAM_EDGES_HZ = (0.5, 1.0, 2.0, 3.0, 5.0, 8.0, 12.0, 20.0)


class _Message(msgspec.Struct, array_like=True):
    time_s: Time


class Pick(_Message, tag=1):
    """An onset, sent at once."""

    phase: Phase  # the station's reading; the associator may overrule it
    uncertainty_s: Annotated[float, Meta(gt=0, le=60)]
    snr: Size
    detection_s: Time  # the onset of the detection that it belongs to
    vertical_share: Share | None = None  # of the new energy; None with one live component
    p_probability: Share | None = None  # from the bundle's P-wave detector
    clock_ok: bool = True


class Match(_Message, tag=2):
    """A template match. `time_s` is the P onset that it implies."""

    detection_s: Time  # the triggered detection of the same event, else `time_s`
    family: Name
    correlation: Annotated[float, Meta(ge=-1, le=1)]
    relative_amplitude: Size
    label: Name | None = None
    clock_ok: bool = True


class Summary(_Message, tag=3):
    """A finished detection. `time_s` is its onset."""

    duration_s: Size
    amplitude: Size  # peak of the filtered counts
    snr: Size
    frequency_index: Number | None
    rough_class: Name
    clipped: bool = False
    cut_short: bool = False  # by the next event, a gap or the length limit: the duration is a lower bound


class Classification(_Message, tag=4):
    """The classifier's answer. `time_s` is the detection's onset."""

    probabilities: Annotated[dict[Name, Share], Meta(max_length=64)]
    unknown: bool
    bundle: Name


class Snippet(_Message, tag=5):
    """Raw samples from `time_s` on; see `snippets.py`."""

    rate_hz: Rate
    channels: Annotated[tuple[Name, ...], Meta(min_length=1, max_length=3)]  # the vertical first
    length: Annotated[int, Meta(ge=1, le=100_000)]
    scale: Size
    data: bytes
    detection_s: Time | None = None  # None when the collector asked for it


class Health(_Message, tag=6):
    """One minute of data, from `time_s`."""

    data_s: Size  # how much of the minute had samples
    rsam: Size | None  # mean absolute filtered counts of the vertical; None when it is dead
    ssam: Annotated[tuple[Size, ...], Meta(max_length=32)] = ()  # amplitudes between SSAM_EDGES_HZ
    gaps: Count = 0
    overlaps: Count = 0
    clock_steps: Count = 0
    spikes: Count = 0
    clock_ok: bool = True
    dead: tuple[Name, ...] = ()
    clipped: tuple[Name, ...] = ()
    drifting: tuple[Name, ...] = ()
    templates: Count = 0
    templates_shed: Count = 0
    notes: Annotated[tuple[Note, ...], Meta(max_length=16)] = ()


class Status(_Message, tag=7):
    """The agent's own state at wall-clock `time_s`, sent even when no data comes."""

    data_age_s: Size | None  # None before the first sample
    backlog: Count = 0
    backlog_bytes: Count = 0
    sent_bytes_today: Count = 0
    lost: dict[Name, Count] = {}  # messages dropped so far, by kind
    load: Size | None = None  # CPU seconds a second
    clock_ok: bool = True
    bundle: Name | None = None
    notes: Annotated[tuple[Note, ...], Meta(max_length=16)] = ()


class Episode(_Message, tag=8):
    """Tremor from `time_s`: sent when it is recognised, and again with its end."""

    end_s: Time | None
    rsam: Size
    ssam: Annotated[tuple[Size, ...], Meta(max_length=32)] = ()


class Envelope(_Message, tag=9):
    """A stretch of tremor's low-rate envelope from `time_s`, one byte a sample."""

    rate_hz: Rate
    peak: Size  # the counts that byte 255 stands for
    levels: Annotated[bytes, Meta(max_length=10_000)]


Message = Pick | Match | Summary | Classification | Snippet | Health | Status | Episode | Envelope


class SnippetRequest(msgspec.Struct, array_like=True, frozen=True):
    """The collector asks a station for raw samples."""

    start_s: Time
    end_s: Time
