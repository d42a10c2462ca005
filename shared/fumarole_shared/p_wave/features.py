"""What tells a 2 s window with a P onset from one without."""

import numpy as np

from fumarole_shared.arrays import Floats
from fumarole_shared.signal.filters import butterworth, filtered

# The onset lies late in the window, so that a pick need not wait for it.
BEFORE_S, AFTER_S = 1.4, 0.6
SETTLE_S = 1.0  # for the filters, ahead of the window
BAND_HZ = (1.0, 12.0)
RISE_BANDS_HZ = ((1.0, 5.0), (4.0, 14.0), (12.0, 40.0))
PUBLISHED = 4  # the paper's features come first
COUNT = 20


def window_features(samples: Floats, rate_hz: float, onset: int) -> Floats | None:
    """`samples` has one row or three, the vertical first. None if the window is cut off or flat."""
    first, stop = onset - round(BEFORE_S * rate_hz), onset + round(AFTER_S * rate_hz)
    if first < 0 or stop > samples.shape[1] or rate_hz < 19 or not np.ptp(samples[0, first:onset]):
        return None
    whole = len(samples) == 3 and np.ptp(samples[:, first:stop], axis=1).all()
    rows = samples[: 3 if whole else 1, max(0, first - round(SETTLE_S * rate_hz)) : stop].astype(float)
    rows = (rows - rows[:, :1]) / np.ptp(rows)

    def band(low_hz: float, high_hz: float) -> Floats:
        sections = butterworth(min(low_hz, 0.3 * rate_hz), high_hz, rate_hz)
        return filtered(rows, sections)[:, first - stop :]

    rises = np.array([_rises(band(*each) ** 2, onset - first, rate_hz) for each in RISE_BANDS_HZ])
    return np.array(
        [*_published(band(*BAND_HZ)), *rises.ravel(), *rises.max(axis=0)[[0, 3]], rises[:, 0].min(), whole]
    )


def _published(window: Floats) -> list[float]:
    """Degree of polarization (Samson and Olson 1980), vertical over total power, skewness and kurtosis."""
    window = window - window.mean(axis=1, keepdims=True)
    covariance = window @ window.T
    total = float(np.trace(covariance))
    polarization = (3 * float((covariance**2).sum()) / total**2 - 1) / 2
    vertical = window[0] / window[0].std()
    # The sign of the first motion says nothing, and kurtosis has a long tail.
    skewness, kurtosis = abs(float(np.mean(vertical**3))), float(np.log(np.mean(vertical**4)))
    return [polarization, float(covariance[0, 0]) / total, skewness, kurtosis]


def _rises(energy: Floats, onset: int, rate_hz: float) -> Floats:
    """Ratios of energy in one band, squashed so that a huge event does not outweigh the rest."""
    near, margin = round(0.3 * rate_hz), round(0.1 * rate_hz)
    energy = energy + 1e-12 * energy.mean() + 1e-300
    before, after = energy[:, : onset - margin].mean(axis=1), energy[:, onset:].mean(axis=1)
    sudden = energy[0, onset : onset + near].mean() / energy[0, onset - margin - near : onset - margin].mean()
    ratios = after[0] / before[0], after[-2:].sum() / before[-2:].sum(), after[0] / after.mean(), sudden
    return np.arcsinh(np.log(ratios))
