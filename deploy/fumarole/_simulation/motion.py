"""Ground motion in counts, with rows up, north and east: direct P and S, coda, and noise."""

import math
import zlib
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fumarole._simulation.events import KINDS, Event
from fumarole._simulation.terrain import to_km
from fumarole_shared.arrays import Floats
from fumarole_shared.network import Site

COUNTS_AT_1_KM = 300.0  # of the P wave at magnitude 0
NOISE_HOP = 4096


def ray_km(event: Event, site: Site) -> Floats:
    """Up, north and east from the source to the station."""
    east, north = np.subtract(to_km(site.latitude, site.longitude), to_km(event.latitude, event.longitude))
    return np.array([site.elevation_m / 1000 + event.depth_km, north, east])


def event_motion(
    event: Event, site: Site, rate_hz: float, first_s: float, s_delay_s: float, scatter: float
) -> Floats:
    """Sampled from `first_s` after the P arrival, before which nothing moves."""
    kind, ray = KINDS[event.label], ray_km(event, site)
    source, path = np.random.default_rng(event.seed), np.random.default_rng([event.seed, _number(site)])
    hum = _Hum(event, source, rate_hz)
    common, scattered = hum.spectrum(source), np.array([hum.spectrum(path) for _ in range(3)])
    along, across = _polarizations(ray, source)
    motion = np.zeros((3, round((1.5 * event.duration_s + s_delay_s) * rate_hz)))
    for start_s, size, direction in ((first_s, 1.0, along), (first_s - s_delay_s, kind.s_over_p, across)):
        times_s = start_s + np.arange(motion.shape[1]) / rate_hz
        ringing = hum.play(common, times_s) * _envelope(event, times_s, event.rise_s, 0.6)
        direct = _pulse(event, hum.tones_hz[-1], times_s) + 0.5 * (1 - scatter) * ringing
        coda = hum.play(scattered, times_s) * _envelope(event, times_s, event.rise_s + 0.3, 1.0)
        motion += size * (np.outer(direction, direct) + 0.5 * scatter * coda)
        scattered = np.roll(scattered, 1, axis=0)  # the S coda is not an echo of the P coda
    return motion * COUNTS_AT_1_KM * 10**event.magnitude / max(math.hypot(*ray), 0.5)


def noise(seed: int, site: Site, rate_hz: float, first: int, stop: int) -> Floats:
    """Coloured noise with a deviation of one, the same however it is cut: seeded frames, cross-faded."""
    frames = range(first // NOISE_HOP - 1, (stop - 1) // NOISE_HOP + 1)
    total = np.zeros((3, (len(frames) + 1) * NOISE_HOP))
    for index, frame in enumerate(frames):
        total[:, index * NOISE_HOP : (index + 2) * NOISE_HOP] += _noise_frame(seed, site, rate_hz, frame)
    return total[:, first - frames[0] * NOISE_HOP : stop - frames[0] * NOISE_HOP]


class _Hum:
    """Random sound around an event's tones. It is built from its spectrum, so any delay is exact."""

    def __init__(self, event: Event, rng: np.random.Generator, rate_hz: float) -> None:
        kind = KINDS[event.label]
        self.tones_hz = [min(rng.uniform(*tone), 0.3 * rate_hz) for tone in kind.tones_hz]
        self._length = round(16 * math.ceil(event.duration_s / 12) * rate_hz)
        self._hz = np.fft.rfftfreq(self._length, 1 / rate_hz)
        peaks = [np.exp(-(((self._hz / hz - 1) / kind.bandwidth) ** 2) / 2) / hz**0.5 for hz in self.tones_hz]
        shape = np.sum(peaks, axis=0) * self._hz**2 / (self._hz**2 + 0.5)
        self._shape = shape * self._length / np.sqrt(2 * np.sum(shape**2))

    def spectrum(self, rng: np.random.Generator) -> NDArray[Any]:
        phases = rng.spawn(1)[0].random(len(self._hz))  # spawned, so the rate changes no later draw
        return np.asarray(self._shape * np.exp(2j * np.pi * phases))

    def play(self, spectrum: NDArray[Any], times_s: Floats) -> Floats:
        period = np.fft.irfft(spectrum * np.exp(2j * np.pi * self._hz * times_s[0]), self._length)
        return period.take(np.arange(len(times_s)), axis=-1, mode="wrap")


def _envelope(event: Event, times_s: Floats, rise_s: float, persistence: float) -> Floats:
    since_s = np.maximum(times_s, 0)
    if event.label == "TR":
        fall = np.clip((event.duration_s - since_s) / rise_s, 0, 1)
    else:
        fall = np.exp(-5 * since_s / (persistence * event.duration_s))
    return np.asarray(-np.expm1(-since_s / rise_s) * fall)


def _pulse(event: Event, tone_hz: float, times_s: Floats) -> Floats:
    """The first few cycles, alike at every station. Tremor has none."""
    cycles = np.maximum(times_s, 0) * tone_hz
    rise = -np.expm1(-cycles / tone_hz / event.rise_s)
    return np.asarray(1.5 * (event.label != "TR") * np.sin(2 * np.pi * cycles) * rise * np.exp(-cycles / 2))


def _polarizations(ray: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """P moves along the ray, which slow ground near the surface turns steeply up; S moves across it."""
    azimuth = math.atan2(ray[2], ray[1])
    incidence = math.asin(0.6 * math.hypot(ray[1], ray[2]) / max(math.hypot(*ray), 1e-9))
    up, radial = np.array([1.0, 0, 0]), np.array([0, math.cos(azimuth), math.sin(azimuth)])
    along = math.cos(incidence) * up + math.sin(incidence) * radial
    sv, sh = math.cos(incidence) * radial - math.sin(incidence) * up, np.cross(up, radial)
    angle = rng.uniform(0, 2 * math.pi)
    return along, math.cos(angle) * sv + math.sin(angle) * sh


@lru_cache(maxsize=64)
def _noise_frame(seed: int, site: Site, rate_hz: float, frame: int) -> Floats:
    """Wind that fades with frequency, over the ocean's microseism."""
    length = 2 * NOISE_HOP
    hz = np.fft.rfftfreq(length, 1 / rate_hz)
    shape = 1 / np.sqrt(1 + hz / 2) + 5 * np.exp(-(((hz - 0.2) / 0.1) ** 2))
    shape *= length / np.sqrt(4 * np.sum(shape**2))
    draws = np.random.default_rng([seed, _number(site), frame % 2**63]).standard_normal((3, 2 * len(hz)))
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    return np.asarray(np.fft.irfft(draws.view(complex) * shape) * window)


def _number(site: Site) -> int:
    return zlib.crc32(site.code.encode())
