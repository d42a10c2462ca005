"""Plays recorded traces to a station as a live feed would."""

import heapq
import logging
import math
from collections.abc import Iterable, Iterator, Sequence

from fumarole_edge.sensor import Sensor, choose_sensor, usable_rate
from fumarole_edge.station import Station
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Message
from fumarole_shared.packets import Packet
from fumarole_shared.times import to_iso

STRETCH_GAP_S = 60.0

log = logging.getLogger(__name__)


def run_recording(station: Station, traces: Sequence[Packet], packet_s: float = 20.0) -> Iterator[Message]:
    """One station's whole traces. Each stretch of them gets the best sensor that it has."""
    for sensor, own in _runs(station.code, traces):
        yield from station.attach(sensor)
        for packet in interleave(own, packet_s):
            yield from station.feed(packet)
        yield from station.flush()


def interleave(traces: Iterable[Packet], packet_s: float) -> Iterator[Packet]:
    """Packets of all channels in order of time; within a channel, trace after trace."""
    channels: dict[tuple[str, str], list[Packet]] = {}
    for trace in sorted(traces, key=lambda trace: trace.start_s):
        channels.setdefault((trace.station, trace.channel), []).append(trace)
    feeds = [_packets(channel, packet_s) for channel in channels.values()]
    return heapq.merge(*feeds, key=lambda packet: packet.start_s)


def _packets(traces: list[Packet], packet_s: float) -> Iterator[Packet]:
    for trace in traces:
        size = max(1, round(packet_s * trace.rate_hz))
        for first in range(0, len(trace.samples), size):
            yield trace.part(first, first + size)


def _runs(code: str, traces: Sequence[Packet]) -> Iterator[tuple[Sensor, list[Packet]]]:
    """In order of time. Where the best sensor of a stretch is away for long, the next best stands in."""
    for every in _stretches(traces):
        stretch = [trace for trace in every if usable_rate(trace.rate_hz)] or every  # to say why none will do
        try:
            sensor = choose_sensor({trace.channel: trace.rate_hz for trace in stretch})
        except FumaroleError as error:
            log.warning("%s at %s: %s", code, to_iso(stretch[0].start_s), error)
            continue
        others = [trace for trace in stretch if trace.channel not in sensor.channels]
        away_from_s = stretch[0].start_s
        for own in _stretches([trace for trace in stretch if trace.channel in sensor.channels]):
            yield from _runs(code, _between(others, away_from_s, own[0].start_s))
            yield sensor, own
            away_from_s = _end_s(own)
        yield from _runs(code, _between(others, away_from_s, _end_s(stretch)))


def _between(traces: list[Packet], start_s: float, end_s: float) -> list[Packet]:
    """Nothing of a short time: the channels of a cut file seldom start and end together."""
    if end_s - start_s <= STRETCH_GAP_S:
        return []
    parts = (
        trace.part(*(max(0, round((at_s - trace.start_s) * trace.rate_hz)) for at_s in (start_s, end_s)))
        for trace in traces
    )
    return [part for part in parts if len(part.samples)]


def _end_s(traces: list[Packet]) -> float:
    return max(trace.end_s for trace in traces)


def _stretches(traces: Sequence[Packet]) -> list[list[Packet]]:
    stretches: list[list[Packet]] = []
    end_s = -math.inf
    for trace in sorted((trace for trace in traces if trace.rate_hz > 0), key=lambda trace: trace.start_s):
        if trace.start_s > end_s + STRETCH_GAP_S:
            stretches.append([])
        stretches[-1].append(trace)
        end_s = max(end_s, trace.end_s)
    return stretches
