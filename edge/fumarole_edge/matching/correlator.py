"""Normalised correlation of many templates with a block of samples, by batched float32 transforms.

NumPy's transforms are as quick as SciPy's here, and spare the station that import.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fumarole_shared.arrays import Floats, Ints, Mask
from fumarole_shared.signal.sums import window_sums

BATCH_SAMPLES = 300_000  # enough to repay planning a transform, few enough to stay in the cache
ENERGY_FLOOR = 1e-12  # of the block's: below it a window is flat, and its correlation only rounding
MERGE_TOLERANCE = 0.12  # of a channel's weight; the errors sum to zero, so the mean is off by far less


class Correlator:
    """Pearson's coefficient at every lag, averaged over the live channels."""

    def __init__(self, templates: Floats, lags: int, exact: bool = True) -> None:
        """`templates` is (count, channels, length). One call covers up to `lags` lags.

        Unless `exact`, channels that rise and fall together are summed before the inverse transform.
        """
        count, channels, self._length = templates.shape
        self._exact = exact
        self._size = _quick_size(self._length + lags - 1)
        batch = min(count, max(4, BATCH_SAMPLES // (channels * self._size) // 4 * 4))
        self._products = np.empty((batch, channels, self._size // 2 + 1), np.complex64)
        self._spectra = np.empty((count, *self._products.shape[1:]), np.complex64)
        for first in range(0, count, batch):
            units = unit_rows(templates[first : first + batch])
            self._spectra[first : first + batch] = np.fft.rfft(units, self._size).conj()

    def __call__(
        self, block: Floats, usable: Mask | None = None, chosen: Ints | None = None
    ) -> tuple[Floats, Mask]:
        """The correlations, (templates, lags), and which channels were live in each, (channels, lags).

        `usable` rules out channels lag by lag; `chosen` limits the work to those templates.
        """
        block = block - block.mean(axis=1, keepdims=True)
        block /= np.maximum(np.abs(block).max(axis=1, keepdims=True), 1e-300)  # any units fit in float32
        weights, live = channel_weights(block, self._length, usable)
        if not self._exact and len(block) > 1 and live.all():
            block, weights = _merged(block, weights)
        spectrum = np.fft.rfft(block, self._size).astype(np.complex64)
        return self._correlate(spectrum, weights.astype(np.float32), chosen), live

    def _correlate(self, spectrum: NDArray[Any], weights: Floats, chosen: Ints | None) -> Floats:
        count, lags = len(self._spectra if chosen is None else chosen), weights.shape[1]
        result = np.empty((count, lags), np.float32)
        for first in range(0, count, len(self._products)):
            batch = slice(first, first + len(self._products))
            spectra = self._spectra[batch if chosen is None else chosen[batch]]
            products = np.multiply(spectra, spectrum, out=self._products[: len(spectra)])
            if len(weights) < len(spectrum):
                products = products.sum(axis=1, keepdims=True)
            sums = np.fft.irfft(products, self._size)[:, :, :lags]  # float64 under NumPy 1
            np.einsum("tcl,cl->tl", sums, weights, out=result[batch], casting="same_kind")
        return np.clip(result, -1, 1, out=result)


def correlate_directly(template: Floats, block: Floats, usable: Mask | None = None) -> Floats:
    """The same for one template in float64, without transforms: for a few lags."""
    weights, _ = channel_weights(block, template.shape[1], usable)
    sums = [np.correlate(row, unit) for row, unit in zip(block, unit_rows(template), strict=True)]
    return np.asarray(np.clip((weights * sums).sum(axis=0), -1, 1))


def unit_rows(templates: Floats) -> Floats:
    centred = templates - templates.mean(axis=-1, keepdims=True, dtype=np.float64)
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-300))


def channel_weights(block: Floats, length: int, usable: Mask | None) -> tuple[Floats, Mask]:
    """One over each window's norm and over the number of live channels; zero where a channel is not live."""
    squares = block * block
    energy = window_sums(squares, length) - window_sums(block, length) ** 2 / length
    live = energy > ENERGY_FLOOR * squares.sum(axis=1, keepdims=True)
    if usable is not None:
        live &= usable
    norms = np.sqrt(np.abs(energy)) * live.sum(axis=0)
    return np.divide(1, norms, out=np.zeros_like(norms), where=live), live


def _merged(block: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Scaled channels and one row of weights for them all, if that is near enough; else as they were."""
    gains = weights.mean(axis=1, keepdims=True)
    relative = weights / gains
    common = relative.mean(axis=0, keepdims=True)
    near = np.abs(relative / common - 1).max() <= MERGE_TOLERANCE
    return (block * gains, common) if near else (block, weights)


def _quick_size(least: int) -> int:
    """The next length that is a power of two times a small odd number."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 25))
