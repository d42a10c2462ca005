"""Measures of a window of samples."""

import numpy as np

from fumarole_shared.arrays import Floats

INDEX_LOW_HZ, INDEX_HIGH_HZ = (1.0, 2.5), (5.0, 10.0)


def frequency_index(samples: Floats, rate_hz: float) -> float | None:
    """log10 of the mean spectral amplitude at 5-10 Hz over that at 1-2.5 Hz (Buurman and West 2010)."""
    size = samples.shape[1]
    edge = np.minimum(1, np.minimum(np.arange(size), np.arange(size)[::-1]) / (0.1 * size))
    length = max(size, round(4 * rate_hz))
    spectrum = np.sqrt((np.abs(np.fft.rfft(samples * edge, length)) ** 2).sum(axis=0))
    frequencies_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    low, high = (
        spectrum[(frequencies_hz >= first) & (frequencies_hz <= last)].mean()
        for first, last in (INDEX_LOW_HZ, INDEX_HIGH_HZ)
    )
    return float(np.log10(high / low)) if low > 0 and high > 0 else None


def is_clipped(raw: Floats) -> bool:
    """Whether one channel's swings stop at a ceiling: flat when digital, slightly rough when analogue."""
    centred = raw - np.median(raw)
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
