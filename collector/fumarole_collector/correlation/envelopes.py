"""Correlation of envelopes, which stay alike where scattering has parted the waveforms (Obara 2002)."""

import numpy as np
from scipy.fft import next_fast_len
from scipy.ndimage import gaussian_filter1d

from fumarole_collector.correlation.alignment import Alignment, Correlations, align, from_pairs
from fumarole_shared.arrays import Floats
from fumarole_shared.signal.envelope import RATE_HZ

SMOOTHING_S = 0.3  # the Gaussian's deviation
FLOOR = 0.02  # of the mean level
LEAST_CORRELATION = 0.4
DEVIATIONS = 4.0


def smoothed(levels: Floats, smoothing_s: float = SMOOTHING_S) -> Floats:
    """Along the last axis; NaN stays where it is."""
    known = np.isfinite(levels)
    total, share = (
        gaussian_filter1d(each, smoothing_s * RATE_HZ) for each in (np.where(known, levels, 0), 1.0 * known)
    )
    return np.where(known, total / np.maximum(share, 1e-9), np.nan)


def aligned(levels: Floats, limits_s: Floats) -> Alignment | None:
    return align(correlate(levels, limits_s), DEVIATIONS, LEAST_CORRELATION)


def correlate(levels: Floats, limits_s: Floats) -> Correlations:
    """`levels` has a row a station, with NaN in gaps.

    Each lag gets Pearson's coefficient over what overlaps, so the window's ends draw no peak towards zero.
    """
    known = np.isfinite(levels)
    # Scattering multiplies an envelope by noise. In logarithms that noise is even, and the onset counts.
    relative = levels / (np.nanmean(levels, axis=1, keepdims=True) + 1e-300)
    rows = np.where(known, smoothed(np.log(smoothed(relative**2, 1 / RATE_HZ) + FLOOR**2)), 0)
    reach = min(int(limits_s.max() * RATE_HZ) + 2, levels.shape[1] // 3)
    size = next_fast_len(levels.shape[1] + reach, real=True)
    spectra = np.fft.rfft(np.array([known, rows, rows**2], float), size)
    first, second = np.triu_indices(len(levels), 1)
    count, x, y, xx, yy, xy = (
        np.fft.irfft(spectra[one, first].conj() * spectra[other, second], size)[
            :, np.arange(-reach, reach + 1)
        ]
        for one, other in ((0, 0), (1, 0), (0, 1), (2, 0), (0, 2), (1, 1))
    )
    spread = np.maximum(count * xx - x**2, 1e-6) * np.maximum(count * yy - y**2, 1e-6)
    values = (count * xy - x * y) / np.sqrt(spread) * (count > 0.4 * levels.shape[1])
    # Bartlett's formula for white noise under that Gaussian.
    width = np.hypot(SMOOTHING_S * RATE_HZ, 1)
    chance = np.sqrt(np.sqrt(2 * np.pi) * width / np.maximum(count[:, reach], 1))
    return from_pairs(1 / RATE_HZ, values, chance, limits_s)
