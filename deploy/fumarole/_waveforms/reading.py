"""Waveform files as records to correlate."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from fumarole_collector.correlation.records import Record
from fumarole_edge.sensor import choose_sensor, same_rate
from fumarole_shared.arrays import Floats, Mask
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.waveforms import read_traces
from fumarole_shared.packets import Packet

LONGEST_S = 90_000.0  # a day file, with room to spare
FLAT_S = 0.5  # a channel that rests this long has dropped out

log = logging.getLogger(__name__)


def recordings(files: Iterable[Path]) -> Iterator[tuple[Path, list[Packet] | FumaroleError]]:
    """Each file's traces. Files of one station each, as SAC's are, join those that overlap them in time."""
    lone = []
    for path in files:
        try:
            traces = read_traces(path)
        except FumaroleError as error:
            yield path, error
            continue
        if len({trace.station for trace in traces}) > 1:
            yield path, traces
        else:
            lone.append((*_span(traces), path))
    for group in _overlapping(lone):
        yield min(group), [trace for path in group for trace in read_traces(path)]


def to_records(traces: Sequence[Packet]) -> list[Record]:
    """One a station, from its best sensor."""
    start_s, end_s = _span(traces) if traces else (0, 0)
    if end_s - start_s > LONGEST_S:
        raise FumaroleError(f"spans {(end_s - start_s) / 3600:.0f} hours, and the limit is 25")
    by_station = defaultdict(list)
    for trace in traces:
        by_station[trace.station].append(trace)
    records = []
    for station, own in sorted(by_station.items()):
        try:
            records.append(_record(station, own))
        except FumaroleError as error:
            log.warning("station %s is left out: %s", station, error)
    return records


def _record(station: str, traces: list[Packet]) -> Record:
    sensor = choose_sensor({trace.channel: trace.rate_hz for trace in traces})
    traces = [
        each for each in traces if each.channel in sensor.channels and same_rate(sensor.rate_hz, each.rate_hz)
    ]
    start_s, end_s = _span(traces)
    rows = np.full((len(sensor.channels), round((end_s - start_s) * sensor.rate_hz)), np.nan)
    for trace in traces:
        part = rows[sensor.channels.index(trace.channel), round((trace.start_s - start_s) * sensor.rate_hz) :]
        part[: len(trace.samples)] = trace.samples[: len(part)]
    valid = np.array([_moving(row, round(FLAT_S * sensor.rate_hz)) for row in rows])
    shares = valid.mean(axis=1)
    if not shares.any():
        raise FumaroleError("its channels are flat")
    live = shares > 0.8 * shares.max()
    kept = list(range(len(rows))) if live.all() else [int(live.argmax())]
    index = np.arange(rows.shape[1])
    filled = np.array([np.interp(index, index[valid[row]], rows[row, valid[row]]) for row in kept])
    channels = tuple(sensor.channels[row] for row in kept)
    return Record(station, start_s, sensor.rate_hz, channels, filled, np.asarray(valid[kept].all(axis=0)))


def _moving(row: Floats, flat: int) -> Mask:
    run = np.cumsum(np.diff(row, prepend=np.nan) != 0)
    moving: Mask = np.isfinite(row) & (np.bincount(run)[run] < flat)
    return moving


def _span(traces: Sequence[Packet]) -> tuple[float, float]:
    return min(trace.start_s for trace in traces), max(trace.end_s for trace in traces)


def _overlapping(files: list[tuple[float, float, Path]]) -> list[list[Path]]:
    """A file joins a group if it starts in the first half of that group's first file."""
    groups: list[list[Path]] = []
    middle_s = -np.inf
    for start_s, end_s, path in sorted(files):
        if start_s > middle_s:
            groups.append([])
            middle_s = (start_s + end_s) / 2
        groups[-1].append(path)
    return groups
