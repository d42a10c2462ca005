"""Pairs listed picks with the samples around them."""

import logging
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fumarole_edge.sensor import choose_sensor
from fumarole_shared.arrays import Floats
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.picks import ListedPick
from fumarole_shared.files.waveforms import cut, read_traces
from fumarole_shared.network import bare_name
from fumarole_shared.packets import Packet

AROUND_S = 30.0
SAME_EVENT_S = 1.0  # P picks this close at one station are one onset, listed twice

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PickedRecord:
    """One station's gapless samples around one P wave, with no other in them."""

    event: str
    station: str
    rate_hz: float
    samples: Floats  # one row or three, the vertical first
    p_index: int


def picked_records(picks: Sequence[ListedPick], files: Sequence[Path]) -> Iterator[PickedRecord]:
    """Each P pick that some file holds, once."""
    by_name: dict[str, list[ListedPick]] = defaultdict(list)  # archives often lose network codes
    for pick in sorted((each for each in picks if each.phase == "P"), key=lambda each: each.time_s):
        own = by_name[bare_name(pick.station)]
        if not own or pick.time_s > own[-1].time_s + SAME_EVENT_S:
            own.append(pick)
    left = {pick for own in by_name.values() for pick in own}
    for traces in _by_station(files):
        own = by_name[bare_name(traces[0].station)]
        times_s = [-np.inf, *(each.time_s for each in own), np.inf]
        span_s = min(each.start_s for each in traces), max(each.end_s for each in traces)
        for place in range(*(bisect_left(times_s, at_s) for at_s in span_s)):
            pick = own[place - 1]
            start_s = max(pick.time_s - AROUND_S, (times_s[place - 1] + pick.time_s) / 2)
            end_s = min(pick.time_s + AROUND_S, times_s[place + 1] - SAME_EVENT_S)
            if pick in left and (record := _record(pick, [cut(each, start_s, end_s) for each in traces])):
                left.remove(pick)
                yield record
    if left:
        log.warning("%d P picks have no usable waveform, and are left out", len(left))


def _by_station(files: Sequence[Path]) -> Iterator[list[Packet]]:
    for path in files:
        stations = defaultdict(list)
        try:
            for trace in read_traces(path):
                stations[trace.station].append(trace)
        except FumaroleError as error:
            log.warning("%s", error)
        yield from stations.values()


def _record(pick: ListedPick, traces: list[Packet]) -> PickedRecord | None:
    channels = {each.channel: each for each in traces if each.start_s <= pick.time_s < each.end_s}
    try:
        sensor = choose_sensor({code: each.rate_hz for code, each in channels.items()})
    except FumaroleError:
        return None
    chosen = [channels[code] for code in sensor.channels]
    onsets = [round((pick.time_s - each.start_s) * each.rate_hz) for each in chosen]
    before, after = min(onsets), min(len(each.samples) - at for each, at in zip(chosen, onsets, strict=True))
    rows = np.array(
        [each.samples[at - before : at + after] for each, at in zip(chosen, onsets, strict=True)], float
    )
    event = pick.event_id or f"{pick.station} {pick.time_s}"
    return (
        PickedRecord(event, chosen[0].station, sensor.rate_hz, rows, before)
        if np.isfinite(rows).all()
        else None
    )
