"""Cuts the snippet that the collector asks for out of whatever packets there are."""

import math
from collections.abc import Sequence

import numpy as np

from fumarole_edge.intake.track import TRUSTED_BRIDGE, fill_between
from fumarole_edge.sensor import choose_sensor, same_rate
from fumarole_shared.arrays import Floats, Mask
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Snippet, SnippetRequest
from fumarole_shared.packets import Packet
from fumarole_shared.snippets import pack_snippet

LONGEST_S = 120.0


def cut_snippet(packets: Sequence[Packet], request: SnippetRequest) -> Snippet | None:
    """The vertical's longest gapless part, with the horizontals if they cover it. None without data."""
    end_s = min(request.end_s, request.start_s + LONGEST_S)
    near = [each for each in packets if each.start_s < end_s and each.end_s > request.start_s]
    try:
        sensor = choose_sensor({each.channel: each.rate_hz for each in near})
    except FumaroleError:
        return None
    near = [
        each for each in near if each.channel in sensor.channels and same_rate(sensor.rate_hz, each.rate_hz)
    ]
    grid_s = min(each.start_s for each in near if each.channel == sensor.channels[0])
    start_s = grid_s + math.ceil((request.start_s - grid_s) * sensor.rate_hz - 1e-3) / sensor.rate_hz
    length = max(0, math.ceil((end_s - start_s) * sensor.rate_hz - 1e-3))
    rows = np.array([_row(near, channel, start_s, sensor.rate_hz, length) for channel in sensor.channels])
    runs = _runs(np.isfinite(rows[0]))
    if not runs:
        return None
    first, stop = max(runs, key=lambda run: run[1] - run[0])
    kept = len(rows) if np.isfinite(rows[:, first:stop]).all() else 1
    start_s += first / sensor.rate_hz
    return pack_snippet(start_s, sensor.rate_hz, sensor.channels[:kept], rows[:kept, first:stop])


def _row(packets: Sequence[Packet], channel: str, start_s: float, rate_hz: float, length: int) -> Floats:
    """NaN where there is no sample."""
    row = np.full(length, np.nan)
    for packet in packets:
        if packet.channel == channel:
            offset = round((packet.start_s - start_s) * rate_hz)
            part = packet.samples[max(0, -offset) : max(0, length - offset)]
            row[max(0, offset) : max(0, offset) + len(part)] = part
    row[~(np.abs(row) < 1e25)] = np.nan
    for first, stop in _runs(np.isnan(row)):
        if first > 0 and stop < length and stop - first <= TRUSTED_BRIDGE:
            row[first:stop] = fill_between(row[first - 1], row[stop], stop - first)
    return row


def _runs(mask: Mask) -> list[list[int]]:
    """The first and the stop of each run of True."""
    return list(np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist())
