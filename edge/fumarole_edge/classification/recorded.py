"""A recording's strongest event, as its stations would cut it. Training and `classify` both start here."""

import logging
import math
from collections import defaultdict
from collections.abc import Sequence

from fumarole_edge.classification.cutter import Cutter
from fumarole_edge.recording import run_recording
from fumarole_edge.settings import DetectionSettings
from fumarole_edge.station import Station
from fumarole_shared.classification.classifier import Classifier
from fumarole_shared.classification.fusion import Answer
from fumarole_shared.classification.window import Window
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Message
from fumarole_shared.packets import Packet

log = logging.getLogger(__name__)

MOVEOUT_S = 5.0
SAME_PEAK = 0.7
LATE_S = 1.5


def detected_windows(traces: Sequence[Packet], settings: DetectionSettings | None = None) -> list[Window]:
    """The window of every detection, at every station in the recording."""
    windows: list[Window] = []

    def keep(window: Window) -> list[Message]:
        windows.append(window)
        return []

    for code in sorted({trace.station for trace in traces}):
        station = Station(code, settings)
        station.add(Cutter(code, keep))
        for _ in run_recording(station, [trace for trace in traces if trace.station == code]):
            pass
    return windows


def strongest_event(windows: Sequence[Window]) -> list[Window]:
    """One window for each station that saw it. An event on many stations outweighs a bump on one."""
    events = (_at_time(windows, anchor.peak_s) for anchor in windows)
    return max(events, key=lambda event: sum(math.log(max(each.snr, 1.01)) for each in event), default=[])


def classify_event(classifier: Classifier, windows: Sequence[Window]) -> Answer | None:
    """Each station's answer, then the collector's. None if no station has one."""
    answers = []
    for window in windows:
        try:
            answers.append(classifier.classify(window))
        except FumaroleError as error:
            log.warning("%s", error)
    return classifier.event_answer(answers, classifier.joint_features(windows))


def _at_time(windows: Sequence[Window], time_s: float) -> list[Window]:
    by_station = defaultdict(list)
    for window in windows:
        if window.onset_s - MOVEOUT_S <= time_s <= window.end_s + MOVEOUT_S:
            by_station[window.station].append(window)
    return [_best_placed(candidates) for candidates in by_station.values()]


def _best_placed(windows: list[Window]) -> Window:
    """An emergent event triggers often, and noise may just before it: take the last that misses nothing."""
    least = SAME_PEAK * max(window.amplitude for window in windows)
    loud = sorted((each for each in windows if each.amplitude >= least), key=lambda each: each.onset_s)
    in_time = [each for each in loud if each.onset_s <= loud[0].rise_s + LATE_S]
    return in_time[-1] if in_time else loud[0]
