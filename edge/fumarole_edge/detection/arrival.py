"""Reads the arrival behind a trigger: when it began, how strong it is, and how it is polarized."""

from dataclasses import dataclass

import numpy as np

from fumarole_shared.arrays import Floats
from fumarole_shared.signal.onset import TINY, find_rise, timing_series

SHORTEST_NOISE_S = 0.15
S_RATIO = 2.0  # the horizontals gain this much more than the vertical


@dataclass(frozen=True, slots=True)
class Arrival:
    index: int
    spread_s: float
    snr: float
    vertical_share: float | None


def read_arrival(
    energy: Floats, widths_hz: Floats, rate_hz: float, trigger: int, lead: int
) -> Arrival | None:
    """`energy` is (band, vertical or horizontal, sample). The onset is up to `lead` before `trigger`."""
    shortest = round(SHORTEST_NOISE_S * rate_hz)
    quiet, loud = slice(max(shortest, trigger - lead)), slice(max(0, trigger - shortest), None)
    gains, _ = _contrast(energy, quiet, loud)
    group = int(len(gains) == 2 and gains[1] > S_RATIO * gains[0])
    series = timing_series(energy[:, group], widths_hz, quiet, loud)
    rise = find_rise(series, rate_hz, shortest, energy.shape[2] - round(0.1 * rate_hz))
    if rise is None:
        return None
    gains, share = _contrast(energy, slice(rise.index), slice(rise.index, rise.index + round(0.5 * rate_hz)))
    return Arrival(rise.index, rise.spread_s, float(gains.max()) ** 0.5, share)


def _contrast(energy: Floats, quiet: slice, loud: slice) -> tuple[Floats, float | None]:
    """Each group's gain, and the vertical's share of the new energy, in the band that gains most."""
    before, after = energy[..., quiet].mean(axis=2) + TINY, energy[..., loud].mean(axis=2)
    band = int((after / before).max(axis=1).argmax())
    new = np.maximum(after[band] - before[band], 0.1 * after[band])
    return after[band] / before[band], float(new[0] / new.sum()) if len(new) == 2 and new.all() else None
