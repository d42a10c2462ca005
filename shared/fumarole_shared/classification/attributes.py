"""The 54 attributes of a mode (Lara et al. 2020): 28 in time, 13 of its spectrum and 13 of its cepstrum."""

import itertools
from collections.abc import Callable, Sequence
from functools import cache
from typing import Literal, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fumarole_shared.arrays import Floats
from fumarole_shared.signal.emd import modes

Domain = Literal["time", "spectrum", "cepstrum"]
DOMAINS: tuple[Domain, ...] = get_args(Domain)
SIZES: dict[Domain, int] = {"time": 28, "spectrum": 13, "cepstrum": 13}

RATE_HZ = 50.0
KEPT_MODES = 3
WELCH_POINTS = 512
MEL_BANDS, CEPSTRAL_COEFFICIENTS = 26, 13
MEL_BREAK_HZ = 2.0  # speech's 700 Hz, scaled to the seismic band
TINY = 1e-60


def strongest_modes(signal: Floats) -> Floats:
    """The three modes with the most variance, fastest first. Zeros stand in for any that are missing."""
    found: list[Floats] = []
    variances: list[float] = []
    rest = signal
    for mode in modes(signal):
        found.append(mode)
        variances.append(float(mode.var()))
        rest = rest - mode
        if len(found) >= KEPT_MODES and rest.var() < sorted(variances)[-KEPT_MODES]:
            break  # modes are nearly orthogonal, so no later one can be stronger
    kept = [found[index] for index in np.sort(np.argsort(variances)[-KEPT_MODES:])]
    return np.array([*kept, *itertools.repeat(np.zeros_like(signal), KEPT_MODES - len(kept))])


def attributes(rows: Floats, domains: Sequence[Domain] = DOMAINS) -> Floats:
    """(rows, attributes). What spans orders of magnitude is given as its logarithm."""
    spectrum = _welch(rows)
    parts: dict[Domain, Callable[[], list[Floats]]] = {
        "time": lambda: [*_waveform(rows), *_profile(rows**2), *_profile(_hilbert_envelope(rows))],
        "spectrum": lambda: [*_profile(spectrum), _bandwidth(spectrum)],
        "cepstrum": lambda: list((np.log(spectrum @ _mel_filters() + TINY) @ _cosines()).T),
    }
    return np.stack([each for domain in domains for each in parts[domain]()], axis=1)


def _waveform(rows: Floats) -> list[Floats]:
    """Duration (5% to 95% of the energy), zero-crossing rate, skewness and kurtosis."""
    energy = np.cumsum(rows**2, axis=1)
    middle = (energy > 0.05 * energy[:, -1:]) & (energy < 0.95 * energy[:, -1:])
    crossings = (np.diff(rows > 0, axis=1)).mean(axis=1)
    skewness, kurtosis = _moments(rows)
    return [np.log(middle.sum(axis=1) + 1), np.log(crossings + 1e-3), skewness, np.log(kurtosis + 1)]


def _profile(values: Floats) -> list[Floats]:
    """Twelve attributes of a curve that is never negative."""
    size, peak = values.shape[1], values.argmax(axis=1)
    shares = (values + TINY) / (values + TINY).sum(axis=1, keepdims=True)
    steps = np.diff(values, axis=1)
    skewness, kurtosis = _moments(values)
    levels = values.max(axis=1), values.mean(axis=1), values.std(axis=1)
    greatest_steps = np.abs(steps.max(axis=1)), np.abs(steps.min(axis=1))
    places = peak + 1, shares @ np.arange(1, size + 1), (peak + 1) / (size - peak)  # the last: rise over fall
    shannon, renyi = -(shares * np.log(shares)).sum(axis=1), -np.log((shares**2).sum(axis=1))
    positive = *levels, *greatest_steps, *places, kurtosis + 1
    return [*(np.log(each + TINY) for each in positive), np.arcsinh(skewness), shannon, renyi]


def _moments(values: Floats) -> tuple[Floats, Floats]:
    standard = (values - values.mean(axis=1, keepdims=True)) / (values.std(axis=1, keepdims=True) + TINY)
    squares = standard * standard
    return (squares * standard).mean(axis=1), (squares * squares).mean(axis=1)


def _bandwidth(spectrum: Floats) -> Floats:
    shares = (spectrum + TINY) / (spectrum + TINY).sum(axis=1, keepdims=True)
    bins = np.arange(spectrum.shape[1])
    variance: Floats = np.abs(shares @ bins**2 - (shares @ bins) ** 2)
    return np.log1p(variance) / 2


def _hilbert_envelope(rows: Floats) -> Floats:
    size = 1 << rows.shape[1].bit_length()
    quadrature = np.fft.irfft(np.fft.rfft(rows, size) * -1j, size)[:, : rows.shape[1]]
    return np.sqrt(rows**2 + quadrature**2)


def _welch(rows: Floats) -> Floats:
    """Hann frames with 75% overlap."""
    padded = np.pad(rows, ((0, 0), (WELCH_POINTS // 2, WELCH_POINTS // 2)))
    frames = sliding_window_view(padded, WELCH_POINTS, axis=1)[:, :: WELCH_POINTS // 4]
    power: Floats = (np.abs(np.fft.rfft(frames * np.hanning(WELCH_POINTS))) ** 2).mean(axis=1)
    return power


@cache
def _mel_filters() -> Floats:
    mels = np.log1p(np.fft.rfftfreq(WELCH_POINTS, 1 / RATE_HZ) / MEL_BREAK_HZ)
    corners = np.linspace(0, mels[-1], MEL_BANDS + 2)
    return np.stack([np.interp(mels, corners, peak) for peak in np.eye(MEL_BANDS + 2)[1:-1]], axis=1)


@cache
def _cosines() -> Floats:
    """The DCT-II."""
    return np.cos(np.pi / MEL_BANDS * np.outer(np.arange(MEL_BANDS) + 0.5, np.arange(CEPSTRAL_COEFFICIENTS)))
