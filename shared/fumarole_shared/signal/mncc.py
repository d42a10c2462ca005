"""The maximum normalised cross-correlation of many signals (Atmani et al. 2022).

MNCC(u, v) = max over lags of |R_uv| / sqrt(R_uu(0) R_vv(0)), with the norms of the whole signals. The matrix
is built tile by tile, so the working memory does not grow with the number of signals.
"""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from fumarole_shared.arrays import Floats

TILE = 128  # signals a side: their spectra are computed once a tile
BATCH_SAMPLES = 100_000  # a batch of inverse transforms stays in the processor's cache

Signals = Sequence[Floats] | Floats


def mncc_matrix(
    signals: Signals,
    others: Signals | None = None,
    *,
    max_lag: int | None = None,
    signed: bool = False,
    threads: int | None = None,
) -> Floats:
    """The MNCC of each signal with each of `others`, or with each other. Lengths may differ.

    Signals are taken as given: remove the mean first. One that is flat or not finite scores 0. `max_lag`
    limits the search, in samples; with `signed`, a reversed polarity does not count as alike.
    """
    columns = signals if others is None else others
    matrix = np.zeros((len(signals), len(columns)), np.float32)
    if not matrix.size:
        return matrix
    longest = max(1, *map(len, signals)), max(1, *map(len, columns))
    reach = max(longest) - 1 if max_lag is None else max_lag
    lags = min(reach, longest[0] - 1), min(reach, longest[1] - 1)
    size = _transform_size(max(longest[0] + lags[1], longest[1] + lags[0]))

    def fill(corner: tuple[int, int]) -> None:
        down, across = (slice(first, first + TILE) for first in corner)
        diagonal = others is None and down == across
        left = _unit_spectra(signals[down], size)
        right = left if diagonal else _unit_spectra(columns[across], size)
        tile = _peaks(left.conj(), right, None if max_lag is None else lags, signed, diagonal)
        matrix[down, across] = np.triu(tile) + np.triu(tile, 1).T if diagonal else tile
        if others is None and not diagonal:
            matrix[across, down] = tile.T

    corners = [
        (row, column)
        for row in range(0, len(signals), TILE)
        for column in range(row if others is None else 0, len(columns), TILE)
    ]
    with ThreadPoolExecutor(threads or min(8, os.cpu_count() or 1)) as pool:
        list((pool.map if len(corners) > 1 else map)(fill, corners))
    return matrix


def _transform_size(least: int) -> int:
    """A quick, even length."""
    return 2 * int(fft.next_fast_len(-(-least // 2), real=True))


def _unit_spectra(signals: Signals, size: int) -> NDArray[Any]:
    """Scaled so that the unscaled inverse transform of a product is the normalised correlation."""
    rows = np.zeros((len(signals), size), np.float32)
    for row, signal in zip(rows, signals, strict=True):
        samples = np.asarray(signal, np.float64)
        energy = samples @ samples
        if 0 < energy < np.inf:
            row[: len(samples)] = samples / np.sqrt(energy * size)
    return np.asarray(fft.rfft(rows))


def _peaks(
    left: NDArray[Any], right: NDArray[Any], lags: tuple[int, int] | None, signed: bool, upper: bool
) -> Floats:
    """The correlation peak of each pair; `lags` are the most backwards and forwards."""
    size = 2 * (left.shape[1] - 1)
    batch = max(4, BATCH_SAMPLES // size // 4 * 4)  # the transform runs four rows abreast
    products = np.empty((min(batch, len(right)), left.shape[1]), left.dtype)
    peaks = np.zeros((len(left), len(right)), np.float32)
    for row, spectrum in enumerate(left):
        for first in range(row // 4 * 4 if upper else 0, len(right), batch):
            some = right[first : first + batch]
            values = fft.irfft(np.multiply(some, spectrum, out=products[: len(some)]), size, norm="forward")
            if lags is not None:
                values = np.hstack([values[:, : lags[1] + 1], values[:, size - lags[0] :]])
            highest = values.max(axis=1)
            peaks[row, first : first + batch] = (
                highest if signed else np.maximum(highest, -values.min(axis=1))
            )
    return np.clip(peaks, 0, 1)
