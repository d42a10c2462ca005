"""Follows each detection until its window is complete."""

from collections.abc import Callable

from fumarole_edge.segment import Detection, Segment
from fumarole_edge.stage import Stage
from fumarole_shared.classification.window import BEFORE_S, QUIET_S, SHORTEST_S, Window, cut_window
from fumarole_shared.messages import Message


class Cutter(Stage):
    """Hands each window to `receive`, whose messages it sends."""

    def __init__(self, station: str, receive: Callable[[Window], list[Message]]) -> None:
        self._station, self._receive = station, receive

    def begin(self, segment: Segment) -> None:
        self._seen = segment.detection_count
        self._waiting: list[
            tuple[Detection, int]
        ] = []  # each with the earliest index at which it can be final

    def advance(self, segment: Segment) -> list[Message]:
        if self._waiting or self._seen < segment.detection_count:
            return self._follow(segment, ending=False)
        return []

    def finish(self, segment: Segment) -> list[Message]:
        return self._follow(segment, ending=True)

    def _follow(self, segment: Segment, ending: bool) -> list[Message]:
        for detection in segment.detections_since(self._seen):
            self._waiting.append((detection, _final_at(segment, detection, SHORTEST_S)))
        self._seen = segment.detection_count
        messages: list[Message] = []
        waiting, self._waiting = self._waiting, []
        for detection, due in waiting:
            if ending or due <= segment.count:
                window = _cut(self._station, segment, detection)
                due = _final_at(segment, detection, window.duration_s if window else 0)
                if ending or due <= segment.count:
                    messages += self._receive(window) if window else []
                    continue
            self._waiting.append((detection, due))
        return messages


def _cut(station: str, segment: Segment, detection: Detection) -> Window | None:
    samples = segment.samples(detection.onset - segment.length(BEFORE_S + 1), segment.count)
    onset = detection.onset - (segment.count - samples.shape[1])
    return cut_window(station, segment.channels, segment.rate_hz, samples, onset, detection.onset_s)


def _final_at(segment: Segment, detection: Detection, duration_s: float) -> int:
    return detection.onset + segment.length(duration_s + QUIET_S) + segment.block
