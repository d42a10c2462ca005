"""A gapless stretch of the feed, and what the stages know about it."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from fumarole_shared.arrays import Floats, Mask
from fumarole_shared.signal.ring import Ring

BLOCK_S = 0.5
HISTORY_S = 180.0


@dataclass(slots=True)
class Detection:
    """One event at one station."""

    onset_s: float
    onset: int  # sample index in the segment
    triggered: bool = True  # False when only a template found it


class Segment:
    """The last `HISTORY_S` of samples, indexed from the segment's start. Row 0 is the vertical."""

    def __init__(self, channels: tuple[str, ...], rate_hz: float, start_s: float) -> None:
        self.channels = channels  # one or three
        self.rate_hz = rate_hz
        self.block = round(BLOCK_S * rate_hz)
        self.clock_ok = True
        self.live: Mask = np.ones(len(channels), bool)  # channels that move, in the newest block
        self.detections: deque[Detection] = deque(maxlen=256)  # the latest, in the order found
        self.detection_count = 0
        self._start_s = start_s
        self._samples = Ring((len(channels),), self.length(HISTORY_S))
        self._valid = Ring((len(channels),), self.length(HISTORY_S), bool)

    @property
    def count(self) -> int:
        """How many samples have come."""
        return self._samples.count

    def length(self, duration_s: float) -> int:
        return round(duration_s * self.rate_hz)

    def time_at(self, index: float) -> float:
        return self._start_s + index / self.rate_hz

    def index_at(self, time_s: float) -> int:
        return round((time_s - self._start_s) * self.rate_hz)

    def samples(self, first: int, stop: int) -> Floats:
        """Raw counts, cut to what is held; always finite. A view: copy it to keep it."""
        return self._samples.window(first, stop)

    def valid(self, first: int, stop: int) -> Mask:
        """False where a sample was missing, flat or a spike, and has been filled in."""
        return self._valid.window(first, stop)

    def append(self, start_s: float, samples: Floats, valid: Mask) -> None:
        if abs(start_s - self.time_at(self.count)) > 0.05 / self.rate_hz:
            self._start_s = start_s - self.count / self.rate_hz  # follow the digitizer's clock
        self._samples.append(samples)
        self._valid.append(valid)
        self.live = np.logical_or.reduce(valid, axis=1)

    def open_detection(self, onset: float, triggered: bool = True) -> Detection:
        detection = Detection(round(self.time_at(onset), 4), round(onset), triggered)
        self.detections.append(detection)
        self.detection_count += 1
        return detection

    def detections_since(self, seen: int) -> list[Detection]:
        """Those opened since `detection_count` was `seen`."""
        return list(self.detections)[seen - self.detection_count :] if seen < self.detection_count else []
