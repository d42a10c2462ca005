"""One station's samples, and windows of them on a grid that all stations share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fumarole_collector.location.solution import Arrival
from fumarole_shared.arrays import Floats, Mask
from fumarole_shared.messages import Snippet
from fumarole_shared.signal import envelope
from fumarole_shared.signal.denoise import Method, denoise
from fumarole_shared.snippets import unpack_snippet


@dataclass(frozen=True)
class Record:
    station: str
    start_s: float
    rate_hz: float
    channels: tuple[str, ...]  # the vertical first
    samples: Floats  # one row a channel, always finite
    valid: Mask | None = None  # False where a gap has been filled in

    @classmethod
    def from_snippet(cls, station: str, snippet: Snippet) -> "Record":
        return cls(station, snippet.time_s, snippet.rate_hz, snippet.channels, unpack_snippet(snippet))

    @property
    def end_s(self) -> float:
        return float(self.start_s + self.samples.shape[1] / self.rate_hz)

    def cut(self, start_s: float, end_s: float) -> "Record":
        """As much of that time as there is."""
        first, stop = (max(0, round((at - self.start_s) * self.rate_hz)) for at in (start_s, end_s))
        valid = None if self.valid is None else self.valid[first:stop]
        start_s = self.start_s + first / self.rate_hz
        return Record(self.station, start_s, self.rate_hz, self.channels, self.samples[:, first:stop], valid)

    def covers(self, start_s: float, end_s: float, share: float = 0.8) -> bool:
        """Whether there are samples for this share of that time, and they move."""
        part = self.cut(start_s, end_s)
        count = part.samples.shape[1] if part.valid is None else int(part.valid.sum())
        return count >= max(2, share * (end_s - start_s) * self.rate_hz) and bool(np.ptp(part.samples))

    def denoised(self, method: Method | None) -> "Record":
        return replace(self, samples=denoise(self.samples, self.rate_hz, method)) if method else self

    def resampled(self, times_s: Floats, band_hz: tuple[float, float]) -> Floats:
        """Band-passed with no delay; zero where there are no samples."""
        part = self.cut(times_s[0] - envelope.EDGE_S, times_s[-1] + envelope.EDGE_S)
        count = part.samples.shape[1]
        size = 1 << (count + round(envelope.EDGE_S * self.rate_hz)).bit_length()
        finer = int(np.ceil(12 * band_hz[1] / self.rate_hz))  # enough for straight lines between samples
        spectra = np.fft.rfft(envelope.without_ends(part.samples), size)
        spectra *= finer * envelope.band_gain(np.fft.rfftfreq(size, 1 / self.rate_hz), band_hz)
        rows = np.fft.irfft(spectra, finer * size)[:, : finer * count]
        at = (times_s - part.start_s) * self.rate_hz * finer
        return np.array([np.interp(at, np.arange(len(row)), row, 0, 0) for row in rows])

    def envelope(self, times_s: Floats) -> Floats:
        """NaN where there are no samples."""
        part = self.cut(times_s[0] - envelope.EDGE_S, times_s[-1] + envelope.EDGE_S)
        if part.samples.shape[1] < 2 or not np.ptp(part.samples, axis=1).any():
            return np.full(len(times_s), np.nan)
        levels = envelope.envelope(part.samples, part.start_s, self.rate_hz, times_s)
        if part.valid is not None:
            at = (times_s - part.start_s) * self.rate_hz
            levels[np.interp(at, np.arange(len(part.valid)), part.valid) < 1] = np.nan
        return levels


def detection_records(
    snippets: Mapping[str, Sequence[Snippet]], arrivals: Iterable[Arrival]
) -> dict[str, Record]:
    """The snippet of each arrival's own detection, by station, in the arrivals' order.

    Snippets that were asked for are left out: which of them exist depends on the order that reports came in.
    """
    records = {}
    for arrival in arrivals:
        own = [each for each in snippets.get(arrival.station, ()) if each.detection_s == arrival.detection_s]
        if own and arrival.detection_s is not None and arrival.station not in records:
            records[arrival.station] = Record.from_snippet(arrival.station, own[0])
    return records
