"""The default method's features: an event's shape in time and frequency, whatever the sensor's gain.

Times count from the event's own rise, so it matters little where the trigger fell. Past the window's end the
noise level stands in for samples, so a quiet end and a missing one look the same.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fumarole_shared.arrays import Floats
from fumarole_shared.classification.window import Window, find_rise
from fumarole_shared.signal.filters import butterworth, filtered
from fumarole_shared.signal.quantile import quantile

# Two spectrograms: (frame_s, hop_s, lowest_hz, bands).
SLOW = (2.0, 0.25, 0.7, 24)
FAST = (0.5, 0.125, 2.0, 6)
SLOW_EDGES_S = (-5, -2, 0, 2, 4, 6, 9, 12, 16, 21, 27, 35, 45, 60)
FAST_EDGES_S = (-2, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3, 4)
POLARIZATION_EDGES_S = (0, 0.5, 1.5, 4)
ENERGY_SHARES = (0.03, 0.15, 0.5, 0.85, 0.95)
SPECTRUM_SHARES = (0.1, 0.25, 0.5, 0.75, 0.9)
JUMPS_S = (0.25, 0.75, 2.0)
EARLY_S = 5.0
RINGING_S = 20.0
FLOOR = 1e-9  # of the loudest moment's power


def shape_features(window: Window, top_hz: float) -> Floats:
    """Without live horizontals, the vertical stands in for them."""
    rows = window.samples[window.live] if window.live.any() else window.samples[:1]
    rows = filtered((rows - rows[:, :1]) / window.amplitude, butterworth(0.5, None, window.rate_hz))
    slow, fast = (_spectrogram(rows, window.rate_hz, top_hz, *layout) for layout in (SLOW, FAST))
    onset = round(window.onset / window.rate_hz / FAST[1])
    rise = find_rise(np.convolve(fast.sum(axis=(0, 2)), np.ones(4))[: fast.shape[1]], onset, FAST[1])
    after = rows[0, int(rise * FAST[1] * window.rate_hz) :]
    powers = (
        *_spectra(slow, rise // 2),
        *_envelopes(_merged(slow.mean(axis=0), 6), rise // 2),
        *_onset(fast, rise),
        *_jumps(_merged(fast[0], 3), rise),
        *_texture(after, window.rate_hz, top_hz),
    )
    logarithms = np.log10(np.concatenate([np.ravel(each) for each in powers]) + FLOOR)
    return np.append(logarithms, _net_spectrum(slow.mean(axis=0), rise // 2)).astype(np.float32)


def _spectrogram(
    rows: Floats, rate_hz: float, top_hz: float, frame_s: float, hop_s: float, low_hz: float, bands: int
) -> Floats:
    """Power as (vertical and horizontal, frames, bands)."""
    size = round(frame_s * rate_hz)
    starts = np.arange(0, rows.shape[1], hop_s * rate_hz).round().astype(int)
    padded = np.zeros((len(rows), size // 2 + rows.shape[1] + size), np.float32)
    padded[:, size // 2 : -size] = rows
    spectra = np.fft.rfft(
        sliding_window_view(padded, size, axis=1)[:, starts] * np.hanning(size).astype(np.float32)
    )
    power = (spectra.real**2 + spectra.imag**2) @ _triangles(size, rate_hz, low_hz, top_hz, bands)
    both: Floats = np.stack([power[0], (power[1:] if len(power) > 1 else power).mean(axis=0)])
    return both / size**2 + FLOOR


@lru_cache(maxsize=16)
def _triangles(size: int, rate_hz: float, low_hz: float, top_hz: float, bands: int) -> Floats:
    """(bins, bands): overlapping bands, nearly evenly spaced in log frequency."""
    centres = np.geomspace(low_hz + 1, top_hz + 1, bands) - 1
    corners = np.r_[2 * centres[0] - centres[1], centres, min(2 * centres[-1] - centres[-2], 1.1 * top_hz)]
    frequencies_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    return np.stack([np.interp(frequencies_hz, corners, peak) for peak in np.eye(bands + 2)[1:-1]], axis=1)


def _spectra(power: Floats, rise: int) -> list[Floats]:
    """The mean, highest, early and noise spectra, and the horizontal over the vertical."""
    both = power.mean(axis=0)
    event, total = both[rise:], both[rise:].mean(axis=0).sum()
    early = event[: round(EARLY_S / SLOW[1])].mean(axis=0)
    vertical, horizontal = _merged(power[:, rise:].mean(axis=1), 8)
    spectra = event.mean(axis=0), event.max(axis=0), early, _merged(_noise(both, rise), 8)
    return [*(each / total for each in spectra), horizontal / vertical]


def _envelopes(power: Floats, rise: int) -> list[Floats]:
    """By band: the level in stretches that lengthen with time, and when the energy arrives."""
    hop_s, noise = SLOW[1], _noise(power, rise)
    levels = _stretches(power, rise, np.divide(SLOW_EDGES_S, hop_s), noise) / power[rise:].max(axis=0)
    excess = np.maximum(power[max(0, rise - 8) :] - noise, 0) + FLOOR
    arrived = np.cumsum(excess, axis=0) / excess.sum(axis=0)
    times_s = hop_s * (arrived < np.reshape(ENERGY_SHARES, (-1, 1, 1))).sum(axis=1)
    widths = excess.sum(axis=0) / excess.max(axis=0)
    duration_s = np.array(hop_s * (len(power) - rise))
    peaks_s = hop_s * excess.argmax(axis=0)
    return [levels + 0.005, times_s + 1, np.diff(times_s, axis=0) + 0.5, peaks_s + 1, widths, duration_s]


def _onset(power: Floats, rise: int) -> list[Floats]:
    """The first seconds in detail, their polarization, and how rough the envelope is."""
    hop_s, both = FAST[1], _merged(power.mean(axis=0), 3)
    levels = _stretches(both, rise, np.divide(FAST_EDGES_S, hop_s), _noise(both, rise)) / both.max(axis=0)
    components = power.sum(axis=2).T
    early = _stretches(components, rise, np.divide(POLARIZATION_EDGES_S, hop_s), _noise(components, rise))
    level = np.log10(np.pad(both[rise : rise + 120].sum(axis=1), (0, 4), "edge"))
    roughness = np.array([np.std(level[lag:] - level[:-lag]) for lag in (1, 4)])
    return [levels + 0.001, early[:, 1] / early[:, 0], roughness + 0.01]


def _jumps(power: Floats, rise: int) -> list[Floats]:
    """How impulsive the onset is, by band: the greatest rise over the second before, within 3 s of it."""
    second = round(1 / FAST[1])
    padded = np.vstack([power, np.tile(_noise(power, rise), (10 * second, 1))])
    sums = np.vstack([np.zeros_like(power[0]), np.cumsum(padded, axis=0)])
    at = max(second, rise - 3 * second) + np.arange(6 * second)
    before = (sums[at] - sums[at - second]) / second + FLOOR
    lengths = [round(each * second) for each in JUMPS_S]
    ratios = [((sums[at + length] - sums[at]) / length / before).max(axis=0) for length in lengths]
    return [1 + np.log10(np.maximum(each, 1)) for each in ratios]


def _net_spectrum(power: Floats, rise: int) -> Floats:
    """The amplitude spectrum less the noise. Not being a logarithm, it stresses the peaks."""
    excess = np.maximum(power[rise:] - _noise(power, rise), 0).sum(axis=0) + FLOOR
    amplitudes: Floats = np.sqrt(excess / excess.sum())
    return amplitudes


def _texture(samples: Floats, rate_hz: float, top_hz: float) -> list[Floats]:
    """How spiky the waveform is, and how sharp and where its spectral peaks are."""
    samples = np.append(samples, [0.0, FLOOR])
    squares = [samples**2, np.diff(samples) ** 2]
    kurtosis = np.array([np.mean(each**2) / np.mean(each) ** 2 for each in squares])
    power = np.abs(np.fft.rfft(samples, round(RINGING_S * rate_hz))[: round(RINGING_S * top_hz)]) ** 2
    power = (power + FLOOR) / (power + FLOOR).sum()
    bins = np.append(np.searchsorted(np.cumsum(power), SPECTRUM_SHARES), power.argmax())
    return [kurtosis, np.array([power.max(), power @ power]), bins / RINGING_S + 0.3]


def _merged(power: Floats, bands: int) -> Floats:
    merged: Floats = power.reshape(*power.shape[:-1], bands, -1).sum(axis=-1)
    return merged


def _noise(power: Floats, rise: int) -> Floats:
    """The frames just before the rise overlap the event, and are left out."""
    return quantile(power[: max(3, rise - 3)])


def _stretches(power: Floats, origin: int, edges: Floats, outside: Floats) -> Floats:
    """The mean between each pair of edges, which are frames from `origin`."""
    sums = np.vstack([np.zeros_like(outside), np.cumsum(power - outside, axis=0)])
    inside = np.clip(origin + edges.round().astype(int), 0, len(power))
    means: Floats = outside + np.diff(sums[inside], axis=0) / np.diff(edges)[:, None]
    return np.maximum(means, FLOOR)
