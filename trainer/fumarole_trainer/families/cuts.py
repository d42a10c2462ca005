"""Each event's raw window at each station, whether or not that station triggered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fumarole_edge.sensor import choose_sensor
from fumarole_shared.arrays import Floats
from fumarole_shared.errors import FumaroleError
from fumarole_shared.packets import Packet
from fumarole_shared.signal.similarity import steepness

BEFORE_S, AFTER_S = 12.0, 14.0  # about the expected onset
NEEDED_S = (-3.0, 8.0)  # must be recorded without a gap; the rest may be mirrored in
SCREENED_AFTER_S = 90.0  # a short window would take long-period noise for drift


@dataclass(frozen=True)
class Cut:
    station: str
    event: int
    channels: tuple[str, ...]  # the vertical first
    rate_hz: float
    start_s: float
    onset_s: float  # the expected one
    samples: Floats
    drifts: bool


def cut_events(traces: Sequence[Packet], times_s: Floats, delays_s: Mapping[str, float]) -> list[Cut]:
    """From one station's traces. `times_s` has one entry an event."""
    if not traces:
        return []
    onsets_s = times_s + delays_s.get(traces[0].station, 0.0)
    covering: dict[int, dict[str, Packet]] = {}
    for trace in traces:
        held = (onsets_s + NEEDED_S[0] >= trace.start_s) & (onsets_s + NEEDED_S[1] <= trace.end_s)
        for event in np.flatnonzero(held).tolist():
            covering.setdefault(event, {})[trace.channel] = trace
    cuts = (_cut(event, float(onsets_s[event]), channels) for event, channels in covering.items())
    return [cut for cut in cuts if cut]


def cut_length(rate_hz: float) -> int:
    return round((BEFORE_S + AFTER_S) * rate_hz)


def _cut(event: int, onset_s: float, traces: dict[str, Packet]) -> Cut | None:
    try:
        sensor = choose_sensor({channel: trace.rate_hz for channel, trace in traces.items()})
    except FumaroleError:
        return None  # detection has said why
    vertical = traces[sensor.channels[0]]
    rate_hz = round(vertical.rate_hz, 2)
    first = round((onset_s - BEFORE_S - vertical.start_s) * vertical.rate_hz)
    start_s = vertical.start_s + first / vertical.rate_hz
    samples = np.array(
        [_window(traces[channel], start_s, cut_length(rate_hz)) for channel in sensor.channels]
    )
    alive = np.isfinite(samples).all(axis=1) & (np.ptp(samples, axis=1) > 0)
    if not alive[0]:
        return None
    rows = len(alive) if alive.all() else 1
    screened = vertical.samples[max(0, first) : first + round((BEFORE_S + SCREENED_AFTER_S) * rate_hz)]
    drifts = steepness(screened, rate_hz) > 1
    return Cut(
        vertical.station, event, sensor.channels[:rows], rate_hz, start_s, onset_s, samples[:rows], drifts
    )


def _window(trace: Packet, start_s: float, length: int) -> Floats:
    first = round((start_s - trace.start_s) * trace.rate_hz)
    held = trace.samples[max(0, first) : first + length].astype(np.float64)
    missing = max(0, -first)
    whole = np.pad(held, (missing, length - missing - len(held)), "reflect")
    return np.asarray(whole - whole[0], np.float32)
