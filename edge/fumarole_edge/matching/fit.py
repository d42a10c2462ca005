"""Fits a bank to a sensor that is not the one it was learnt on."""

import numpy as np
from msgspec.structs import replace

from fumarole_shared.arrays import Floats
from fumarole_shared.templates import Bank

RATE_TOLERANCE = 1e-3  # 8 ms over a template


def fitted(bank: Bank, channels: tuple[str, ...], rate_hz: float) -> tuple[Bank, str | None]:
    """The bank to use, and a note for the station's health if it had to change."""
    layout, stacks, changes = bank.layout, bank.stacks, []
    if len(layout.channels) > 1 and _directions(layout.channels) != _directions(channels):
        layout, stacks = replace(layout, channels=layout.channels[:1]), stacks[:, :1]
        changes.append("only the vertical is matched")
    if abs(rate_hz / layout.rate_hz - 1) > RATE_TOLERANCE:
        layout, stacks = replace(layout, rate_hz=rate_hz), _resampled(stacks, rate_hz / layout.rate_hz)
        changes.append("they are resampled")
    learnt = f"the templates were learnt on {' '.join(bank.layout.channels)} at {bank.layout.rate_hz:g} Hz"
    return Bank(layout, stacks), f"{learnt}: {' and '.join(changes)}" if changes else None


def _directions(channels: tuple[str, ...]) -> list[str]:
    return [channel[-1:] for channel in channels[1:]]


def _resampled(stacks: Floats, ratio: float) -> Floats:
    """By sinc interpolation, which also removes what lies above a lower rate's Nyquist frequency."""
    length, width = stacks.shape[-1], min(1.0, ratio)
    distances = np.arange(length)[:, None] - np.arange(round(length * ratio)) / ratio
    return stacks @ (width * np.sinc(width * distances)).astype(np.float32)
