"""Each method's view of a window, as one vector of a fixed length."""

from dataclasses import replace
from typing import Annotated, Literal

import msgspec
import numpy as np

from fumarole_shared.arrays import Floats
from fumarole_shared.classification.shape import shape_features
from fumarole_shared.classification.window import BEFORE_S, LONGEST_S, Window
from fumarole_shared.errors import FumaroleError
from fumarole_shared.signal.denoise import Method, denoise, noise_spectrum
from fumarole_shared.signal.response import Response, find_response, remove_response

LEAD_S = 2.0  # before the rise
LOWEST_HZ = 0.5  # below it lies the microseism
WAVEFORM_RATE_HZ, WAVEFORM_BAND_HZ, WAVEFORM_ORDER = 25.0, (1.0, 10.0), 10
WAVEFORM_LENGTH = round((BEFORE_S + LONGEST_S) * WAVEFORM_RATE_HZ)
SPECTRUM_BINS, SPECTRUM_TOP_HZ = 2000, 25.0


class Recipe(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Every choice in preprocessing. The rest is fixed by the part's format number."""

    kind: Literal["shape", "spectrum", "waveform", "emd"] = "shape"
    top_hz: Annotated[float, msgspec.Meta(ge=4, le=250)] = 20.0
    denoise: Method | None = None
    responses: tuple[Response, ...] = ()  # with any, samples are corrected to m/s
    # For "emd": the switches of its paper's ablations.
    horizontals: bool = True
    modes: bool = True
    domains: tuple[Literal["time", "spectrum", "cepstrum"], ...] = ("time", "spectrum", "cepstrum")


def extract(window: Window, recipe: Recipe) -> Floats:
    """Raises `FumaroleError` if the recipe corrects for the instrument and lacks this one's response."""
    if recipe.responses:
        window = _corrected(window, recipe)
    if recipe.denoise:
        window = _denoised(window, recipe.denoise)
    if recipe.kind == "shape":
        return shape_features(window, recipe.top_hz)
    if recipe.kind == "emd":
        return _attributes(window, recipe).astype(np.float32)
    return (_spectrum(window, recipe) if recipe.kind == "spectrum" else _waveform(window)).astype(np.float32)


def shapes_of(window: Window, recipe: Recipe, features: Floats) -> Floats:
    """The shape features, by which every method judges novelty. They may be the method's own `features`."""
    return features if recipe.kind == "shape" else shape_features(window, recipe.top_hz)


def _corrected(window: Window, recipe: Recipe) -> Window:
    rows = []
    for channel, counts in zip(window.channels, window.samples, strict=True):
        response = find_response(recipe.responses, window.station, channel, window.onset_s)
        if response is None:
            raise FumaroleError(f"no instrument response for {window.station} {channel} at that time")
        rows.append(remove_response(counts, window.rate_hz, response, (LOWEST_HZ, recipe.top_hz)))
    velocity = np.array(rows) * window.live[:, None]
    return replace(window, samples=velocity, amplitude=float(velocity.std()) + 1e-100)


def _denoised(window: Window, method: Method) -> Window:
    quiet = _rise(window) - round(window.rate_hz)
    noise = noise_spectrum(window.samples[:, :quiet], window.rate_hz) if quiet > 2 * window.rate_hz else None
    samples = denoise(window.samples, window.rate_hz, method, noise)
    return replace(window, samples=samples * window.live[:, None])


def _spectrum(window: Window, recipe: Recipe) -> Floats:
    """Firoozabadi et al. (2017): 2000 FFT magnitudes, scaled to [0, 1]."""
    rate_hz = 2 * SPECTRUM_TOP_HZ
    samples = _resampled(window, rate_hz, (LOWEST_HZ, recipe.top_hz))[0]
    magnitudes = np.abs(np.fft.rfft(samples, 2 * SPECTRUM_BINS))[:SPECTRUM_BINS]
    scaled: Floats = magnitudes / (magnitudes.max() + 1e-100)
    return scaled


def _waveform(window: Window) -> Floats:
    """Atmani et al. (2022): the vertical at 1-10 Hz, scaled by its maximum. Zeros follow it."""
    samples = _resampled(window, WAVEFORM_RATE_HZ, WAVEFORM_BAND_HZ, WAVEFORM_ORDER)[0, :WAVEFORM_LENGTH]
    return np.pad(samples / (np.abs(samples).max() + 1e-100), (0, WAVEFORM_LENGTH - len(samples)))


def _attributes(window: Window, recipe: Recipe) -> Floats:
    """Lara et al. (2020). The vertical's attributes stand in for those of a missing horizontal."""
    from fumarole_shared.classification import attributes as lara  # its splines need scipy.linalg

    rows = _resampled(window, lara.RATE_HZ, (LOWEST_HZ, recipe.top_hz))[: 3 if recipe.horizontals else 1]
    found = [
        lara.attributes(lara.strongest_modes(row) if recipe.modes else row[None], recipe.domains)
        for row in rows
    ]
    found += found[:1] * (3 - len(found)) * recipe.horizontals
    return np.append(found, np.log(rows.shape[1] / lara.RATE_HZ))


def _resampled(window: Window, rate_hz: float, band_hz: tuple[float, float], order: int = 8) -> Floats:
    """The live channels from just before the rise, through a Butterworth band-pass with no phase shift."""
    rows = window.samples[window.live] if window.live.any() else window.samples[:1]
    rows = rows - np.linspace(rows[:, 0], rows[:, -1], rows.shape[1], axis=1)  # no step where it wraps
    size = 1 << (rows.shape[1] + 64).bit_length()
    frequencies_hz = np.fft.rfftfreq(size, 1 / window.rate_hz) + 1e-6
    low_hz, high_hz = band_hz
    gain = (
        (1 + (low_hz / frequencies_hz) ** (2 * order)) * (1 + (frequencies_hz / high_hz) ** (2 * order))
    ) ** -0.5
    ratio = rate_hz / window.rate_hz
    resampled = np.fft.irfft(np.fft.rfft(rows, size) * gain, round(size * ratio)) * ratio
    first = max(0, _rise(window) - LEAD_S * window.rate_hz)
    return resampled[:, int(first * ratio) : round(rows.shape[1] * ratio)]


def _rise(window: Window) -> int:
    return window.onset + round((window.rise_s - window.onset_s) * window.rate_hz)
