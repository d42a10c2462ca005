"""Empirical mode decomposition with cubic-spline envelopes, as Lara et al. (2020) use it."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.lapack import dgtsv

from fumarole_shared.arrays import Floats, Ints

SD_LIMIT = 0.2
MOST_SIFTS = 10  # on long noisy records, extrema and zero crossings may never come to agree
MOST_MODES = 16
MIRRORED = 2  # extrema, at each end


def decompose(signal: Floats) -> Floats:
    """The intrinsic mode functions, fastest first, then the residue. The rows sum to the signal."""
    found = list(modes(signal))
    return np.array([*found, signal - sum(found)])


def modes(signal: Floats) -> Iterator[Floats]:
    """The intrinsic mode functions one by one, so that a caller can stop early."""
    rest = np.asarray(signal, np.float64)
    for _ in range(MOST_MODES):
        if min(map(len, _extrema(rest))) < 2:
            return
        mode = _sift(rest)
        yield mode
        rest = rest - mode


def _sift(mode: Floats) -> Floats:
    """SD is the ratio of the sums: the paper's sum of ratios is unbounded at every zero crossing."""
    positions, settled = np.arange(len(mode), dtype=np.float64), False
    for _ in range(MOST_SIFTS):
        highs, lows = _extrema(mode)
        if min(len(highs), len(lows)) < 2 or (
            settled and abs(len(highs) + len(lows) - _crossings(mode)) <= 1
        ):
            break
        mean = (_envelope(mode, highs, positions) + _envelope(mode, lows, positions)) / 2
        settled = bool(mean @ mean < SD_LIMIT * (mode @ mode))
        mode = mode - mean
    return mode


def _extrema(samples: Floats) -> tuple[Ints, Ints]:
    """The maxima and the minima, which alternate."""
    rising = samples[1:] > samples[:-1]
    turns = (rising[1:] != rising[:-1]).nonzero()[0] + 1
    first_high = 0 if len(rising) and rising[0] else 1
    return turns[first_high::2], turns[1 - first_high :: 2]


def _crossings(samples: Floats) -> int:
    positive = samples > 0
    return int(np.count_nonzero(positive[1:] != positive[:-1]))


def _envelope(samples: Floats, extrema: Ints, positions: Floats) -> Floats:
    """The natural cubic spline through the extrema and their mirror images beyond both ends."""
    head, tail = extrema[MIRRORED - 1 :: -1], extrema[: -MIRRORED - 1 : -1]
    knots = np.concatenate([-head, extrema, 2 * (len(samples) - 1) - tail])
    values = samples[np.concatenate([head, extrema, tail])]
    counts = knots[1:] - knots[:-1]
    widths = counts.astype(np.float64)
    slopes = (values[1:] - values[:-1]) / widths
    curves = np.zeros(len(knots))  # half the second derivative
    diagonal = 2 * (widths[1:] + widths[:-1])
    curves[1:-1] = dgtsv(widths[1:-1], diagonal, widths[1:-1], 3 * (slopes[1:] - slopes[:-1]))[3]
    linear = slopes - widths * (2 * curves[:-1] + curves[1:]) / 3
    cubic = (curves[1:] - curves[:-1]) / (3 * widths)
    piece = np.arange(len(counts)).repeat(counts)[-knots[0] : len(samples) - knots[0]]
    offset = positions - knots[piece]
    spline: Floats = ((cubic[piece] * offset + curves[piece]) * offset + linear[piece]) * offset + values[
        piece
    ]
    return spline
