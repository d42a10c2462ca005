"""Other ways in which the same event might have been recorded."""

import numpy as np

from fumarole_shared.arrays import Floats
from fumarole_shared.classification.window import Window, cut_window

STRETCHES = (0.94, 1.0, 1.06)
JITTER_S = 1.5
LOWEST_SNR = 3.0
SHARE_VERTICAL_ONLY, SHARE_NOISIER, SHARE_CUT_SHORT = 0.25, 0.5, 0.15


def varied(window: Window, rng: np.random.Generator) -> Window:
    """Stretched, triggered elsewhere, and at times noisier, cut short or without its horizontals."""
    samples = window.samples[:1] if rng.random() < SHARE_VERTICAL_ONLY else window.samples
    if rng.random() < SHARE_NOISIER and window.snr > 2 * LOWEST_SNR:
        gain = (window.snr / LOWEST_SNR) ** rng.random()
        samples = samples + gain * background(window, samples.shape[1], rng)[: len(samples)]
    if rng.random() < SHARE_CUT_SHORT:
        samples = samples[:, : round(window.onset + rng.uniform(0.6, 1) * (samples.shape[1] - window.onset))]
    onset = max(0, window.onset + round(rng.uniform(-JITTER_S, JITTER_S) * window.rate_hz))
    rate_hz = window.rate_hz * float(rng.choice(STRETCHES))
    return (
        cut_window(window.station, window.channels[: len(samples)], rate_hz, samples, onset, window.onset_s)
        or window
    )


def background(window: Window, length: int, rng: np.random.Generator) -> Floats:
    """The noise before the event, mirrored to any length."""
    stop = window.onset + round((min(window.rise_s - window.onset_s, 0) - 1) * window.rate_hz)
    quiet = window.samples[:, : max(stop, 2)]
    skip = int(rng.integers(2 * quiet.shape[1]))
    mirrored: Floats = np.pad(
        quiet - quiet.mean(axis=1, keepdims=True), ((0, 0), (0, length + skip)), "reflect"
    )
    return mirrored[:, skip : skip + length]
