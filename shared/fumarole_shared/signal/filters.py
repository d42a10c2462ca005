"""Causal Butterworth filters that keep their state, run as one matrix product a block.

A block of a linear filter is a fixed linear map from (input, state) to (output, next state). For the short
blocks of a live feed that is several times quicker than `scipy.signal.sosfilt`, and needs only NumPy.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fumarole_shared.arrays import Floats

HIGHEST_CORNER = 0.45  # of the sampling rate
Band = tuple[float | None, float | None]


def butterworth(low_hz: float | None, high_hz: float | None, rate_hz: float, order: int = 4) -> Floats:
    """Second-order sections, as SciPy lays them out: a high-pass then a low-pass, each of even `order`.

    A corner that is None, or an upper one too near the Nyquist frequency, is left out.
    """
    sections = []
    for corner_hz, passes_high in ((low_hz, True), (high_hz, False)):
        if corner_hz is None or (not passes_high and corner_hz > HIGHEST_CORNER * rate_hz):
            continue
        k = np.tan(np.pi * corner_hz / rate_hz)
        zeros = np.array([1.0, -2.0, 1.0]) if passes_high else k * k * np.array([1.0, 2.0, 1.0])
        for pair in range(order // 2):
            damping = 2 * np.sin(np.pi * (2 * pair + 1) / (2 * order))
            poles = np.array([1 + damping * k + k * k, 2 * (k * k - 1), 1 - damping * k + k * k])
            sections.append(np.concatenate([zeros, poles]) / poles[0])
    return np.array(sections or [[1.0, 0, 0, 1, 0, 0]])


class FilterBank:
    """Several filters side by side, each over several channels, `block` samples at a time."""

    def __init__(self, filters: Sequence[Floats], channels: int, block: int) -> None:
        sections = max(len(each) for each in filters)
        self._block = block
        self._maps = np.stack([_block_map(each.tobytes(), sections, block) for each in filters])
        self._work = np.zeros((len(filters), channels, block + 2 * sections))

    def __call__(self, samples: Floats) -> Floats:
        """(channels, block), or (filters, channels, block), to (filters, channels, block)."""
        self._work[:, :, : self._block] = samples
        result = self._work @ self._maps
        self._work[:, :, self._block :] = result[:, :, self._block :]
        return result[:, :, : self._block]

    def reset(self, channel: int) -> None:
        self._work[:, channel] = 0


def filtered(samples: Floats, sections: Floats, block: int = 96) -> Floats:
    """Filter whole rows causally, from rest. Remove any offset first."""
    rows = np.atleast_2d(samples)
    padded = np.zeros((len(rows), -(-rows.shape[1] // block) * block))
    padded[:, : rows.shape[1]] = rows
    whole = _block_map(sections.tobytes(), len(sections), block)
    # Every block's own response at once; only the small state has to be carried from one to the next.
    result = (padded.reshape(-1, block) @ whole[:block]).reshape(
        len(rows), padded.shape[1] // block, len(whole)
    )
    states = np.zeros((result.shape[1], len(rows), 2 * len(sections)))
    for index in range(1, len(states)):
        states[index] = states[index - 1] @ whole[block:, block:] + result[:, index - 1, block:]
    output: Floats = result[:, :, :block] + states.transpose(1, 0, 2) @ whole[block:, :block]
    return output.reshape(padded.shape)[:, : rows.shape[1]].reshape(samples.shape)


@lru_cache(maxsize=32)
def _block_map(coefficients: bytes, sections: int, block: int) -> Floats:
    """Run the transposed direct form II on every unit input and unit state at once."""
    result = np.eye(block + 2 * sections)
    for index, (b0, b1, b2, _, a1, a2) in enumerate(np.frombuffer(coefficients).reshape(-1, 6)):
        first, second = result[:, block + 2 * index], result[:, block + 2 * index + 1]
        for step in range(block):
            given = result[:, step].copy()
            result[:, step] = output = b0 * given + first
            first[:] = b1 * given - a1 * output + second
            second[:] = b2 * given - a2 * output
    return result
