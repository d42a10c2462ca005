"""Looks for the S wave after a P pick: the rise that leads to the horizontals' strongest shaking."""

import numpy as np

from fumarole_edge.detection.arrival import Arrival
from fumarole_edge.detection.bands import Bands
from fumarole_edge.segment import Detection, Segment
from fumarole_shared.signal.onset import TINY, find_rise

LONGEST_S = 15.0
PEAK_S = 0.3  # the peak is that of the energy over this long
STANDING_S = 1.2  # and must not be beaten for this long
LEAST_GAIN = 2.0
BETTER = 1.5  # a later peak must be this much higher to give another pick


class ShearSearch:
    def __init__(self, segment: Segment, bands: Bands, detection: Detection) -> None:
        self.detection, onset = detection, detection.onset
        self._bands, self._onset = bands, onset
        self._noise = bands.energy(onset - segment.length(3), onset)[:-1, 1].mean(axis=1) + TINY
        self._peak = 0.0
        self.stop = onset + segment.length(LONGEST_S)

    def look(self, segment: Segment, ending: bool) -> Arrival | None:
        lately = self._bands.energy(segment.count - segment.length(STANDING_S + 1), segment.count)[:-1, 1]
        if lately.sum() < BETTER * self._peak:
            return None  # the coda is dying away
        energy = self._bands.energy(self._onset, segment.count)[:-1]
        width = segment.length(PEAK_S)
        if energy.shape[2] < 3 * width:
            return None
        # Each band is scaled to its noise, until it stands so far above that only its amplitude matters.
        weights = 1 / (self._noise + 0.03 * energy[:, 1].mean(axis=1).max())
        vertical, horizontal = np.einsum("b,bgs->gs", weights, energy)
        sums = np.cumsum(horizontal)
        peak = int((sums[width:] - sums[:-width]).argmax()) + width
        height = float(energy[:, 1, peak - width : peak].sum())
        if len(sums) - peak < (0 if ending else segment.length(STANDING_S)) or height < BETTER * self._peak:
            return None
        self._peak = height
        first = max(segment.length(0.1), peak // 4)
        rise = find_rise(
            horizontal[first : peak + width // 2], segment.rate_hz, segment.length(0.1), peak - first
        )
        if rise is None or rise.gain < LEAST_GAIN:
            return None
        loud = slice(first + rise.index, peak + width // 2)
        share = float(vertical[loud].sum() / (vertical[loud].sum() + horizontal[loud].sum()))
        if share > 0.5 or horizontal[loud].mean() < 3 * weights @ self._noise:
            return None
        return Arrival(self._onset + first + rise.index, rise.spread_s, rise.gain**0.5, share)
