"""The source of a signal, from its relative times at the stations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fumarole_collector.correlation import envelopes, gcc
from fumarole_collector.correlation.alignment import Alignment
from fumarole_collector.correlation.records import Record
from fumarole_collector.correlation.speed import FACTOR_ERROR, at_best_speed
from fumarole_collector.location.locator import FEWEST_STATIONS, Locator
from fumarole_collector.location.solution import Arrival, Solution
from fumarole_shared.arrays import Floats
from fumarole_shared.messages import Phase
from fumarole_shared.signal.envelope import EDGE_S, RATE_HZ, ticks

MOST_STATIONS = 16  # the pairs grow with the square
FREE_SPEED_STATIONS = 5  # with fewer, any speed fits
SLOWEST_KM_S = 0.7
SIMULTANEOUS_S = 0.03
WORST_RMS_S = 1.0
CLEAR_COHERENCE = 0.5  # of envelopes
LONGEST_SNIPPET_S = 120.0

Quality = Literal["good", "fair", "poor"]


@dataclass(frozen=True)
class Source:
    solution: Solution
    arrivals: tuple[Arrival, ...]  # of one feature of the signal, such as its peak
    coherence: float
    component_spread_km: float | None = None  # between the epicentres of each component by itself


def locate_envelopes(
    locator: Locator, stations: Sequence[str], start_s: float, levels: Floats, phase: Phase = "S"
) -> Source | None:
    """None if fewer than three rows of `levels` are alike. NaN marks a gap."""
    used = clearest(levels)
    if len(used) < FEWEST_STATIONS:
        return None
    stations, levels = [stations[each] for each in used], levels[used]
    if (alignment := envelopes.aligned(levels, lag_limits(locator, stations, phase))) is None:
        return None
    return _source(locator, stations, alignment, start_s + _peak_s(levels, alignment), phase, "envelope")


def locate_snippets(locator: Locator, records: Sequence[Record]) -> Source | None:
    """By their envelopes, over the time that most of them cover."""
    if len(records) < FEWEST_STATIONS:
        return None
    start_s, end_s = np.median([(each.start_s + EDGE_S / 2, each.end_s) for each in records], axis=0)
    times_s = ticks(start_s, start_s + np.clip(end_s - start_s, 1, LONGEST_SNIPPET_S))
    levels = np.array([each.envelope(times_s) for each in records])
    return locate_envelopes(locator, [each.station for each in records], float(times_s[0]), levels)


def locate_waveforms(
    locator: Locator,
    records: Sequence[Record],
    window_s: tuple[float, float],
    weighting: gcc.Weighting = "ml",
    phase: Phase = "P",
) -> Source | None:
    """None if fewer than three stations are coherent. Pass at most `MOST_STATIONS`."""
    start_s, end_s = window_s
    records = [record for record in records if record.covers(start_s, end_s)]
    if len(records) < FEWEST_STATIONS:
        return None
    stations = [record.station for record in records]
    spectra = [gcc.window_spectra(record, start_s, end_s - start_s) for record in records]
    peaks_s = start_s + np.array([each.energy.sum(axis=0).argmax() for each in spectra]) / gcc.RATE_HZ

    def solve(used: list[int], component: int | None) -> Source | None:
        names = [stations[each] for each in used]
        limits_s = lag_limits(locator, names, phase)
        alignment = gcc.aligned([spectra[each] for each in used], limits_s, weighting, component)
        if alignment is None:
            return None
        peak_s = float(np.median(peaks_s[used][alignment.members] - alignment.times_s))
        return _source(locator, names, alignment, peak_s, phase, "gcc")

    source = solve(list(range(len(records))), None)
    whole = [index for index, record in enumerate(records) if len(record.channels) == 3]
    if source is None or len(whole) < FEWEST_STATIONS:
        return source
    return _with_spread(locator, source, [solve(whole, component) for component in range(3)])


def clearest(levels: Floats) -> list[int]:
    """The rows with few gaps, cut to those whose signal stands out most."""
    whole = [
        row for row, each in enumerate(levels) if np.isfinite(each).mean() >= 0.6 and np.nanmax(each) > 0
    ]
    if len(whole) > MOST_STATIONS:
        smooth = envelopes.smoothed(levels[whole], 2.0)
        contrast = np.nanstd(smooth, axis=1) / np.nanmean(smooth, axis=1)
        whole = sorted(whole[each] for each in np.argsort(-contrast, kind="stable")[:MOST_STATIONS])
    return whole


def lag_limits(locator: Locator, stations: Sequence[str], phase: Phase) -> Floats:
    """No delay is longer than the journey from one station to the other."""
    places_km = locator.stations_km[[locator.ray(station, phase) // 2 for station in stations]]
    if len(stations) >= FREE_SPEED_STATIONS:
        limits_s: Floats = np.linalg.norm(places_km[:, None] - places_km, axis=2) / SLOWEST_KM_S
        return limits_s
    return 1.15 * locator.travel_times(places_km, stations, phase) + 0.1


def _source(
    locator: Locator, stations: Sequence[str], alignment: Alignment, at_s: float, phase: Phase, evidence: str
) -> Source:
    arrivals = tuple(
        Arrival(stations[member], phase, at_s + float(time_s), float(sigma_s))
        for member, time_s, sigma_s in zip(
            alignment.members, alignment.times_s, alignment.uncertainty_s, strict=True
        )
    )
    factor_error = FACTOR_ERROR if evidence == "envelope" else None
    solution = locator.locate(arrivals, factor_error=factor_error)
    if len(arrivals) < FREE_SPEED_STATIONS:
        solution = flagged(solution, "assumed_speed", "fair")
    else:
        solution = at_best_speed(locator, arrivals, solution)
    solution = _graded(replace(solution, evidence=(evidence,)), alignment)
    return Source(solution, arrivals, round(alignment.coherence, 3))


def _graded(solution: Solution, alignment: Alignment) -> Solution:
    by_envelope = solution.evidence == ("envelope",)
    doubts = {
        "low_coherence": by_envelope and alignment.coherence < CLEAR_COHERENCE,
        "misfit": solution.rms_s > max(WORST_RMS_S, 3 * float(np.median(alignment.uncertainty_s))),
        "simultaneous": np.ptp(alignment.times_s) < SIMULTANEOUS_S,  # more likely a fault of the telemetry
    }
    for flag in (name for name, holds in doubts.items() if holds and name not in solution.flags):
        solution = flagged(solution, flag, "poor")
    # Envelopes mix waves in ways that no ellipse shows.
    return replace(solution, quality="fair") if by_envelope and solution.quality == "good" else solution


def flagged(solution: Solution, flag: str, at_best: Quality) -> Solution:
    quality = max(solution.quality, at_best, key=("good", "fair", "poor").index)
    return replace(solution, flags=(*solution.flags, flag), quality=quality)


def _peak_s(levels: Floats, alignment: Alignment) -> float:
    """When the aligned envelopes peak, from the window's start."""
    times_s = np.arange(levels.shape[1]) / RATE_HZ
    rows = np.nan_to_num(envelopes.smoothed(levels[alignment.members]))
    shifted = [
        np.interp(times_s + shift_s, times_s, row / row.max())
        for shift_s, row in zip(alignment.times_s, rows, strict=True)
    ]
    return float(times_s[np.mean(shifted, axis=0).argmax()])


def _with_spread(locator: Locator, source: Source, components: list[Source | None]) -> Source:
    places_km = np.array([locator.position_km(each.solution)[:2] for each in components if each])
    if len(places_km) < 2:
        return source
    spread_km = float(np.linalg.norm(places_km[:, None] - places_km, axis=2).max())
    solution = source.solution
    if spread_km > max(1.0, 2 * solution.major_km):
        solution = flagged(solution, "components_differ", "fair")
    return replace(source, solution=solution, component_spread_km=round(spread_km, 3))
