"""The waveform files that a fetch should end with: one an event, or one a station and hour."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fumarole_edge.sensor import choose_sensor
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.codes import channel_code, station_code
from fumarole_shared.times import to_datetime

BEFORE_S, AFTER_S = 30.0, 90.0  # of an event's origin
HOUR_S = 3600
Channel = tuple[str, str, str, str]  # network, station, location, channel


@dataclass(frozen=True)
class Piece:
    name: Path  # within the folder of waveforms
    start_s: float
    end_s: float
    channels: list[Channel]


def around_events(times_s: Sequence[float], inventory: Any) -> Iterator[Piece]:
    for time_s in sorted({math.floor(time_s) for time_s in times_s}):
        start_s, end_s = time_s - BEFORE_S, time_s + AFTER_S
        channels = [channel for each in _sensors(inventory, start_s, end_s).values() for channel in each]
        yield Piece(Path(f"{to_datetime(time_s):%Y%m%dT%H%M%S}.mseed"), start_s, end_s, channels)


def continuous(start_s: float, end_s: float, inventory: Any) -> Iterator[Piece]:
    for hour in range(math.floor(start_s / HOUR_S), math.ceil(end_s / HOUR_S)):
        period = max(hour * HOUR_S, start_s), min((hour + 1) * HOUR_S, end_s)
        moment = to_datetime(period[0])
        for code, channels in _sensors(inventory, *period).items():
            yield Piece(Path(f"{moment:%Y-%m-%d}", f"{moment:%Y%m%dT%H}.{code}.mseed"), *period, channels)


def _sensors(inventory: Any, start_s: float, end_s: float) -> dict[str, list[Channel]]:
    """At each station, only the sensor that a replay would use."""
    rates: dict[str, dict[str, float]] = {}
    names: dict[tuple[str, str], Channel] = {}
    for network in inventory:
        for station in network:
            code = station_code(network.code, station.code)
            for channel in (each for each in station if _ran(each, start_s, end_s)):
                key = channel_code(channel.location_code, channel.code)
                rates.setdefault(code, {})[key] = float(channel.sample_rate or 100)
                names[code, key] = network.code, station.code, channel.location_code or "--", channel.code
    sensors = {}
    for code in sorted(rates):
        with suppress(FumaroleError):
            sensors[code] = [names[code, key] for key in choose_sensor(rates[code]).channels]
    return sensors


def _ran(channel: Any, start_s: float, end_s: float) -> bool:
    began = channel.start_date is None or channel.start_date.timestamp < end_s
    return bool(began and (channel.end_date is None or channel.end_date.timestamp > start_s))
