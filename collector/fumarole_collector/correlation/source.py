"""The source of a signal, from its relative times at the stations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fumarole_collector.correlation import envelopes, gcc
from fumarole_collector.correlation.alignment import Alignment
from fumarole_collector.correlation.records import Record
from fumarole_collector.location.locator import FEWEST_STATIONS, Locator
from fumarole_collector.location.solution import Arrival, Solution
from fumarole_shared.arrays import Floats
from fumarole_shared.messages import Phase
from fumarole_shared.signal.envelope import EDGE_S, RATE_HZ, ticks

MOST_STATIONS = 16  # the pairs grow with the square
FREE_SPEED_STATIONS = 5  # with fewer, any speed fits
SLOWEST_KM_S = 0.7
TIME_FACTORS = np.geomspace(0.5, 5, 25)
FACTOR_ERROR = 0.25
BETTER_FIT = 4.0  # the fall in chi-square that earns a speed of its own
SIMULTANEOUS_S = 0.03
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
    solution = replace(locator.locate(arrivals, factor_error=factor_error), evidence=(evidence,))
    if len(arrivals) < FREE_SPEED_STATIONS:
        solution = flagged(solution, "assumed_speed", "fair")
    elif _chi_square(free := _locate_at_own_speed(locator, arrivals), arrivals) + BETTER_FIT < _chi_square(
        solution, arrivals
    ):
        solution = replace(free, evidence=(evidence,))
    if evidence == "envelope" and alignment.coherence < CLEAR_COHERENCE:
        solution = flagged(solution, "low_coherence", "poor")
    elif evidence == "envelope" and solution.quality == "good":
        solution = replace(solution, quality="fair")  # envelopes mix waves in ways that no ellipse shows
    if np.ptp(alignment.times_s) < SIMULTANEOUS_S:  # a fault of the telemetry, more likely than a source
        solution = flagged(solution, "simultaneous", "poor")
    return Source(solution, arrivals, round(alignment.coherence, 3))


def flagged(solution: Solution, flag: str, at_best: Quality) -> Solution:
    quality = max(solution.quality, at_best, key=("good", "fair", "poor").index)
    return replace(solution, flags=(*solution.flags, flag), quality=quality)


def _locate_at_own_speed(locator: Locator, arrivals: Sequence[Arrival]) -> Solution:
    """Tremor is seldom one body wave: find how much slower than the model it travels."""
    zero_s = min(each.time_s for each in arrivals)
    times_s = np.array([each.time_s - zero_s for each in arrivals])[:, None]
    variance = np.array([each.uncertainty_s**2 + 0.15**2 for each in arrivals])[:, None]
    travel_s = locator.node_times[[locator.ray(each.station, each.phase) for each in arrivals]]
    costs = []
    for factor in TIME_FACTORS:
        origins_s = times_s - factor * travel_s
        excess = (origins_s - np.median(origins_s, axis=0)) ** 2 / variance
        costs.append(2.5 * np.log1p(excess / 4).sum(axis=0).min() + np.log(factor) ** 2)
    factor = float(TIME_FACTORS[np.argmin(costs)])
    scaled = [
        replace(
            each, time_s=zero_s + (each.time_s - zero_s) / factor, uncertainty_s=each.uncertainty_s / factor
        )
        for each in arrivals
    ]
    solution = locator.locate(scaled, factor_error=FACTOR_ERROR)
    return replace(
        solution,
        time_s=round(zero_s + (solution.time_s - zero_s) * factor, 4),
        rms_s=round(solution.rms_s * factor, 4),
        residuals_s=tuple(round(each * factor, 4) for each in solution.residuals_s),
        time_factor=solution.time_factor * factor,
    )


def _chi_square(solution: Solution, arrivals: Sequence[Arrival]) -> float:
    pairs = zip(solution.residuals_s, arrivals, strict=True)
    return sum(
        5 * np.log1p(residual_s**2 / (each.uncertainty_s**2 + 0.1**2) / 4) for residual_s, each in pairs
    )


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
