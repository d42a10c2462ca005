"""The generalized cross-correlation (Knapp and Carter 1976), as Firoozabadi et al. (2017) apply it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.fft import next_fast_len
from scipy.ndimage import uniform_filter1d

from fumarole_collector.correlation.alignment import Alignment, Correlations, align, from_pairs
from fumarole_collector.correlation.records import Record
from fumarole_shared.arrays import Floats
from fumarole_shared.signal.denoise import quietest_stretch
from fumarole_shared.signal.envelope import band_gain

Weighting = Literal["ml", "phat", "plain"]

BAND_HZ = (1.0, 15.0)
RATE_HZ = 100.0
SMOOTHING_HZ = 1.0
NOISE_S = 8.0
NOISE_SEARCH_S = 60.0
STANDS_OUT = 4.0  # power over the quietest stretch's, at some frequency
TAPER_S = 0.2
DEVIATIONS = 3.0  # beyond chance, for each of the three pairs of a triangle whose delays also close


@dataclass(frozen=True)
class Spectra:
    """One station's window; each array is (channels, bins), but for `energy`."""

    values: NDArray[np.complex128]
    noise: Floats  # power
    snr: Floats  # the signal's power over the noise's
    energy: Floats  # (channels, samples): how it is spread over the window, summing to one


def window_spectra(record: Record, start_s: float, duration_s: float) -> Spectra:
    offsets_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    size = 2 * next_fast_len(len(offsets_s), real=True)
    window = record.resampled(start_s + offsets_s, BAND_HZ) * _taper(len(offsets_s))
    values = np.fft.rfft(window, size)
    power = _smooth(np.abs(values) ** 2, size)
    noise = _noise(record.cut(start_s - NOISE_SEARCH_S, start_s + duration_s), power, len(offsets_s))
    energy = uniform_filter1d(window**2, round(RATE_HZ), mode="constant") + 1e-300
    return Spectra(values, noise, np.maximum(power / noise - 1, 0.01), energy / energy.sum(axis=1)[:, None])


def correlate(
    spectra: Sequence[Spectra], limits_s: Floats, weighting: Weighting, component: int | None = None
) -> Correlations:
    """One component that all the stations have, or all together. `limits_s` bounds each pair's lag."""
    reach = min(int(limits_s.max() * RATE_HZ) + 2, spectra[0].energy.shape[1] // 2)
    values, chances = [], []
    for first, second in combinations(spectra, 2):
        both_whole = len(first.values) == len(second.values) == 3
        rows = slice(0, 3 if both_whole else 1) if component is None else slice(component, component + 1)
        value, chance = _correlate_pair(first, second, rows, weighting, reach)
        values.append(_together(value) if component is None else np.abs(value[0]) if component else value[0])
        chances.append(chance.mean() / len(chance) ** (1 / 3))
    return from_pairs(1 / RATE_HZ, np.array(values), np.array(chances), limits_s)


def aligned(
    spectra: Sequence[Spectra], limits_s: Floats, weighting: Weighting, component: int | None = None
) -> Alignment | None:
    """None unless most of the stations are coherent: among many, a few are alike by chance."""
    deviations = DEVIATIONS + 0.5 * np.log2(len(spectra) / 3)
    alignment = align(correlate(spectra, limits_s, weighting, component), deviations)
    return alignment if alignment and 2 * len(alignment.members) >= len(spectra) else None


def _correlate_pair(
    first: Spectra, second: Spectra, rows: slice, weighting: Weighting, reach: int
) -> tuple[Floats, Floats]:
    """Coefficients at each lag, and their deviation by chance (Bartlett's formula), by component."""
    weight = _weight(first, second, rows, weighting)
    one, other = first.values[rows], second.values[rows]
    norm = np.sqrt((weight * np.abs(one) ** 2).sum(axis=1) * (weight * np.abs(other) ** 2).sum(axis=1))
    whole = np.fft.irfft(weight * one.conj() * other) * (one.shape[1] - 1) / (norm[:, None] + 1e-300)
    # By chance, the correlation's energy spreads over the lags at which the two signals overlap.
    overlap = np.sqrt((first.energy[rows] ** 2).sum(axis=1) * (second.energy[rows] ** 2).sum(axis=1))
    energy = (whole**2).sum(axis=1) / (1 + (whole**2).max(axis=1))  # coherence itself can double it
    return whole[:, np.arange(-reach, reach + 1)], np.sqrt(energy * overlap) + 1e-3


def _weight(first: Spectra, second: Spectra, rows: slice, weighting: Weighting) -> Floats:
    if weighting == "ml":
        # S / (V1 V2) / (1 + S/V1 + S/V2), with each station's own S, since their gains differ.
        one, other = first.snr[rows], second.snr[rows]
        weight = np.sqrt(one / first.noise[rows]) * np.sqrt(other / second.noise[rows]) / (1 + one + other)
    elif weighting == "phat":
        weight = 1 / (np.abs(first.values[rows] * second.values[rows]) + 1e-150)
    else:
        return np.ones((1, 1))
    whitened: Floats = weight * _band(weight.shape[1])  # whitening would undo the band-pass
    return whitened


def _together(values: Floats) -> Floats:
    """A horizontal's sign depends on the azimuth of the source, so only the vertical's counts."""
    power = (values[0] * np.abs(values[0]) + (values[1:] ** 2).sum(axis=0)) / len(values)
    joint: Floats = np.sign(power) * np.sqrt(np.abs(power))
    return joint


def _noise(nearby: Record, power: Floats, length: int) -> Floats:
    """From the quietest stretch nearby. Unbroken tremor has none: take white noise at its median level."""
    stretch = quietest_stretch(nearby.samples[0], nearby.rate_hz, NOISE_S)
    count = max(4, min(length, round((stretch.stop - stretch.start) * RATE_HZ / nearby.rate_hz)))
    times_s = nearby.start_s + stretch.start / nearby.rate_hz + np.arange(count) / RATE_HZ
    size, band = 2 * (power.shape[1] - 1), _band(power.shape[1])
    quiet = np.fft.rfft(nearby.resampled(times_s, BAND_HZ) * _taper(count), size)
    noise = _smooth(np.abs(quiet) ** 2, size) * length / count
    if (power < STANDS_OUT * noise)[:, band > 0.5].all():
        noise = np.median(power[:, band > 0.5], axis=1)[:, None] * band
    floored: Floats = noise + 1e-8 * power.max(axis=1)[:, None] + 1e-100
    return floored


def _band(bins: int) -> Floats:
    return band_gain(np.linspace(0, RATE_HZ / 2, bins), BAND_HZ) ** 2


def _smooth(power: Floats, size: int) -> Floats:
    smooth: Floats = uniform_filter1d(power, max(7, round(SMOOTHING_HZ * size / RATE_HZ)) | 1)
    return np.maximum(smooth, 0)


def _taper(length: int) -> Floats:
    to_end = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(1, to_end / (TAPER_S * RATE_HZ))) ** 2
