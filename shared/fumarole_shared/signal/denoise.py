"""The five denoisers of Firoozabadi et al. (2017), on half-overlapping frames that keep the noisy phase."""

import math
from functools import lru_cache
from typing import Literal, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fumarole_shared.arrays import Floats

Method = Literal["butterworth", "subtraction", "wiener", "modified-subtraction", "modified-wiener"]
METHODS: tuple[Method, ...] = get_args(Method)

FRAME_S = 1.28
LOW_PASS_HZ = 25.0
LOW_PASS_ORDER = 8
# The paper's values: (alpha, beta) for subtraction, and (gamma, delta) for the Wiener filter.
SUBTRACTION = {"subtraction": (2.0, 1.0), "modified-subtraction": (1.5, 2.5)}
WIENER = {"wiener": (1.0, 1.0), "modified-wiener": (1.5, 0.86)}
WIENER_ROUNDS = 2
SWELL_HZ, SWELL_MARGIN = 1.0, 5.0  # the microseism swells too slowly for smoothing over frames to even out
WIENER_MARGIN = 1.3  # over the noise at first; later it makes up for the power that the filter takes


def frame_length(rate_hz: float, frame_s: float = FRAME_S) -> int:
    return 2 * max(2, round(frame_s * rate_hz / 2))


def frame_power(samples: Floats, frame: int) -> Floats:
    """The power spectra of the whole frames of samples with no offset, as (..., frames, bins)."""
    frames = sliding_window_view(samples, frame, axis=-1)[..., :: frame // 2, :]
    return np.abs(np.fft.rfft(frames * _taper(frame))) ** 2


def noise_spectrum(quiet: Floats, rate_hz: float, frame_s: float = FRAME_S) -> Floats:
    """The mean power in each bin of an event-free stretch, as (..., bins). A short one is mirrored."""
    frame = frame_length(rate_hz, frame_s)
    power = frame_power(_at_least(quiet - quiet.mean(axis=-1, keepdims=True), frame), frame)
    return steadied(power.mean(axis=-2), power.shape[-2])


def steadied(mean_power: Floats, frames: float) -> Floats:
    """Smooth a mean over `frames` spectra, except where its shape is more than chance: a line or a slope."""
    mean_power = mean_power + 1e-300
    smooth = _smooth(mean_power, 16)
    misfit = frames * _smooth(np.log(mean_power / smooth) ** 2, 2)  # about 1 by chance
    trust = 1 - 3 / np.maximum(misfit, 3)
    return np.asarray(smooth * (mean_power / smooth) ** trust)


def quietest_stretch(samples: Floats, rate_hz: float, duration_s: float = 10.0) -> slice:
    """Where one channel has the least energy, flat stretches aside; at most a quarter of the record."""
    length = max(1, min(round(duration_s * rate_hz), len(samples) // 4))
    steps = np.diff(samples.astype(float), prepend=samples[:1])
    energy, moving = (np.cumsum(np.append(0.0, each)) for each in (steps**2, steps != 0))
    energy, moving = energy[length:] - energy[:-length], moving[length:] - moving[:-length]
    first = int(np.argmin(np.where(moving >= 0.8 * np.quantile(moving, 0.5) + 0.5, energy, np.inf)))
    return slice(first, first + length)


def denoise(samples: Floats, rate_hz: float, method: Method, noise: Floats | None = None) -> Floats:
    """Denoise each row, or a single channel, and remove its mean. Nothing is delayed.

    `noise` is a `noise_spectrum`, which also sets the frame. Without it, the first row's quietest stretch
    stands for the noise.
    """
    rows = np.atleast_2d(samples).astype(float)
    rows -= rows.mean(axis=-1, keepdims=True)
    if noise is None:
        noise = noise_spectrum(rows[:, quietest_stretch(rows[0], rate_hz)], rate_hz)
    frame = 2 * (noise.shape[-1] - 1)
    spectra = _analyse(rows, frame)
    power = np.abs(spectra) ** 2
    if method in WIENER:
        noise = noise * np.where(np.fft.rfftfreq(frame, 1 / rate_hz) < SWELL_HZ, SWELL_MARGIN, 1)
    floor = 1e-20 * power.max() + 1e-300  # a flat channel has no noise at all
    gain = _gain(power / (np.atleast_2d(noise)[:, None, :] + floor), method)
    return _synthesise(spectra * gain * _low_pass(frame, rate_hz), rows.shape[1]).reshape(samples.shape)


def _gain(snr: Floats, method: Method) -> Floats:
    """`snr` is each cell's power over the noise's."""
    if method in SUBTRACTION:
        # |S|^a = |Y|^a - b E|N|^a, floored at 0, where Gaussian noise has E|N|^a = (a/2)! Pn^(a/2).
        alpha, beta = SUBTRACTION[method]
        return np.maximum(1 - beta * math.gamma(1 + alpha / 2) * (snr + 1e-12) ** (-alpha / 2), 0.0) ** (
            1 / alpha
        )
    if method in WIENER:
        return _wiener_gain(snr, *WIENER[method])
    return np.ones_like(snr)


def _wiener_gain(snr: Floats, gamma: float, delta: float) -> Floats:
    """H = (Ps / (Ps + gamma Pn))^delta, with Ps taken again from each round's output.

    The first Ps is smoothed widely, so that lone peaks of noise do not pass. Later ones sharpen it.
    """
    signal = np.maximum(_smooth(_smooth(snr, 6, axis=-2), 4) - WIENER_MARGIN, 0.0)
    for _ in range(WIENER_ROUNDS):
        output = (signal / (signal + gamma)) ** (2 * delta) * snr
        signal = WIENER_MARGIN * _smooth(_smooth(output, 1, axis=-2), 1)
    return np.asarray((signal / (signal + gamma)) ** delta)


def _smooth(values: Floats, reach: int, axis: int = -1) -> Floats:
    """A triangular average over `reach` neighbours on each side, mirrored at the ends."""
    weights = reach + 1.0 - np.abs(np.arange(-reach, reach + 1))
    index = np.pad(np.arange(values.shape[axis]), reach, mode="symmetric")
    windows = sliding_window_view(values.take(index, axis), len(weights), axis=axis)
    smooth: Floats = windows @ (weights / weights.sum())
    return smooth


def _analyse(rows: Floats, frame: int) -> NDArray[np.complex128]:
    hop = frame // 2
    padded = np.pad(rows, ((0, 0), (hop, hop + -rows.shape[1] % hop)), mode="symmetric")
    return np.fft.rfft(sliding_window_view(padded, frame, axis=-1)[:, ::hop] * _taper(frame))


def _synthesise(spectra: NDArray[np.complex128], length: int) -> Floats:
    frames = np.fft.irfft(spectra) * _taper(2 * (spectra.shape[-1] - 1))
    hop = frames.shape[-1] // 2
    return (frames[:, :-1, hop:] + frames[:, 1:, :hop]).reshape(len(frames), -1)[:, :length]


@lru_cache(maxsize=8)
def _taper(frame: int) -> Floats:
    """The root of a Hann window: used going in and coming out, its halves sum to one."""
    return np.sin(np.pi * (np.arange(frame) + 0.5) / frame)


@lru_cache(maxsize=8)
def _low_pass(frame: int, rate_hz: float) -> Floats:
    """A Butterworth filter's gain without its phase, which would move the onsets."""
    ratio = np.fft.rfftfreq(frame, 1 / rate_hz) / LOW_PASS_HZ
    return np.asarray(1 / np.sqrt(1 + ratio ** (2 * LOW_PASS_ORDER)))


def _at_least(samples: Floats, length: int) -> Floats:
    missing = max(0, length - samples.shape[-1])
    return np.pad(samples, [(0, 0)] * (samples.ndim - 1) + [(0, missing)], mode="symmetric")
