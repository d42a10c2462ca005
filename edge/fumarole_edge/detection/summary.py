"""Follows each detection to its end, then sends its summary and its snippet."""

from dataclasses import dataclass

import numpy as np

from fumarole_edge.detection.bands import Bands
from fumarole_edge.detection.measures import frequency_index, is_clipped
from fumarole_edge.segment import Detection, Segment
from fumarole_edge.stage import Stage
from fumarole_shared.arrays import Floats
from fumarole_shared.messages import Health, Message, Summary
from fumarole_shared.rough_class import rough_class
from fumarole_shared.signal.onset import TINY
from fumarole_shared.snippets import pack_snippet

NOISE_S = 5.0
STEP_S = 2.0  # the event is over at the first step whose energy is near the noise's in every band
QUIET = 2.0
LONGEST_S = 120.0
INDEX_WINDOW_S = 7.0
SNIPPET_BEFORE_S, SNIPPET_SHORTEST_S, SNIPPET_LONGEST_S = 10.0, 10.0, 60.0


@dataclass(slots=True)
class _Followed:
    detection: Detection
    noise: Floats  # energy by band
    end: int  # how far the event is known to last
    snr: float = 0.0


class Summariser(Stage):
    def __init__(self, bands: Bands, snippet_min_snr: float) -> None:
        self._bands, self._snippet_min_snr = bands, snippet_min_snr
        self._clipped: set[str] = set()

    def begin(self, segment: Segment) -> None:
        self._seen = segment.detection_count
        self._open: list[_Followed] = []
        self._snippets: list[tuple[Detection, int]] = []  # each with the index at which it ends

    def advance(self, segment: Segment) -> list[Message]:
        if self._open or self._snippets or self._seen < segment.detection_count:
            return self._follow(segment, ending=False)
        return []

    def finish(self, segment: Segment) -> list[Message]:
        return self._follow(segment, ending=True)

    def report(self, segment: Segment, health: Health) -> None:
        health.clipped = tuple(sorted(self._clipped))
        self._clipped.clear()

    def _follow(self, segment: Segment, ending: bool) -> list[Message]:
        for detection in segment.detections_since(self._seen):
            noise = self._energy(detection.onset - segment.length(NOISE_S), detection.onset)
            self._open.append(_Followed(detection, noise, detection.onset))
        self._seen = segment.detection_count
        messages: list[Message] = []
        still_open = []
        for event in self._open:
            if (cut_short := self._extend(segment, event, ending)) is None:
                still_open.append(event)
            else:
                messages.append(self._summarise(segment, event, cut_short))
        self._open = still_open
        for detection, stop in self._snippets:
            if ending or stop <= segment.count:
                messages += _snippet(segment, detection, stop)
        self._snippets = [waiting for waiting in self._snippets if waiting[1] > segment.count]
        return messages

    def _extend(self, segment: Segment, event: _Followed, ending: bool) -> bool | None:
        """None while the event goes on; then whether it was cut short."""
        step, onset = segment.length(STEP_S), event.detection.onset
        while ending or event.end + step <= segment.count:
            later = [each.onset for each in segment.detections if each.triggered and each.onset > onset]
            limit = min(*later, segment.count, onset + segment.length(LONGEST_S))
            stop = min(event.end + step, limit)
            ratio = float((self._energy(event.end, stop) / event.noise).max())
            event.snr = max(event.snr, ratio**0.5)
            if ratio < QUIET and event.end > onset and stop > event.end:
                return False
            full, event.end = stop == event.end + step, stop
            if not full:
                return True
        return None

    def _energy(self, first: int, stop: int) -> Floats:
        energy = self._bands.energy(first, stop)[:-1]
        mean: Floats = energy.sum(axis=(1, 2)) / max(1, energy.shape[2]) + TINY
        return mean

    def _summarise(self, segment: Segment, event: _Followed, cut_short: bool) -> Summary:
        onset, end = event.detection.onset, max(event.end, event.detection.onset + 1)
        raw = segment.samples(onset, end)
        clipped = {
            name for name, row in zip(segment.channels, raw, strict=True) if event.snr > 3 and is_clipped(row)
        }
        self._clipped |= clipped
        early = self._bands.broad(onset - segment.length(1), min(end, onset + segment.length(INDEX_WINDOW_S)))
        noise = self._bands.broad(onset - segment.length(NOISE_S + 1), onset - segment.length(1))
        index = frequency_index(early, noise, segment.rate_hz)
        if event.snr >= self._snippet_min_snr or not event.detection.triggered:
            after_s = np.clip((end - onset) / segment.rate_hz + STEP_S, SNIPPET_SHORTEST_S, SNIPPET_LONGEST_S)
            self._snippets.append((event.detection, onset + segment.length(float(after_s))))
        return Summary(
            time_s=event.detection.onset_s,
            duration_s=round((end - onset) / segment.rate_hz, 2),
            amplitude=float(np.abs(self._bands.broad(onset, end)).max(initial=0)),
            snr=round(min(event.snr, 1e6), 2),
            frequency_index=None if index is None else round(index, 3),
            rough_class=rough_class(index),
            clipped=bool(clipped),
            cut_short=cut_short,
        )


def _snippet(segment: Segment, detection: Detection, stop: int) -> list[Message]:
    first = max(0, detection.onset - segment.length(SNIPPET_BEFORE_S))
    live = np.logical_or.reduce(segment.valid(detection.onset, stop), axis=1)
    if not live.any():
        return []
    channels = tuple(name for name, alive in zip(segment.channels, live, strict=True) if alive)
    samples = segment.samples(first, stop)[live]
    return [pack_snippet(segment.time_at(first), segment.rate_hz, channels, samples, detection.onset_s)]
