"""Waveform evidence for events with vague picks: GCC delays where coherent, else envelopes."""

from dataclasses import replace
from statistics import median
from typing import Annotated

import numpy as np
from msgspec import Meta

from fumarole_collector.correlation import gcc
from fumarole_collector.correlation.records import detection_records
from fumarole_collector.correlation.source import locate_snippets
from fumarole_collector.location.locator import FEWEST_STATIONS, Locator
from fumarole_collector.location.solution import Arrival, Delay, Solution
from fumarole_collector.refinement.draft import Draft
from fumarole_shared.settings import Settings
from fumarole_shared.signal import denoise as denoising

MOST_STATIONS = 8
BEFORE_S, AFTER_S = 1.0, 5.0  # the window around each P pick
VAGUE_S = 0.06  # sharper picks are as good as any delay
LONGEST_SHIFT_S = 1.5
EMERGENT_RMS_S = 0.3
EMERGENT_INDEX = -0.3  # frequency index


class CorrelationSettings(Settings, frozen=True):
    weighting: Annotated[gcc.Weighting, Meta(description="The weight of the cross-correlation.")] = "ml"
    denoise: Annotated[denoising.Method | None, Meta(description="Denoise the snippets ahead of GCC.")] = None
    enabled: Annotated[bool, Meta(description="Whether waveforms may improve on vague picks.")] = True


class WaveformEvidence:
    def __init__(self, locator: Locator, settings: CorrelationSettings) -> None:
        self._locator, self._settings = locator, settings

    def __call__(self, draft: Draft) -> None:
        if draft.reviewed or not self._settings.enabled:
            return
        picks = [each for each in draft.arrivals if each.phase == "P"][:MOST_STATIONS]
        if _is_vague(draft, picks) and (delays := self._delays(draft, picks)):
            draft.solution = self._locator.locate(draft.arrivals, delays)
        elif _is_emergent(draft) and (solution := self._by_envelope(draft)):
            draft.solution = solution

    def _delays(self, draft: Draft, picks: list[Arrival]) -> list[Delay]:
        """Each station's after the clearest: more pairs would count the same evidence again."""
        times_s = {each.station: each.time_s for each in picks}
        records = [
            record.denoised(self._settings.denoise)
            for station, record in detection_records(draft.snippets, picks).items()
            if record.covers(times_s[station] - BEFORE_S, times_s[station] + AFTER_S)
        ]
        if len(records) < FEWEST_STATIONS:
            return []
        spectra = [
            gcc.window_spectra(each, times_s[each.station] - BEFORE_S, BEFORE_S + AFTER_S) for each in records
        ]
        limits_s = np.full((len(records), len(records)), LONGEST_SHIFT_S)
        if (alignment := gcc.aligned(spectra, limits_s, self._settings.weighting)) is None:
            return []
        stations = [records[member].station for member in alignment.members]
        timed = sorted(
            zip(alignment.uncertainty_s.tolist(), stations, alignment.times_s.tolist(), strict=True)
        )
        _, first, first_shift_s = timed[0]
        return [
            Delay(first, station, "P", times_s[station] + shift_s - times_s[first] - first_shift_s, sigma_s)
            for sigma_s, station, shift_s in timed[1:]
        ]

    def _by_envelope(self, draft: Draft) -> Solution | None:
        """Only if it is better constrained. The picks still give the origin time."""
        records = detection_records(draft.snippets, draft.arrivals[: 2 * MOST_STATIONS])
        source = locate_snippets(self._locator, list(records.values()))
        if source is None or source.solution.quality == "poor":
            return None
        if source.solution.major_km >= draft.solution.major_km:
            return None
        solution = replace(source.solution, time_s=0.0, time_factor=1.0)
        origins_s = [
            each.time_s - self._locator.predict(solution, each.station, each.phase) for each in draft.arrivals
        ]
        time_s = round(median(origins_s), 4)
        return replace(
            solution, time_s=time_s, residuals_s=tuple(round(each - time_s, 4) for each in origins_s)
        )


def _is_vague(draft: Draft, picks: list[Arrival]) -> bool:
    """By their own account, or by their misfit: a picker is too sure of a slow onset."""
    if len(picks) < FEWEST_STATIONS:
        return False
    misfit_s = draft.solution.rms_s if _is_low_frequency(draft) else 0.0
    return max(misfit_s, median(each.uncertainty_s for each in picks)) > VAGUE_S


def _is_emergent(draft: Draft) -> bool:
    doubtful = draft.solution.quality == "poor" or draft.solution.rms_s > EMERGENT_RMS_S
    return doubtful and _is_low_frequency(draft)


def _is_low_frequency(draft: Draft) -> bool:
    indices = [each.frequency_index for each in draft.summaries.values() if each.frequency_index is not None]
    return bool(indices) and median(indices) < EMERGENT_INDEX
