import pytest

from fumarole_collector.location.solution import Arrival
from fumarole_collector.refinement.draft import Draft
from fumarole_collector.refinement.label import Labeller
from fumarole_edge.recording import run_recording
from fumarole_edge.station import Station
from fumarole_shared.messages import Classification, Snippet
from tests.support.classifiers import recordings, trained


def said(lp, unknown=False):
    return Classification(0.0, {"EX": 0.0, "LP": lp, "VT": 1 - lp}, unknown, "v1")


def labelled(classifications, part=None, snippets=()):
    arrivals = [Arrival(code, "P", each.detection_s, detection_s=each.detection_s) for code, each in snippets]
    by_station = {code: [each] for code, each in snippets}
    draft = Draft(arrivals, None, {}, classifications, {}, by_station, label="rough")
    Labeller(part)(draft)
    return draft.label, draft.label_probability


def first_snippet(code, traces):
    messages = run_recording(Station(code), [trace for trace in traces if trace.station == code])
    return code, next(message for message in messages if isinstance(message, Snippet))


def test_the_stations_answers_are_fused():
    assert labelled({}) == ("rough", None)
    assert labelled({"A": said(0.8), "B": said(0.8)}) == ("LP", pytest.approx(0.8))
    assert labelled({"A": said(0.9), "B": said(0.4), "C": said(0.4)})[0] == "LP"
    assert labelled({"A": said(0.9), "B": said(0.9, True), "C": said(0.9, True)}) == ("unknown", 0)


def test_snippets_are_joined_and_without_one_the_answers_are_fused():
    label, traces = recordings(4, seed=1)[2]
    snippets = [first_snippet(code, traces) for code in ("XX.MOT", "XX.LAV")]
    misled, part = {"XX.MOT": said(0.55), "XX.LAV": said(0.55)}, trained("emd-svm").part
    assert labelled(misled, part, snippets)[0] == label == "VT"
    assert labelled(misled, part, snippets[:1])[0] == "LP"
