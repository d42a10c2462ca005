import numpy as np
import pytest
from sklearn import metrics as reference

from fumarole_trainer.evaluation import metrics


def close(values):
    return pytest.approx(values, abs=5e-5)


def test_atmani_figure_7():
    matrix = np.array([[1194, 16, 20], [60, 472, 0], [56, 2, 284]])
    assert metrics.accuracy(matrix) == close(0.9268)
    assert metrics.per_class(matrix)["sensitivity"] == close([0.9115, 0.9633, 0.9342])
    assert metrics.per_class(matrix)["precision"] == close([0.9707, 0.8872, 0.8304])


def test_firoozabadi_table_3():
    matrix = np.array([[40, 0, 2], [0, 14, 0], [2, 0, 18]])
    assert round(metrics.kappa(matrix), 3) == 0.911
    assert metrics.per_class(matrix)["accuracy"] == close([0.9474, 1, 0.9474])
    assert metrics.per_class(matrix)["error"] == close([4 / 76, 0, 4 / 76])
    assert metrics.per_class(matrix)["specificity"] == close([32 / 34, 1, 54 / 56])


def test_lara_table_3():
    rows = "208 3 0 5 3 / 1 232 0 17 3 / 0 0 176 2 4 / 21 0 0 205 21 / 10 5 2 11 209"
    matrix = np.array([row.split() for row in rows.split("/")], int)
    assert metrics.accuracy(matrix) == close(0.9051)
    assert metrics.per_class(matrix)["sensitivity"][3] == close(0.8542)


def test_no_answer_counts_as_wrong_as_in_scikit_learn():
    rng = np.random.default_rng(0)
    true = rng.integers(4, size=300)
    said = np.where(rng.random(300) < 0.6, true, rng.integers(-1, 4, size=300))
    matrix = metrics.confusion(said, true, 4)
    assert metrics.accuracy(matrix) == close(reference.accuracy_score(true, said))
    assert metrics.kappa(matrix) == close(reference.cohen_kappa_score(true, said))
    assert metrics.macro_f1(matrix) == close(reference.f1_score(true, said, labels=range(4), average="macro"))


def test_the_interval_is_binomial_for_lone_events_and_wider_when_a_day_errs_together():
    lone = np.array([[[n % 5 > 0, 0], [n % 5 == 0, 0]] for n in range(400)], int)
    assert metrics.interval(metrics.accuracy, lone) == pytest.approx([0.8 - 0.039, 0.8 + 0.039], abs=0.008)
    assert np.ptp(metrics.interval(metrics.accuracy, 10 * lone[:40])) == pytest.approx(0.248, abs=0.04)


def test_calibration_error():
    stated, right = np.repeat([0.55, 0.95], 100), np.repeat([1, 0, 1, 0], [55, 45, 75, 25])
    assert metrics.calibration_error(stated, right) == close(0.1)
