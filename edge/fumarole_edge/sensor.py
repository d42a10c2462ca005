"""Which of a station's channels to listen to."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from fumarole_shared.errors import FumaroleError

LOWEST_RATE_HZ = 19.9
HIGHEST_RATE_HZ = 500.1
RATE_TOLERANCE = 1e-3  # 49.9986 Hz is a 50 Hz channel

_CODE = re.compile(r"(?P<sensor>.*?)(?P<component>UD|NS|EW|[ZNE123UVWRTXY])")
_SETS = (("Z", "N", "E"), ("UD", "NS", "EW"), ("Z", "1", "2"), ("Z", "R", "T"), ("Z", "Y", "X"))
_UNORIENTED = (("3", "1", "2"), ("U", "V", "W"))


@dataclass(frozen=True, slots=True)
class Sensor:
    channels: tuple[str, ...]  # one or three, the vertical first
    rate_hz: float


def usable_rate(rate_hz: float) -> bool:
    return LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ


def same_rate(first_hz: float, second_hz: float) -> bool:
    return abs(first_hz - second_hz) <= RATE_TOLERANCE * first_hz


def choose_sensor(rates: Mapping[str, float]) -> Sensor:
    """The best of a station's sensors, from each channel's rate. Channels of two sensors are never mixed."""
    usable = {code: rate for code, rate in sorted(rates.items()) if usable_rate(rate)}
    groups: dict[tuple[str, int], dict[str, str]] = {}
    for code, rate_hz in usable.items():
        parts = _CODE.fullmatch(code.upper().replace(" ", ""))
        if parts and not _measures_something_else(parts["sensor"]):
            groups.setdefault((parts["sensor"], round(rate_hz)), {})[parts["component"]] = code
    ranked = []
    for (name, rate), components in groups.items():
        channels, has_vertical = _order(components)
        ranked.append(((has_vertical, not _is_accelerometer(name), len(channels), min(rate, 100)), channels))
    if ranked:
        channels = max(ranked, key=lambda each: each[0])[1]
        return Sensor(channels, usable[channels[0]])
    if len(usable) == 1 and not _measures_something_else(next(iter(usable)).upper()[:-1]):
        return Sensor(tuple(usable), *usable.values())  # a lone channel with no usual code
    found = ", ".join(f"{code or 'unnamed'} at {rate:g} Hz" for code, rate in sorted(rates.items()))
    raise FumaroleError(f"no seismometer channel at 20 to 500 Hz among: {found or 'nothing'}")


def _order(components: dict[str, str]) -> tuple[tuple[str, ...], bool]:
    for names in (*_SETS, *_UNORIENTED):
        if all(name in components for name in names):
            return tuple(components[name] for name in names), True
    for vertical in ("Z", "UD"):
        if vertical in components:
            return (components[vertical],), True
    return (min(components.values()),), False


def _instrument(sensor: str) -> str:
    code = sensor.rpartition(".")[2]
    return code[1] if len(code) == 2 else ""


def _is_accelerometer(sensor: str) -> bool:
    return _instrument(sensor) in ("N", "G")


def _measures_something_else(sensor: str) -> bool:
    """SEED's instrument letters for tilt, pressure, rotation, temperature and mass position."""
    return _instrument(sensor) in ("A", "D", "J", "K", "M")
