"""Instrument correction from poles and zeros, with NumPy alone."""

from collections.abc import Iterable
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from fumarole_shared.arrays import Floats

WATER_LEVEL = 1e-3  # 60 dB below the response's peak
TAPER_SHARE = 0.025


class Response(msgspec.Struct, frozen=True):
    """One channel over one epoch: counts per m/s are gain * prod(s - zeros) / prod(s - poles), s in rad/s."""

    station: str
    channel: str  # "EHZ", or "00.EHZ" with a location code
    gain: float
    poles: tuple[tuple[float, float], ...]  # real and imaginary parts, as JSON has no complex numbers
    zeros: tuple[tuple[float, float], ...]
    start_s: float | None = None
    end_s: float | None = None

    def at(self, frequencies_hz: Floats) -> NDArray[np.complexfloating[Any]]:
        """Counts per m/s, at frequencies above zero."""
        s = 2j * np.pi * frequencies_hz
        result = np.full(s.shape, complex(self.gain))
        for zero in self.zeros:
            result *= s - complex(*zero)
        for pole in self.poles:
            result /= s - complex(*pole)
        return result

    def covers(self, time_s: float) -> bool:
        return (self.start_s is None or self.start_s <= time_s) and (
            self.end_s is None or time_s < self.end_s
        )


def find_response(
    responses: Iterable[Response], station: str, channel: str, time_s: float
) -> Response | None:
    """The one with these codes, else the only one that differs just in its network or location code."""
    near = [
        each
        for each in responses
        if _bare(each.station, each.channel) == _bare(station, channel) and each.covers(time_s)
    ]
    exact = [each for each in near if (each.station, each.channel) == (station, channel)]
    if exact:
        return exact[0]
    return near[0] if len(near) == 1 else None


def remove_response(
    counts: Floats, rate_hz: float, response: Response, band_hz: tuple[float, float] = (0.5, 20.0)
) -> Floats:
    """One channel's ground velocity in m/s.

    It is exact inside the band, and fades out over the octave below and the fifth of an octave above.
    The first and last 2.5% of the samples are tapered.
    """
    size = 1 << (2 * len(counts) - 1).bit_length()
    frequencies_hz = np.fft.rfftfreq(size, 1 / rate_hz)[1:]
    gains = response.at(frequencies_hz)
    gains *= np.maximum(1, WATER_LEVEL * np.abs(gains).max() / np.abs(gains))
    low_hz, high_hz = band_hz
    passed = _fade(frequencies_hz, (low_hz / 2, low_hz, high_hz, high_hz * 1.15))
    taper = _fade(np.linspace(0, 1, len(counts)), (0, TAPER_SHARE, 1 - TAPER_SHARE, 1))
    spectrum = np.fft.rfft((counts - counts.mean()) * taper, size)
    spectrum[0] = 0
    spectrum[1:] *= passed / gains
    return np.fft.irfft(spectrum, size)[: len(counts)]


def _fade(positions: Floats, corners: tuple[float, float, float, float]) -> Floats:
    """One between the inner corners, zero outside the outer ones, half a cosine between."""
    fade: Floats = np.sin(np.pi / 2 * np.interp(positions, corners, (0, 1, 1, 0))) ** 2
    return fade


def _bare(station: str, channel: str) -> tuple[str, str]:
    return station.rpartition(".")[2].upper(), channel.rpartition(".")[2].upper()
