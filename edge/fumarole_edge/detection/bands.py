"""The feed, filtered once into the bands that the other stages read."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from fumarole_edge.segment import HISTORY_S, Segment
from fumarole_edge.stage import Stage
from fumarole_shared.arrays import Floats
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Message
from fumarole_shared.settings import Settings
from fumarole_shared.signal.filters import FilterBank, butterworth, filtered
from fumarole_shared.signal.ring import Ring

BROAD_HZ = (0.7, 20.0)  # for amplitudes and RSAM
TIMING_HZ = (2.0, 15.0)  # for clear onsets
ORDER = 4
ENERGY_HISTORY_S = 30.0

Hertz = Annotated[float, Meta(gt=0, le=250)]


class Band(Settings, frozen=True):
    low_hz: Annotated[Hertz, Meta(description="Lower corner. A band too high for the rate is left out.")]
    high_hz: Annotated[Hertz, Meta(description="Upper corner.")]
    sta_s: Annotated[float, Meta(ge=0.05, le=2, description="Length of the short-term average.")]
    threshold: Annotated[float, Meta(gt=1.5, le=1000, description="The STA/LTA of energy that triggers.")]

    def __post_init__(self) -> None:
        if self.low_hz >= self.high_hz:
            raise ValueError("low_hz must be below high_hz")


class Bands(Stage):
    def __init__(self, wanted: tuple[Band, ...]) -> None:
        self._wanted = wanted

    def begin(self, segment: Segment) -> None:
        self.bands = usable_bands(self._wanted, segment.rate_hz)
        corners = [*((band.low_hz, band.high_hz) for band in self.bands), TIMING_HZ, BROAD_HZ]
        self.widths_hz = np.array(
            [min(each.high_hz, segment.rate_hz / 2) - each.low_hz for each in self.bands]
        )
        rows = len(segment.channels)
        self._filters = [butterworth(low_hz, high_hz, segment.rate_hz, ORDER) for low_hz, high_hz in corners]
        self._bank = FilterBank(self._filters, rows, segment.block)
        self._live = [False] * rows
        self._offsets = np.zeros((rows, 1))
        self._gains = np.zeros((rows, 1))
        self._input = np.zeros((rows, segment.block))
        self._groups = np.array([[1.0, 0, 0], [0, 1, 1]]) if rows == 3 else np.ones((1, 1))
        shape = len(self.bands) + 1, len(self._groups)
        self._energy = Ring(shape, segment.length(ENERGY_HISTORY_S), count=segment.count)
        self._broad = Ring((rows,), segment.length(HISTORY_S), count=segment.count)
        self.newest: Floats = np.empty(0)  # the energy of the newest block, without the timing band

    def advance(self, segment: Segment) -> list[Message]:
        samples = segment.samples(self._broad.count, segment.count)
        if (live := segment.live.tolist()) != self._live:
            self._restart_channels(live, samples)
        size = samples.shape[1]
        self._input[:, :size] = (samples - self._offsets) * self._gains
        output = self._bank(self._input)
        energy = self._groups @ output[:-1] ** 2
        self._energy.append(energy[:, :, :size])
        self._broad.append(output[-1, :, :size])
        self.newest = energy[:-1]
        return []

    def energy(self, first: int, stop: int) -> Floats:
        """Squared samples as (band, vertical or horizontals, sample), the timing band last; 0 if dead."""
        return self._energy.window(first, stop)

    def energy_of(self, samples: Floats) -> Floats:
        """The same for other samples of these channels, filtered from rest."""
        return self._groups @ np.array([filtered(samples, each) for each in self._filters[:-1]]) ** 2

    def broad(self, first: int, stop: int) -> Floats:
        return self._broad.window(first, stop)

    def _restart_channels(self, live: list[bool], samples: Floats) -> None:
        for row in np.flatnonzero(np.not_equal(live, self._live)).tolist():
            self._bank.reset(row)
            self._offsets[row], self._gains[row] = samples[row, 0], live[row]
        self._live = live


def usable_bands(bands: tuple[Band, ...], rate_hz: float) -> list[Band]:
    usable = [band for band in bands if band.low_hz <= 0.31 * rate_hz]
    if not usable:
        raise FumaroleError(f"every detection band is too high for a rate of {rate_hz:g} Hz")
    return usable
