"""Each method's parts against a reference, and each whole on simulated events that it has not seen."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

from fumarole_edge.classification.recorded import classify_event
from fumarole_shared.bundle import Bundle, parse_bundle
from fumarole_shared.classification.classifier import load_classifier
from fumarole_shared.classification.heads import Head, softmax
from fumarole_shared.errors import FumaroleError
from fumarole_trainer.classifiers import autoencoder, learners, linear
from fumarole_trainer.classifiers.banks import choose_templates, fit_banks
from fumarole_trainer.classifiers.calibration import fit_temperature
from fumarole_trainer.classifiers.examples import learnable, make_examples
from fumarole_trainer.classifiers.options import METHODS, Options, parse_options
from fumarole_trainer.classifiers.training import train
from fumarole_trainer.evaluation.ablations import narrowed
from tests.support.classifiers import HERE, bundle, examples, new_events, trained, training_events


def blobs(classes):
    rng = np.random.default_rng(0)
    labels = rng.choice(classes, 200)
    return (rng.normal(size=(200, 6)) + 2 * np.eye(6)[labels]).astype(np.float32), labels


@pytest.mark.parametrize("method", METHODS)
def test_a_stored_bundle_sorts_new_events(method):
    classifier = load_classifier(parse_bundle(bundle(method).to_bytes()).parts["classifier"])
    right = [classify_event(classifier, event.windows).label == event.label for event in new_events()]
    assert np.mean(right) >= (0.6 if method == "mncc" else 0.8)


def test_a_seed_repeats_the_default_model_which_is_small():
    again = train(make_examples(training_events(), Options(), HERE), Options()).part
    assert Bundle({"classifier": again}).to_bytes() == bundle("default").to_bytes()
    assert len(bundle("default").to_bytes()) < 200_000


@pytest.mark.parametrize("classes", [(0, 1, 2, 3), (0, 1), (0, 2, 3), (1, 3)])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_plain_arrays_answer_as_scikit_learn_does(classes):
    inputs, labels = blobs(classes)
    mlp = MLPClassifier((8, 5), max_iter=30, random_state=0).fit(inputs, labels)
    found = softmax(Head(learners.mlp_arrays(mlp, 4))(inputs, []))
    np.testing.assert_allclose(found[:, classes], mlp.predict_proba(inputs), atol=1e-4)
    forest = RandomForestClassifier(15, random_state=0).fit(inputs[:100], labels[:100])
    found = np.exp(Head(learners.forest_arrays(forest, 4))(inputs, [])) - 0.01
    np.testing.assert_allclose(found[:, classes], forest.predict_proba(inputs), atol=1e-6)
    svm = SVC(gamma=0.1).fit(inputs, labels)
    assert (
        np.mean(Head(learners.svm_arrays(svm, 4))(inputs, []).argmax(axis=1) == svm.predict(inputs)) >= 0.98
    )


def test_the_linear_models_agree_with_scikit_learn():
    inputs, labels = blobs((0, 1, 2))
    inputs -= inputs.mean(axis=0)
    reference = LogisticRegression(C=1 / (linear.RIDGE * len(inputs))).fit(inputs, labels)
    found = softmax(Head(linear.fit_logistic(inputs, labels, 3))(inputs, []))
    np.testing.assert_allclose(found, reference.predict_proba(inputs), atol=0.03)
    said = Head(linear.fit_discriminant(inputs, labels, 3))(inputs, []).argmax(axis=1)
    assert np.mean(said == reference.predict(inputs)) > 0.95


def test_the_temperature_undoes_a_known_overconfidence():
    rng = np.random.default_rng(0)
    scores = rng.normal(0, 2, (4000, 3))
    labels = (scores + rng.gumbel(size=scores.shape)).argmax(axis=1)  # drawn from softmax(scores)
    assert fit_temperature(5 * scores, labels, 4000) == pytest.approx(5, rel=0.1)


def test_pretraining_finds_the_hidden_structure():
    torch.manual_seed(0)
    causes = torch.rand(2000, 2)
    rows = torch.cat([(4 * (causes - 0.5) @ torch.randn(2, 30)).sigmoid(), torch.rand(2000, 30) * 0.6], dim=1)

    def unexplained(layer):
        codes = torch.cat([layer(rows).sigmoid().detach(), torch.ones(2000, 1)], dim=1)
        return (codes @ torch.linalg.lstsq(codes, causes).solution - causes).var()

    assert unexplained(autoencoder.pretrained_layer(rows, 3)) < 0.3 * unexplained(torch.nn.Linear(60, 3))


def test_the_search_takes_the_size_that_can_learn(monkeypatch):
    monkeypatch.setattr(autoencoder, "SEARCHED", [(1,), (30,)])
    inputs, labels = blobs((0, 1, 2, 3))
    assert autoencoder.search_widths(inputs.clip(0, 4) / 4, labels, 4, np.arange(200) < 60, 0) == (30,)


def test_the_three_approaches_choose_as_the_paper_says():
    matrix = np.full((40, 40), 0.5)
    matrix[0] = np.resize([0.95, 0.55], 40)  # the highest mean, but uneven
    matrix[1:30] = 0.6 + 0.001 * np.arange(1, 30)[:, None] * np.resize([1, -1], 40)
    assert [list(choose_templates(matrix, approach)) for approach in (1, 2, 3)] == [[0], [1], [1, 2, 3, 4, 5]]


def test_a_drifting_record_is_no_template():
    found = examples("mncc")
    ramps = [np.linspace(0, 50 * each.amplitude, each.samples.shape[1]) for each in found.windows]
    windows = [
        replace(each, samples=each.samples + ramp * each.station.endswith("MOT"))
        for each, ramp in zip(found.windows, ramps, strict=True)
    ]
    assert set(fit_banks(found, 3, 0)["owners"]) == {"MOT", "LAV"}
    assert set(fit_banks(replace(found, windows=windows), 3, 0)["owners"]) == {"LAV"}


@pytest.mark.parametrize("switch", ["horizontals=false", "domain=cepstrum"])
def test_an_ablation_uses_the_features_that_training_would(switch):
    options = parse_options("emd-svm", [switch])
    wanted, found = (
        make_examples(training_events()[:2], options, HERE),
        narrowed(examples("emd-svm"), options),
    )
    assert found.recipe == wanted.recipe
    np.testing.assert_allclose(found.features[: len(wanted.features)], wanted.features, atol=1e-4)


def test_the_bundle_says_where_its_data_came_from():
    provenance = trained("linear").part.meta["provenance"]
    assert provenance["events"] == {"EX": 10, "LP": 10, "VT": 10}
    assert provenance["stations"] == ["XX.LAV", "XX.MOT"]


def test_a_rare_class_is_left_out_and_one_class_is_refused(caplog):
    events = [event for n, event in enumerate(training_events()) if event.label != "EX" or n < 6]
    assert {event.label for event in learnable(events, "labels.csv")} == {"LP", "VT"}
    assert "class EX has only 2 detected events: left out" in caplog.text
    with pytest.raises(FumaroleError, match=r"labels\.csv: training needs 2 .* found LP 10, EX 2"):
        learnable([event for event in events if event.label != "VT"], "labels.csv")


@pytest.mark.parametrize(
    ("method", "option", "message"),
    [
        ("svm", "", "no method 'svm'"),
        ("mncc", "learner=lda", "mncc has no option 'learner': it has denoise, approach"),
        ("mncc", "approach=4", "takes 1, 2, 3, not '4'"),
        ("autoencoder", "search", "takes true, false"),
    ],
)
def test_a_wrong_option_lists_the_right_ones(method, option, message):
    with pytest.raises(FumaroleError, match=message):
        parse_options(method, [option])
