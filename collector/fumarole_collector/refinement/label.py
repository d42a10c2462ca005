"""An event's label, from its stations' answers."""

from fumarole_collector.refinement.draft import Draft
from fumarole_shared.bundle import Part
from fumarole_shared.classification.classifier import load_classifier, read_card
from fumarole_shared.classification.fusion import Answer, fuse
from fumarole_shared.classification.window import Window, cut_window
from fumarole_shared.messages import Snippet
from fumarole_shared.network import bare_name
from fumarole_shared.snippets import unpack_snippet


class Labeller:
    """With a classifier that has a joint model, the features of several stations' snippets are joined too."""

    def __init__(self, part: Part | None = None) -> None:
        self._classifier = load_classifier(part) if part and read_card(part).joint_stations else None

    def __call__(self, draft: Draft) -> None:
        answers = [
            Answer(each.probabilities, each.unknown) for _, each in sorted(draft.classifications.items())
        ]
        if self._classifier:
            windows = _snippet_windows(draft, self._classifier.card.joint_stations)
            answer = self._classifier.event_answer(answers, self._classifier.joint_features(windows))
        else:
            answer = fuse(answers)
        if answer:
            draft.label = "unknown" if answer.unknown else answer.label
            draft.label_probability = 0.0 if answer.unknown else round(answer.probability, 4)


def _snippet_windows(draft: Draft, wanted: tuple[str, ...]) -> list[Window]:
    onsets = {(arrival.station, arrival.detection_s) for arrival in draft.arrivals}
    found = (
        _window(station, snippet, snippet.detection_s)
        for station, snippets in draft.snippets.items()
        for snippet in reversed(snippets)  # of a station's two detections, the earlier has the last word
        if bare_name(station) in wanted and snippet.detection_s and (station, snippet.detection_s) in onsets
    )
    return [window for window in found if window]


def _window(station: str, snippet: Snippet, onset_s: float) -> Window | None:
    onset = max(0, round((onset_s - snippet.time_s) * snippet.rate_hz))
    return cut_window(station, snippet.channels, snippet.rate_hz, unpack_snippet(snippet), onset, onset_s)
