"""Sends the classifier's answer for each detection."""

import logging

from fumarole_edge.classification.cutter import Cutter
from fumarole_edge.segment import Segment
from fumarole_edge.stage import Stage
from fumarole_shared.bundle import Part
from fumarole_shared.classification.classifier import Classifier, load_classifier
from fumarole_shared.classification.litert import NoRuntime
from fumarole_shared.classification.window import Window
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Classification, Health, Message

log = logging.getLogger(__name__)


def load(part: Part, station: str, version: str) -> Stage:
    """Refuses a damaged part. One that only cannot serve here leaves the rest of the bundle running."""
    try:
        classifier = load_classifier(part)
    except NoRuntime as error:
        return _Excused(station, str(error))
    if not classifier.knows(station):
        return _Excused(station, "the classifier has no templates for this station")
    return ClassifierStage(classifier, station, version)


class ClassifierStage(Cutter):
    def __init__(self, classifier: Classifier, station: str, version: str) -> None:
        super().__init__(station, self._classify)
        self._classifier, self._version = classifier, version
        self._trouble: str | None = None
        self._logged: set[str] = set()

    def report(self, segment: Segment, health: Health) -> None:
        if self._trouble:
            health.notes += (self._trouble,)
            self._trouble = None

    def _classify(self, window: Window) -> list[Message]:
        try:
            answer = self._classifier.classify(window)
        except FumaroleError as error:
            self._note(window, f"not classified: {error}")
            return []
        if window.rate_hz < (least_hz := self._classifier.card.least_rate_hz):
            self._note(
                window, f"the classifier needs {least_hz:.0f} Hz: at {window.rate_hz:g} Hz all is unknown"
            )
        probabilities = {name: round(share, 4) for name, share in answer.probabilities.items()}
        return [Classification(window.onset_s, probabilities, answer.unknown, self._version)]

    def _note(self, window: Window, trouble: str) -> None:
        self._trouble = trouble
        if trouble not in self._logged:
            self._logged.add(trouble)
            log.warning("%s: %s", window.station, trouble)


class _Excused(Stage):
    """Says in every minute's health why nothing is classified."""

    def __init__(self, station: str, reason: str) -> None:
        self._note = f"not classifying: {reason}"
        log.warning("%s: %s", station, self._note)

    def report(self, segment: Segment, health: Health) -> None:
        health.notes += (self._note,)
