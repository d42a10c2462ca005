"""Fits each method's model. torch and scikit-learn are imported only by the methods that use them."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from fumarole_shared.arrays import Floats, Ints
from fumarole_shared.classification.heads import Arrays, prepared
from fumarole_trainer.classifiers.banks import fit_banks
from fumarole_trainer.classifiers.examples import Examples
from fumarole_trainer.classifiers.linear import fit_discriminant, fit_logistic, principal_axes, scaling
from fumarole_trainer.classifiers.options import Options
from fumarole_trainer.classifiers.splits import hold_out

COMPONENTS = 200
MOST_NAMED_STATIONS = 64
MOST_JOINT_STATIONS, JOINT_SHARE = 4, 0.75  # the share of the events that all of them must have seen


@dataclass(frozen=True)
class Model:
    head: Arrays
    unquantized: Arrays | None = None  # the float head that an int8 one came from
    joint: Arrays = field(default_factory=dict)
    joint_stations: tuple[str, ...] = ()


def fit_model(examples: Examples, options: Options, seed: int) -> Model:
    if options.method == "mncc":
        return Model(fit_banks(examples, options.approach, seed))
    fitters = {"default": _default, "linear": _linear, "autoencoder": _autoencoder, "emd-svm": _emd}
    return fitters[options.method](examples, options, seed)


def _default(examples: Examples, options: Options, seed: int) -> Model:
    from fumarole_trainer.classifiers.ensemble import fit_ensemble
    from fumarole_trainer.quantization.export import export

    names = sorted(name for name, _ in Counter(examples.stations).most_common(MOST_NAMED_STATIONS))
    front = scaling(examples.features) | {"stations": np.array(names)}
    inputs = prepared(front, examples.features, examples.stations)
    network = fit_ensemble(inputs, examples.labels, len(examples.classes), len(names), seed)
    int8, exact = export(network, inputs)
    return Model({**front, **int8}, {**front, **exact})


def _linear(examples: Examples, options: Options, seed: int) -> Model:
    front = scaling(examples.features)
    inputs = prepared(front, examples.features, [])
    return Model({**front, **fit_logistic(inputs, examples.labels, len(examples.classes))})


def _autoencoder(examples: Examples, options: Options, seed: int) -> Model:
    from fumarole_trainer.classifiers.autoencoder import WIDTHS, fit_autoencoder, search_widths
    from fumarole_trainer.quantization.export import export

    problem = examples.features, examples.labels, len(examples.classes)
    widths: tuple[int, ...] = WIDTHS
    if options.search:
        held = hold_out(examples.events, examples.present, seed)
        widths = search_widths(*problem, held[examples.event], seed)
    return Model(*export(fit_autoencoder(*problem, seed, widths), examples.features))


def _emd(examples: Examples, options: Options, seed: int) -> Model:
    classes, labels = len(examples.classes), examples.labels
    head = _reduced(examples.features, labels, classes, options, seed)
    stations, events = _joint_stations(examples) if options.joint else ((), [])
    joint_labels = np.array([labels[examples.event == event][0] for event in events])
    if len(stations) < 2 or len(set(joint_labels)) < len(set(labels)):
        return Model(head)
    by_station = map(examples.features_by_station, events)
    rows = np.array([np.concatenate([features[name] for name in stations]) for features in by_station])
    joint = _reduced(rows, joint_labels, classes, options, seed, len(stations))
    return Model(head, joint=joint, joint_stations=stations)


def _reduced(
    features: Floats, labels: Ints, classes: int, options: Options, seed: int, joined: int = 1
) -> Arrays:
    """Standardise, keep the principal components, and fit the learner."""
    from fumarole_trainer.classifiers.learners import LEARNERS

    front = scaling(features)
    axes, _ = principal_axes(prepared(front, features, []), min(COMPONENTS, len(features) - 1))
    # Scaled so that one gamma suits the distances, however many stations are joined.
    front["axes"] = axes / np.float32(np.sqrt(joined))
    inputs = prepared(front, features, [])
    if options.learner == "lda":
        return {**front, **fit_discriminant(inputs, labels, classes)}
    return {**front, **LEARNERS[options.learner](inputs, labels, classes, seed)}


def _joint_stations(examples: Examples) -> tuple[tuple[str, ...], list[int]]:
    """The stations that saw the most events, and the events that they all saw."""
    stations, everything = np.array(examples.stations), set(examples.event.tolist())
    chosen, common = [], everything
    for name, _ in Counter(sorted(examples.stations)).most_common(MOST_JOINT_STATIONS):
        seen = common & set(examples.event[stations == name].tolist())
        if len(seen) >= JOINT_SHARE * len(everything):
            chosen.append(name)
            common = seen
    return tuple(chosen), sorted(common)
