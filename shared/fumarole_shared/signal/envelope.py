"""Low-rate envelopes, the same at the station and at the collector."""

import math

import numpy as np

from fumarole_shared.arrays import Floats
from fumarole_shared.messages import Envelope

RATE_HZ = 5.0
BAND_HZ = (1.0, 8.0)
EDGE_S = 2.0  # this much at each end of a record is bent by the filter


def band_gain(frequencies_hz: Floats, band_hz: tuple[float, float]) -> Floats:
    """A fourth-order Butterworth band-pass without its phase."""
    low, high = (frequencies_hz / band_hz[0]) ** 4, (frequencies_hz / band_hz[1]) ** 4
    return np.asarray(low / np.sqrt((1 + low**2) * (1 + high**2)))


def ticks(start_s: float, end_s: float) -> Floats:
    """The sample times from `start_s` up to `end_s`. All stations share them."""
    return np.arange(math.ceil(start_s * RATE_HZ - 1e-3), math.ceil(end_s * RATE_HZ - 1e-3)) / RATE_HZ


def envelope(samples: Floats, start_s: float, rate_hz: float, times_s: Floats) -> Floats:
    """The RMS of the rows' analytic signal in the band, over the 0.2 s around each time; NaN outside."""
    count = samples.shape[1]
    size = 1 << (count + round(EDGE_S * rate_hz)).bit_length()
    spectra = np.fft.rfft(without_ends(samples), size)
    gain = band_gain(np.fft.rfftfreq(size, 1 / rate_hz), BAND_HZ)
    power = (np.abs(np.fft.ifft(2 * spectra * gain, size)[:, :count]) ** 2).mean(axis=0)
    edges, total = np.arange(count + 1) - 0.5, np.append(0.0, np.cumsum(power))
    at, half = (times_s - start_s) * rate_hz, rate_hz / RATE_HZ / 2
    before, after = (np.interp(at + side, edges, total, np.nan, np.nan) for side in (-half, half))
    return np.asarray(np.sqrt(np.maximum(after - before, 0) / (2 * half)))


def without_ends(samples: Floats) -> Floats:
    """Less the line through each row's ends, so that padding with zeros makes no step."""
    line = np.linspace(0, 1, samples.shape[1])
    return samples - samples[:, :1] - (samples[:, -1:] - samples[:, :1]) * line


def pack_envelope(start_s: float, levels: Floats) -> Envelope:
    peak = float(levels.max())
    steps = np.rint(255 * levels / (peak or 1)).astype(np.uint8)
    return Envelope(round(start_s, 3), RATE_HZ, peak, steps.tobytes())


def unpack_levels(peak: float, levels: bytes) -> Floats:
    return np.frombuffer(levels, np.uint8) * (peak / 255)
