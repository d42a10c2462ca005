"""The scikit-learn models of Lara et al. (2020), turned into plain arrays."""

import itertools
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

from fumarole_shared.arrays import Floats, Ints
from fumarole_shared.classification.heads import Arrays
from fumarole_trainer.classifiers.linear import dense_arrays

GAMMA, PENALTY = 0.002, 10.0
LAYERS = (100, 50)
TREES, MOST_LEAVES = 750, 1000  # the second keeps a forest within a bundle's size limit
ABSENT = -20.0  # the score of a class with no example


def fit_svm(inputs: Floats, labels: Ints, classes: int, seed: int) -> Arrays:
    return svm_arrays(SVC(C=PENALTY, gamma=GAMMA).fit(inputs, labels), classes)


def fit_mlp(inputs: Floats, labels: Ints, classes: int, seed: int) -> Arrays:
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return mlp_arrays(
            MLPClassifier(LAYERS, alpha=1.0, max_iter=100, random_state=seed).fit(inputs, labels), classes
        )


def fit_forest(inputs: Floats, labels: Ints, classes: int, seed: int) -> Arrays:
    forest = RandomForestClassifier(TREES, max_leaf_nodes=MOST_LEAVES, random_state=seed, n_jobs=-1)
    return forest_arrays(forest.fit(inputs, labels), classes)


def svm_arrays(model: Any, classes: int) -> Arrays:
    """`duals[:, i, j]` weighs the support vectors for class i against class j."""
    duals = np.zeros((len(model.support_vectors_), classes, classes), np.float32)
    intercepts = np.zeros((classes, classes), np.float32)
    intercepts[np.setdiff1d(np.arange(classes), model.classes_)] = ABSENT
    owner = np.repeat(np.arange(len(model.classes_)), model.n_support_)
    sign = -1 if len(model.classes_) == 2 else 1  # scikit-learn turns a lone pair round
    for pair, (first, second) in enumerate(itertools.combinations(range(len(model.classes_)), 2)):
        weights = model.dual_coef_[second - 1] * (owner == first) + model.dual_coef_[first] * (
            owner == second
        )
        i, j = model.classes_[[first, second]]
        duals[:, i, j], intercepts[i, j] = sign * weights, sign * model.intercept_[pair]
        duals[:, j, i], intercepts[j, i] = -duals[:, i, j], -intercepts[i, j]
    vectors = model.support_vectors_.astype(np.float32)
    return {
        "kind": np.array("svm"),
        "vectors": vectors,
        "duals": duals,
        "intercepts": intercepts,
        "gamma": np.array(model.gamma),
    }


def mlp_arrays(model: Any, classes: int) -> Arrays:
    weights, biases = np.zeros((len(model.coefs_[-1]), classes)), np.full(classes, ABSENT)
    scored = model.classes_[-model.n_outputs_ :]  # with two classes only the second has an output
    biases[model.classes_] = 0
    weights[:, scored], biases[scored] = model.coefs_[-1], model.intercepts_[-1]
    return dense_arrays([*zip(model.coefs_[:-1], model.intercepts_[:-1], strict=True), (weights, biases)])


def forest_arrays(model: Any, classes: int) -> Arrays:
    trees = [each.tree_ for each in model.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])

    def joined(column: Any) -> NDArray[Any]:
        return np.concatenate([column(tree) for tree in trees])

    children = joined(lambda tree: np.stack([tree.children_left, tree.children_right], axis=1))
    offsets = np.repeat(roots, [tree.node_count for tree in trees])[:, None]
    return {
        "kind": np.array("forest"),
        "classes": np.array(classes),
        "depth": np.array(max(tree.max_depth for tree in trees)),
        "roots": roots,
        "children": np.where(children < 0, np.arange(len(children))[:, None], children + offsets).astype(
            np.int32
        ),
        "feature": joined(lambda tree: np.maximum(tree.feature, 0)).astype(np.int16),
        "threshold": joined(lambda tree: tree.threshold).astype(np.float32),
        "vote": model.classes_[joined(lambda tree: tree.value[:, 0].argmax(axis=1))].astype(np.int8),
    }


LEARNERS = {"svm": fit_svm, "mlp": fit_mlp, "forest": fit_forest}
