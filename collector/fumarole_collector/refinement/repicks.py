"""Asks nearby stations that did not trigger for their samples, and looks for the P wave where it is due."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from fumarole_collector.correlation.records import Record
from fumarole_collector.location.locator import Locator
from fumarole_collector.location.solution import Arrival
from fumarole_collector.refinement.draft import Draft
from fumarole_shared.messages import SnippetRequest
from fumarole_shared.settings import Settings
from fumarole_shared.signal.filters import butterworth, filtered
from fumarole_shared.signal.onset import find_rise, timing_series

ENOUGH_STATIONS = 8  # with this many, one weak pick more adds nothing
REACH = 1.3  # of the travel time to the furthest station that did trigger
SETTLE_S, NOISE_S, SEARCH_S, SIGNAL_S = 1.0, 2.5, 0.4, 0.5
GRID_S = 2.0  # requests are rounded outwards, so that a small move of the event asks for nothing new
BANDS_HZ = ((2.0, 6.0), (6.0, 15.0), (15.0, 40.0), (2.0, 20.0))  # the last times clear onsets
LEAST_GAIN = 3.0  # in energy
LEAST_UNCERTAINTY_S = 0.1


class RepickSettings(Settings, frozen=True):
    stations: Annotated[
        int, Meta(ge=0, le=8, description="How many silent stations to ask for a snippet of one event.")
    ] = 2


class Repicks:
    def __init__(self, locator: Locator, settings: RepickSettings) -> None:
        self._locator, self._most = locator, settings.stations

    def __call__(self, draft: Draft) -> None:
        if draft.reviewed or draft.solution.station_count >= ENOUGH_STATIONS:
            return
        found = []
        for station, due_s in self._silent(draft):
            start_s, end_s = due_s - SEARCH_S - NOISE_S - SETTLE_S, due_s + SEARCH_S + SIGNAL_S
            if (record := self._record(draft, station, start_s, end_s)) is None:
                first, stop = math.floor(start_s / GRID_S - 0.1), math.ceil(end_s / GRID_S + 0.1)
                draft.requests[station] = SnippetRequest(first * GRID_S, stop * GRID_S)
            elif arrival := repick(record, due_s):
                found.append(arrival)
        if found:
            draft.arrivals += found
            draft.solution = self._locator.locate(draft.arrivals)

    def _silent(self, draft: Draft) -> list[tuple[str, float]]:
        """The nearest first, each with the time at which P is due."""
        locator, solution = self._locator, draft.solution
        travel_s = locator.ray_times(locator.position_km(solution), 2 * np.arange(len(locator.sites)))[0]
        heard = sorted({locator.ray(each.station, "P") // 2 for each in draft.arrivals})
        near = travel_s <= REACH * travel_s[heard].max()
        near[heard] = False
        chosen = [index for index in np.argsort(travel_s, kind="stable").tolist() if near[index]][
            : self._most
        ]
        due_s = solution.time_s + solution.time_factor * travel_s
        return [(locator.sites[index].code, float(due_s[index])) for index in chosen]

    def _record(self, draft: Draft, code: str, start_s: float, end_s: float) -> Record | None:
        """Exactly this time, so that it does not matter which snippet held it."""
        for station, snippets in draft.snippets.items():
            for each in snippets if self._locator.site(station) == self._locator.site(code) else ():
                if each.time_s <= start_s and end_s <= each.time_s + each.length / each.rate_hz:
                    return Record.from_snippet(station, each).cut(start_s, end_s)
        return None


def repick(record: Record, due_s: float) -> Arrival | None:
    """A rise of energy on the first channel near `due_s`. Knowing when to look allows a low threshold."""
    rate_hz, row = record.rate_hz, record.samples[0]
    bands = [(low, min(high, 0.45 * rate_hz)) for low, high in BANDS_HZ if low <= 0.31 * rate_hz]
    if not bands or not np.ptp(row[: round((SETTLE_S + NOISE_S) * rate_hz)]):
        return None
    settled = round(SETTLE_S * rate_hz)
    energy = np.array([filtered(row - row[0], butterworth(*band, rate_hz))[settled:] ** 2 for band in bands])
    zero_s = record.start_s + settled / rate_hz
    first, stop = (round((due_s + side - zero_s) * rate_hz) for side in (-SEARCH_S, SEARCH_S))
    widths_hz = np.array([high - low for low, high in bands[:-1]])
    rise = find_rise(timing_series(energy, widths_hz, slice(first), slice(first, None)), rate_hz, first, stop)
    # At either end of the search, the true onset lies beyond it.
    if rise is None or rise.gain < LEAST_GAIN or not first < rise.index < stop - 1:
        return None
    uncertainty_s = round(max(LEAST_UNCERTAINTY_S, rise.spread_s), 3)
    return Arrival(record.station, "P", round(zero_s + rise.index / rate_hz, 4), uncertainty_s, "repick")
