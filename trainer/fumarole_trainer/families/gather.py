"""One station's windows of all the events, filtered to the band in which they stand out best."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import sosfilt, welch

from fumarole_shared.arrays import Floats
from fumarole_shared.signal.filters import HIGHEST_CORNER, butterworth
from fumarole_shared.templates import Layout
from fumarole_trainer.families.cuts import BEFORE_S, Cut, cut_length

# About the expected onset.
NOISE_S = (-10.0, -3.0)
SIGNAL_S = (-1.5, 8.5)
BANDS_HZ = ((1.0, 15.0), (2.0, 15.0), (1.0, 10.0), (4.0, 15.0), (2.0, 10.0), (1.0, 6.0))  # the widest first
GOOD_ENOUGH = 0.8  # of the best band's gain: a wider one tells families apart better

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Gather:
    station: str
    channels: tuple[str, ...]
    rate_hz: float
    band_hz: tuple[float, float]
    cuts: dict[int, Cut]  # by event

    def filter(self, raw: Floats) -> Floats:
        return np.asarray(sosfilt(butterworth(*self.band_hz, self.rate_hz), raw - raw[..., :1]))

    def vertical(self, event: int) -> Floats:
        return self.filter(self.cuts[event].samples[0])


def span(window_s: tuple[float, float], rate_hz: float) -> slice:
    """Of a cut's samples."""
    return slice(*(round((BEFORE_S + side_s) * rate_hz) for side_s in window_s))


def gather_cuts(cuts: Sequence[Cut], known: Layout | None = None) -> Gather | None:
    """One station's cuts, less those that drift. A bank that is being added to sets the sensor and band."""
    station = cuts[0].station
    rate_hz = known.rate_hz if known else _commonest_rate(cuts)
    kept = [cut for cut in cuts if cut.samples.shape[1] == cut_length(rate_hz) and not cut.drifts]
    if drifting := sum(cut.drifts for cut in cuts):
        log.info("%s: %d of %d records drift, and are left out", station, drifting, len(cuts))
    if other := len(cuts) - len(kept) - drifting:
        log.warning("%s: %d records are not at %g Hz, and are left out", station, other, rate_hz)
    if not kept:
        return None
    channels = known.channels if known else Counter(cut.channels for cut in kept).most_common(1)[0][0]
    band_hz = known.band_hz if known else _best_band(kept, rate_hz)
    return Gather(station, channels, rate_hz, band_hz, {cut.event: cut for cut in kept})


def _commonest_rate(cuts: Sequence[Cut]) -> float:
    return Counter(cut.rate_hz for cut in cuts).most_common(1)[0][0]


def _best_band(cuts: Sequence[Cut], rate_hz: float) -> tuple[float, float]:
    """A correlator's output SNR for signal and noise spectra S and N is (sum S)^2 / sum(S N)."""
    size = round(2 * rate_hz)
    noise, event = (
        np.median([welch(cut.samples[0, span(window_s, rate_hz)], nperseg=size)[1] for cut in cuts], axis=0)
        for window_s in (NOISE_S, SIGNAL_S)
    )
    signal = np.maximum(event - noise, 0.05 * noise)
    impulse = np.eye(1, size)[0]
    bands_hz = [(low, min(high, HIGHEST_CORNER * rate_hz)) for low, high in BANDS_HZ]
    gains = []
    for band_hz in bands_hz:
        passed = np.abs(np.fft.rfft(sosfilt(butterworth(*band_hz, rate_hz), impulse))) ** 2
        gains.append((passed @ signal) ** 2 / max(passed**2 @ (signal * noise), 1e-300))
    return next(band for band, gain in zip(bands_hz, gains, strict=True) if gain >= GOOD_ENOUGH * max(gains))
