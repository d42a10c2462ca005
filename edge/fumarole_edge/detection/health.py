"""Each minute of data, in one message: RSAM, SSAM and what went wrong."""

import math
from collections import Counter

import numpy as np

from fumarole_edge.detection.bands import Bands
from fumarole_edge.detection.measures import band_powers
from fumarole_edge.segment import Segment
from fumarole_shared.messages import SSAM_EDGES_HZ, Health

MINUTE_S = 60.0


class Minute:
    """Adds up the parts of segments that fall in one clock minute."""

    def __init__(self, time_s: float) -> None:
        self.start_s = math.floor((time_s + 1e-4) / MINUTE_S) * MINUTE_S
        self.end_s = self.start_s + MINUTE_S
        self._data_s = 0.0
        self._live_s: dict[str, float] = {}
        self._vertical_s = 0.0
        self._amplitude = 0.0
        self._powers = np.zeros(len(SSAM_EDGES_HZ) - 1)
        self._clock_ok = True

    def add(self, segment: Segment, bands: Bands, first: int, stop: int) -> None:
        valid = segment.valid(first, stop)
        self._data_s += valid.shape[1] / segment.rate_hz
        self._clock_ok &= segment.clock_ok
        for name, row in zip(segment.channels, valid, strict=True):
            self._live_s[name] = self._live_s.get(name, 0.0) + int(row.sum()) / segment.rate_hz
        broad = bands.broad(first, stop)[0]
        if valid[0].any() and len(broad):
            live_s = int(valid[0].sum()) / segment.rate_hz
            self._vertical_s += live_s
            self._amplitude += live_s * float(np.abs(broad).sum()) / int(valid[0, -len(broad) :].sum() or 1)
            raw = segment.samples(first, stop)[0][valid[0]]
            self._powers += live_s * band_powers(raw, segment.rate_hz, SSAM_EDGES_HZ)

    def health(self, faults: Counter[str]) -> Health:
        heard = self._vertical_s > 0
        return Health(
            time_s=self.start_s,
            data_s=round(self._data_s, 2),
            rsam=_short(self._amplitude / self._vertical_s) if heard else None,
            ssam=tuple(_short(math.sqrt(each / self._vertical_s)) for each in self._powers) if heard else (),
            gaps=faults["gaps"],
            overlaps=faults["overlaps"],
            clock_steps=faults["clock_steps"],
            spikes=faults["spikes"],
            clock_ok=self._clock_ok,
            dead=tuple(name for name, live_s in self._live_s.items() if live_s < self._data_s / 2),
            notes=("the clock stepped back",) if faults["clock_steps"] else (),
        )


def _short(value: float) -> float:
    return float(f"{value:.4g}")
