"""An event's size: ML where responses are known, else a duration magnitude, else none."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import median
from typing import Annotated

import numpy as np
from msgspec import Meta

from fumarole_collector.correlation.records import Record, detection_records
from fumarole_collector.location.locator import Locator
from fumarole_collector.refinement.draft import Draft
from fumarole_shared.arrays import Floats
from fumarole_shared.settings import Settings
from fumarole_shared.signal.response import Response, find_response, remove_response

MOST_STATIONS = 12
FEWEST_DURATIONS = 2
LEAST_SNR = 2.0
NEAREST_KM = 0.5  # the distance term has no meaning closer in
AFTER_S_WAVE_S = 1.0  # the snippet must reach this far past the S arrival
LOWEST_HZ = 0.5
WOOD_ANDERSON_HZ, WOOD_ANDERSON_DAMPING = 1.25, 0.7

Coefficient = Annotated[float, Meta(ge=-100, le=100)]


class MagnitudeSettings(Settings, frozen=True):
    """The defaults are California's: IASPEI's standard for ML, and Lee, Bennett and Meagher (1972) for Md."""

    ml_log_distance: Annotated[
        Coefficient, Meta(description="a in ML = log A + a log R + b R + c, with A in nm and R in km.")
    ] = 1.11
    ml_distance: Annotated[Coefficient, Meta(description="b in that formula.")] = 0.00189
    ml_constant: Annotated[Coefficient, Meta(description="c in that formula.")] = -2.09
    md_log_duration: Annotated[
        Coefficient, Meta(description="a in Md = a log T + b D + c, with T in seconds and D in km.")
    ] = 2.0
    md_distance: Annotated[Coefficient, Meta(description="b in that formula.")] = 0.0035
    md_constant: Annotated[Coefficient, Meta(description="c in that formula.")] = -0.87


class Magnitudes:
    """The median over the stations. The two types are never mixed."""

    def __init__(self, locator: Locator, responses: Sequence[Response], settings: MagnitudeSettings) -> None:
        self._locator, self._settings = locator, settings
        self._responses = defaultdict(list)
        for response in responses:
            self._responses[locator.site(response.station)].append(response)

    def __call__(self, draft: Draft) -> None:
        if local := self._local(draft):
            draft.magnitude, draft.magnitude_type = round(median(local), 2), "ML"
        elif by_duration := self._by_duration(draft):
            draft.magnitude, draft.magnitude_type = round(median(by_duration), 2), "Md"

    def _local(self, draft: Draft) -> list[float]:
        settings, sizes = self._settings, []
        unclipped = {station for station, summary in draft.summaries.items() if not summary.clipped}
        usable = [
            each
            for each in draft.arrivals
            if each.station in unclipped and self._locator.site(each.station) in self._responses
        ]
        for station, record in detection_records(draft.snippets, usable[: 2 * MOST_STATIONS]).items():
            if amplitude_nm := self._amplitude_nm(draft, record):
                away_km = max(NEAREST_KM, math.hypot(*self._offset_km(draft, station)))
                decay = settings.ml_log_distance * math.log10(away_km) + settings.ml_distance * away_km
                sizes.append(math.log10(amplitude_nm) + decay + settings.ml_constant)
        return sizes

    def _amplitude_nm(self, draft: Draft, record: Record) -> float | None:
        """The geometric mean of the horizontals' peaks; the vertical's on a station that has no others."""
        p_s, s_s = (self._locator.predict(draft.solution, record.station, phase) for phase in ("P", "S"))
        summary = draft.summaries[record.station]
        end_s = summary.time_s + summary.duration_s if summary.cut_short else record.end_s
        first, stop = (max(0, round((at_s - record.start_s) * record.rate_hz)) for at_s in (p_s - 0.5, end_s))
        if (
            min(end_s, record.end_s) < s_s + AFTER_S_WAVE_S
            or not record.rate_hz <= first < record.samples.shape[1]
        ):
            return None
        known, peaks_nm = self._responses[self._locator.site(record.station)], []
        for row in range(min(1, len(record.channels) - 1), len(record.channels)):
            if response := find_response(known, record.station, record.channels[row], p_s):
                swing_nm = np.abs(wood_anderson_nm(record.samples[row], record.rate_hz, response))
                if (peak_nm := swing_nm[first:stop].max()) > LEAST_SNR * np.quantile(swing_nm[:first], 0.95):
                    peaks_nm.append(peak_nm)
        return float(np.exp(np.log(peaks_nm).mean())) if peaks_nm else None

    def _by_duration(self, draft: Draft) -> list[float]:
        """A duration that was cut short is a lower bound, which counts only if it is above the median."""
        settings = self._settings
        whole: list[float] = []
        bounds: list[float] = []
        for station, summary in draft.summaries.items():
            if summary.duration_s > 0 and summary.snr >= LEAST_SNR:
                decay = settings.md_distance * math.hypot(*self._offset_km(draft, station)[:2])
                size = (
                    settings.md_log_duration * math.log10(summary.duration_s) + decay + settings.md_constant
                )
                (bounds if summary.cut_short else whole).append(size)
        if len(whole) < FEWEST_DURATIONS:
            return []
        return whole + [each for each in bounds if each > median(whole)]

    def _offset_km(self, draft: Draft, station: str) -> Floats:
        place_km = self._locator.stations_km[self._locator.ray(station, "P") // 2]
        offset_km: Floats = place_km - self._locator.position_km(draft.solution)
        return offset_km


def wood_anderson_nm(counts: Floats, rate_hz: float, response: Response) -> Floats:
    """What a Wood-Anderson seismometer with a magnification of one would draw."""
    velocity = remove_response(counts, rate_hz, response, (LOWEST_HZ, min(30.0, 0.4 * rate_hz)))
    size = 1 << len(counts).bit_length()
    s, corner = 2j * np.pi * np.fft.rfftfreq(size, 1 / rate_hz), 2 * np.pi * WOOD_ANDERSON_HZ
    drawn = np.fft.rfft(velocity, size) * s / (s**2 + 2 * WOOD_ANDERSON_DAMPING * corner * s + corner**2)
    return 1e9 * np.fft.irfft(drawn, size)[: len(counts)]
