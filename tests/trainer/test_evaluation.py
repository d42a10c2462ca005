from dataclasses import replace

import numpy as np
import pytest

from fumarole_shared.classification.classifier import Classifier
from fumarole_shared.errors import FumaroleError
from fumarole_trainer.classifiers import learners
from fumarole_trainer.classifiers.options import Options
from fumarole_trainer.classifiers.splits import hold_out
from fumarole_trainer.classifiers.training import train
from fumarole_trainer.evaluation.comparison import compare, withhold
from fumarole_trainer.evaluation.folds import cross_validate, make_folds
from fumarole_trainer.evaluation.predictions import predict
from fumarole_trainer.evaluation.report import render
from fumarole_trainer.evaluation.strangers import unknown_shares
from fumarole_trainer.evaluation.study import run_study
from tests.support.classifiers import HERE, examples, new_events, trained, training_events

LINEAR = Options("linear")


def relabelled(events, names):
    return [replace(event, record=replace(event.record, label=names[event.label])) for event in events]


def test_a_day_and_an_event_across_midnight_stay_in_one_fold():
    events = [*training_events(), replace(training_events()[4], day="the next")]
    for seed in range(5):
        folds = make_folds(events, seed)
        assert len({(event.day, fold) for event, fold in zip(events, folds, strict=True)}) == len(
            {e.day for e in events}
        )
        assert folds[-1] == folds[4]
        assert set(folds) == set(range(5))


def test_one_day_cannot_be_cross_validated_but_can_be_calibrated():
    events = [replace(event, day="one") for event in training_events()]
    with pytest.raises(FumaroleError, match="at least 5 days"):
        make_folds(events, 0)
    assert 6 <= hold_out(events, np.ones(30, bool), 0).sum() <= 9


def test_nothing_of_a_test_fold_reaches_its_model():
    honest, folds = examples("linear"), make_folds(training_events(), 0)
    in_first = (folds[honest.event] == 0)[:, None].astype(np.float32)
    spoilt = replace(honest, features=honest.features + 9 * in_first, shapes=honest.shapes + 9 * in_first)
    first, second = (cross_validate(each, LINEAR, folds, 0).parts for each in (honest, spoilt))
    assert first[0].meta == second[0].meta and first[1].meta != second[1].meta
    assert all(np.array_equal(array, second[0].arrays[name]) for name, array in first[0].arrays.items())


def test_a_missed_event_counts_as_wrong():
    found = examples("linear")
    predictions = predict(Classifier(trained("linear").part), found.where(found.event > 2), np.ones(30, bool))
    assert (predictions.events.accuracy(), predictions.stations.accuracy()) == (0.9, 1)


def test_the_comparison_uses_only_events_new_to_the_deployed_model():
    events, good = [*training_events(), *new_events()], trained("linear").part
    withheld = withhold(events, good, 0)
    assert not withheld[:30].any() and withheld[30:].sum() == 3
    assert "too few of these events are new" in compare(good, good, [])
    muddled = relabelled(training_events(), {"EX": "LP", "LP": "VT", "VT": "EX"})
    bad = train(replace(examples("linear"), events=muddled), LINEAR).part
    assert compare(good, bad, new_events()).endswith("the new one is better")
    assert compare(bad, good, new_events()).endswith("the new one is worse")
    assert compare(good, bad, new_events()[:3]).endswith("too close to call")


def test_the_report_stands_alone_and_keeps_labels_as_text(monkeypatch):
    monkeypatch.setattr(learners, "TREES", 5)
    monkeypatch.setattr(learners, "LAYERS", (5,))
    events = relabelled(training_events()[:18], {"EX": "<script>", "LP": r"$\frac$", "VT": "=1+1"})
    study = run_study(events, [LINEAR, Options("mncc"), Options("emd-svm")], HERE)
    page = render(study, "<b>.csv")
    assert "<script>" not in page and "&lt;script&gt;" in page and "<b>" not in page
    assert (
        page.count("src=") == page.count('src="data:image/png') == 4 and "http" not in page.split("<img")[0]
    )
    assert "emd-svm modes=false" in page and "mncc approach=1" in page


def test_noise_and_spikes_are_unknown_and_good_events_are_not():
    found, folds = examples("linear"), make_folds(training_events(), 0)
    shares = unknown_shares(found, cross_validate(found, LINEAR, folds, 0), folds, 0)
    assert shares["noise"]["one_station"] > 0.9 and shares["spikes"]["one_station"] > 0.9
    assert shares["good events"]["one_station"] < 0.2
