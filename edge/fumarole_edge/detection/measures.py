"""Measures of a window of samples."""

import numpy as np

from fumarole_shared.arrays import Floats
from fumarole_shared.signal.quantile import quantile

INDEX_HZ = (1.0, 2.5), (5.0, 10.0)
NOISE_FLOOR = 0.1  # of the noise's power: the least that an event is taken to add


def frequency_index(samples: Floats, noise: Floats, rate_hz: float) -> float | None:
    """log10 of the spectral amplitude at 5-10 Hz over that at 1-2.5 Hz (Buurman and West 2010).

    The noise is taken off both, or a small event would be given the microseism's class. None if neither band
    rises above it.
    """
    event, before = _index_powers(samples, rate_hz), _index_powers(noise, rate_hz)
    low, high = np.maximum(event - before, NOISE_FLOOR * before)
    return float(np.log10(high / low) / 2) if low > 0 and high > 0 and (event > 1.5 * before).any() else None


def _index_powers(samples: Floats, rate_hz: float) -> Floats:
    """The mean power density in the index's two bands."""
    size = samples.shape[1]
    if not size:
        return np.zeros(2)
    edge = np.minimum(1, np.minimum(np.arange(size), np.arange(size)[::-1]) / (0.1 * size))
    length = max(size, round(4 * rate_hz))
    power = (np.abs(np.fft.rfft(samples * edge, length)) ** 2).sum(axis=0) / size
    frequencies_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    return np.array(
        [power[(frequencies_hz >= low) & (frequencies_hz <= high)].mean() for low, high in INDEX_HZ]
    )


def is_clipped(raw: Floats) -> bool:
    """Whether one channel's swings stop at a ceiling: flat when digital, slightly rough when analogue."""
    centred = raw - quantile(raw)
    for swing in (centred, -centred):
        peak = swing.max()
        if peak < 100 and np.array_equal(raw, np.rint(raw)):
            continue  # a few counts repeat by chance
        top = swing >= 0.99 * peak
        visits = np.count_nonzero(top[1:] & ~top[:-1])
        # A steady tone also returns to its peak, but spends as long just below it.
        piled_up = np.count_nonzero(top) > np.count_nonzero(swing >= 0.9 * peak) / 2
        if peak > 0 and (np.count_nonzero(swing == peak) >= 5 or visits >= 4) and piled_up:
            return True
    return False


def band_powers(raw: Floats, rate_hz: float, edges_hz: tuple[float, ...]) -> Floats:
    """The mean square of one channel between each pair of edges."""
    taper = np.hanning(len(raw) + 2)[1:-1]
    power = 2 * np.abs(np.fft.rfft((raw - raw.mean()) * taper)) ** 2 / (len(raw) * (taper**2).sum())
    totals = np.concatenate([[0.0], np.cumsum(power)])
    return np.diff(totals[np.searchsorted(np.fft.rfftfreq(len(raw), 1 / rate_hz), edges_hz)])
