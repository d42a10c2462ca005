"""Finds the signal in a set of records, and locates it as a whole and window by window."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fumarole_collector.correlation.envelopes import smoothed
from fumarole_collector.correlation.gcc import Weighting
from fumarole_collector.correlation.records import Record
from fumarole_collector.correlation.source import (
    Source,
    clearest,
    flagged,
    locate_envelopes,
    locate_waveforms,
)
from fumarole_collector.location.locator import Locator
from fumarole_shared.arrays import Floats
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Phase
from fumarole_shared.signal import denoise as denoising
from fumarole_shared.signal.envelope import RATE_HZ, ticks

Method = Literal["gcc-ml", "gcc-phat", "gcc", "envelope"]
WEIGHTINGS: dict[Method, Weighting] = {"gcc-ml": "ml", "gcc-phat": "phat", "gcc": "plain"}

WINDOW_S, STEP_S = 60.0, 30.0
SHORTEST_S, LONGEST_S = 30.0, 180.0
MARGIN_S = 10.0
LEAST_S = 5.0
CHUNK = 6000  # envelope samples worked out at a time
SIGNAL_SHARE = 0.2  # of the way from the background to the peak

Span = tuple[float, float]


@dataclass(frozen=True)
class Options:
    method: Method
    phase: Phase | None = None  # the wave that carries the signal: by default P for GCC and S for envelopes
    denoise: denoising.Method | None = None

    def __post_init__(self) -> None:
        if self.denoise and self.method == "envelope":
            raise FumaroleError(
                "--denoise is for GCC: it leaves bursts in the noise, whose envelopes match by chance"
            )


class Scan:
    """Records of one time, one a station."""

    def __init__(self, locator: Locator, records: Sequence[Record], options: Options) -> None:
        self.locator, self._method, self._phase = locator, options.method, options.phase
        self._records = [each.denoised(options.denoise) for each in records]
        self._times_s = ticks(min(each.start_s for each in records), max(each.end_s for each in records))
        if len(self._times_s) < LEAST_S * RATE_HZ:
            raise FumaroleError(
                f"holds {len(self._times_s) / RATE_HZ:g} s, and a location needs {LEAST_S:g} s"
            )
        chunks = [self._times_s[first : first + CHUNK] for first in range(0, len(self._times_s), CHUNK)]
        self._levels = np.array(
            [np.concatenate([each.envelope(chunk) for chunk in chunks]) for each in records]
        )

    def strongest(self) -> tuple[Span, Source | None]:
        """The stretch around the network's strongest signal, and its source, timed at the signal's start."""
        strength = _network_strength(self._levels)
        first, stop = _extent(strength)
        start_s, end_s = self._times_s[first] - MARGIN_S, self._times_s[stop - 1] + MARGIN_S
        span = self._inside(start_s, max(end_s, start_s + SHORTEST_S))
        source = self.locate(span)
        return span, source and self._from_onset(source, span)

    def windows(self) -> Iterator[tuple[Span, Source | None]]:
        """Nothing if the records are too short for two."""
        starts_s = np.arange(self._times_s[0], self._times_s[-1] - WINDOW_S + 1, STEP_S).tolist()
        for start_s in starts_s if len(starts_s) > 1 else []:
            yield (start_s, start_s + WINDOW_S), self.locate((start_s, start_s + WINDOW_S))

    def locate(self, span: Span) -> Source | None:
        """Waveforms that are not coherent, or barely so, fall back on their envelopes."""
        first, stop = np.searchsorted(self._times_s, span)
        levels, stations = self._levels[:, first:stop], [each.station for each in self._records]
        coarse = locate_envelopes(
            self.locator, stations, float(self._times_s[first]), levels, self._phase or "S"
        )
        if self._method == "envelope":
            return coarse
        records = [self._records[each] for each in clearest(levels)]
        fine = locate_waveforms(self.locator, records, span, WEIGHTINGS[self._method], self._phase or "P")
        if coarse is None or (fine and _vagueness_s(fine) < 2 * _vagueness_s(coarse)):
            return fine
        return replace(coarse, solution=flagged(coarse.solution, "incoherent", "fair"))

    def _inside(self, start_s: float, end_s: float) -> Span:
        """Cut to the time that most stations recorded."""
        starts_s, ends_s = zip(*((each.start_s, each.end_s) for each in self._records), strict=True)
        inner = max(start_s, float(np.median(starts_s))), min(end_s, float(np.median(ends_s)))
        outer = max(start_s, min(starts_s)), min(end_s, max(ends_s))
        return inner if inner[1] > inner[0] + MARGIN_S else outer

    def _from_onset(self, source: Source, span: Span) -> Source:
        """Move the origin time from the signal's peak to its start, taken as the arrival of P."""
        solution, stations = source.solution, [each.station for each in self._records]
        used = [each.station for each in source.arrivals]
        travel_s = self.locator.travel_times(self.locator.position_km(solution), used, "P")[0]
        origins_s = ticks(span[0] - travel_s.min(), span[1] - travel_s.min())
        rows = [
            np.interp(
                origins_s + shift_s, self._times_s, self._levels[stations.index(station)], np.nan, np.nan
            )
            for station, shift_s in zip(used, travel_s, strict=True)
        ]
        return replace(source, solution=replace(solution, time_s=float(origins_s[_onset(np.array(rows))])))


def _vagueness_s(source: Source) -> float:
    return float(np.median([each.uncertainty_s for each in source.arrivals]))


def _network_strength(levels: Floats, smoothing_s: float = 2.0) -> Floats:
    """The geometric mean of the stations' levels over their own backgrounds, so no one station decides."""
    smooth = smoothed(levels[np.isfinite(levels).any(axis=1)], smoothing_s) + 1e-300
    if not len(smooth):
        return np.ones(levels.shape[1])
    ratios = np.log(smooth / np.nanquantile(smooth, 0.05, axis=1, keepdims=True))
    strength: Floats = np.exp(np.nan_to_num(ratios).clip(0).mean(axis=0))
    return strength


def _extent(strength: Floats) -> tuple[int, int]:
    peak, background = int(strength.argmax()), np.quantile(strength, 0.05)
    quiet = np.flatnonzero(strength < background + SIGNAL_SHARE * (strength[peak] - background))
    reach = round((LONGEST_S - 2 * MARGIN_S) * RATE_HZ)
    first = max(quiet[quiet < peak].max(initial=0), peak - reach // 2)
    return first, min(quiet[quiet > peak].min(initial=len(strength)), first + reach)


def _onset(levels: Floats) -> int:
    """The last time before the peak that the level is two fifths of the way up, in logarithms."""
    strength = np.log(_network_strength(levels, 0.2))
    peak = int(strength.argmax())
    background = np.quantile(strength[: peak + 1], 0.05)
    quiet = np.flatnonzero(strength[:peak] < background + 0.4 * (strength[peak] - background))
    return int(quiet.max(initial=-1)) + 1
