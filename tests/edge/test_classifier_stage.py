import sys
from dataclasses import replace

import numpy as np
import pytest

from fumarole._simulation import SITES, START_S, random_event
from fumarole_edge.classification.recorded import detected_windows, strongest_event
from fumarole_edge.recording import run_recording
from fumarole_edge.station import Station
from fumarole_shared.bundle import Bundle, Part
from fumarole_shared.classification.classifier import load_classifier
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Classification, Health, Summary
from tests.support.classifiers import CLASSES, SIMULATION, bundle, new_events, trained

ONE_STATION = replace(SIMULATION, sites=SITES[:1])
EVENTS = [
    random_event(np.random.default_rng(n), label, START_S + 30 + 80 * n) for n, label in enumerate(CLASSES)
]


def run(loaded, simulation=ONE_STATION, packet_s=20.0):
    station = Station(simulation.sites[0].code, bundle=loaded)
    return list(run_recording(station, simulation.record(EVENTS, 270), packet_s))


def of(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


def labels(messages):
    """The answer for each event's first detection."""
    firsts = [
        min(of(Classification, messages), key=lambda each: abs(each.time_s - event.time_s))
        for event in EVENTS
    ]
    return tuple(
        "unknown" if each.unknown else max(each.probabilities, key=each.probabilities.get) for each in firsts
    )


def notes(messages):
    return " ".join(note for health in of(Health, messages) for note in health.notes)


def test_every_detection_is_classified_whatever_the_packets():
    messages = run(bundle("default"))
    assert labels(messages) == CLASSES
    assert {each.time_s for each in of(Classification, messages)} == {
        each.time_s for each in of(Summary, messages)
    }
    assert {each.bundle for each in of(Classification, messages)} == {bundle("default").version}
    assert of(Classification, run(bundle("default"), packet_s=0.23)) == of(Classification, messages)


def test_a_file_gets_the_live_answer_however_long_its_quiet_end():
    live = of(Classification, run(bundle("default")))[0]
    classifier = load_classifier(trained("default").part)
    (whole,) = strongest_event(detected_windows(ONE_STATION.record(EVENTS[:1], 200)))
    for quiet_s in (1, 4, 20):
        (window,) = strongest_event(
            detected_windows(ONE_STATION.record(EVENTS[:1], whole.end_s - START_S + quiet_s))
        )
        assert classifier.classify(window).probabilities == pytest.approx(live.probabilities, abs=1e-4)


def test_the_strongest_event_is_the_networks_and_not_one_stations_bump():
    event, other = new_events()[0].windows, new_events()[1].windows
    bump = replace(other[0], snr=1.5 * max(each.snr for each in event), amplitude=1e9)
    assert [each.onset_s for each in strongest_event([bump, *event])] == [each.onset_s for each in event]


@pytest.mark.parametrize("change", [{"channels": ("EHZ",)}, {"sites": SITES[3:4]}, {"rate_hz": 125}])
def test_the_default_model_serves_a_station_unlike_its_own(change):
    found = labels(run(bundle("default"), replace(ONE_STATION, **change)))
    assert sum(said == true for said, true in zip(found, CLASSES, strict=True)) >= 2


def test_too_slow_a_sensor_answers_unknown_and_says_why():
    messages = run(bundle("linear"), replace(ONE_STATION, rate_hz=20))
    assert labels(messages) == ("unknown",) * 3
    assert "the classifier needs 40 Hz" in notes(messages)


def test_a_station_with_no_templates_says_so():
    messages = run(bundle("mncc"), replace(ONE_STATION, sites=SITES[3:4]))
    assert of(Summary, messages) and not of(Classification, messages)
    assert "no templates for this station" in notes(messages)


def test_with_no_runtime_everything_else_runs(monkeypatch):
    loaded = bundle("default")
    monkeypatch.setitem(sys.modules, "ai_edge_litert", None)
    monkeypatch.setitem(sys.modules, "tflite_runtime", None)
    messages = run(loaded)
    assert of(Summary, messages) and not of(Classification, messages)
    assert "needs ai-edge-litert or tflite-runtime" in notes(messages)


@pytest.mark.parametrize(
    ("meta", "array", "change", "message"),
    [
        ({"format": 2}, "head/mean", np.copy, "format 2 needs a newer Fumarole"),
        ({"classes": ["LP", "VT"]}, "head/mean", np.copy, "damaged"),
        ({}, "head/scale", np.negative, "fails its self-test"),
        ({}, "head/mean", lambda values: values[:-1], "damaged"),
        ({}, "head/tflite", lambda values: values[:500], "does not load"),
    ],
)
def test_a_damaged_or_newer_part_is_refused(meta, array, change, message):
    part = trained("default").part
    damaged = Part(part.meta | meta, part.arrays | {array: change(part.arrays[array])})
    with pytest.raises(FumaroleError, match=message):
        Station("XX.MOT", bundle=Bundle({"classifier": damaged}))
