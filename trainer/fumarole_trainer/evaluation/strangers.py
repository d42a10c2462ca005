"""How often what is no known class is answered `unknown`, beside how many good events are lost to that."""

from collections.abc import Iterator

import numpy as np

from fumarole_shared.arrays import Floats, Ints
from fumarole_shared.classification.classifier import Classifier
from fumarole_shared.classification.window import Window, cut_window
from fumarole_trainer.classifiers.augmentation import background
from fumarole_trainer.classifiers.examples import Examples
from fumarole_trainer.classifiers.training import train
from fumarole_trainer.evaluation.folds import Result
from fumarole_trainer.evaluation.predictions import predict

TRIALS_A_FOLD = 100
ONSET_S, LENGTH_S, LEAST_NOISE_S = 10.0, 30.0, 5.0
SPIKE_SIZES, SPIKE_SAMPLES = (20, 1000), (1, 2, 5, 20)  # sizes are in the noise's deviations

Shares = dict[str, float | None]  # on one station, and for the event


def unknown_shares(examples: Examples, result: Result, folds: Ints, seed: int) -> dict[str, Shares]:
    """Noise and spikes are handed straight to the classifier, as if each had passed the trigger."""
    found = result.predictions
    shares: dict[str, Shares] = {
        "good events": _shares(found.stations.unknown_share(), found.events.unknown_share())
    }
    for name, spiked in (("noise", False), ("spikes", True)):
        answers = list(_non_events(examples, result, folds, spiked, np.random.default_rng(seed)))
        shares[name] = _shares(float(np.mean(answers)) if answers else None, None)
    return shares | dict(_left_out(examples, result, seed))


def _shares(station: float | None, event: float | None) -> Shares:
    return {"one_station": station, "fused": event}


def _non_events(
    examples: Examples, result: Result, folds: Ints, spiked: bool, rng: np.random.Generator
) -> Iterator[bool]:
    for fold, part in enumerate(result.parts):
        classifier, windows = Classifier(part), examples.of_events(folds == fold).originals().windows
        usable = [
            each for each in windows if _noise_s(each) >= LEAST_NOISE_S and classifier.knows(each.station)
        ]
        for index in rng.permutation(len(usable))[:TRIALS_A_FOLD]:
            if window := _non_event(usable[index], spiked, rng):
                yield classifier.classify(window).unknown


def _noise_s(window: Window) -> float:
    return window.onset / window.rate_hz + min(window.rise_s - window.onset_s, 0)


def _non_event(like: Window, spiked: bool, rng: np.random.Generator) -> Window | None:
    """The station's own noise from before an event, with or without a spike or a short step."""
    samples: Floats = background(like, round(LENGTH_S * like.rate_hz), rng).copy()
    onset = round(ONSET_S * like.rate_hz)
    if spiked:
        size = np.exp(rng.uniform(*np.log(SPIKE_SIZES))) * rng.choice([-1, 1])
        samples[:, onset : onset + rng.choice(SPIKE_SAMPLES)] += size * samples.std(axis=1, keepdims=True)
    return cut_window(like.station, like.channels, like.rate_hz, samples, onset, like.onset_s)


def _left_out(examples: Examples, result: Result, seed: int) -> Iterator[tuple[str, Shares]]:
    """Each class in turn meets a model that never saw it. One with two classes has none to spare."""
    labels = np.array([event.label for event in examples.events])
    for name in examples.classes if len(examples.classes) > 2 else ():
        classifier = Classifier(train(examples.of_events(labels != name), result.options, seed).part)
        found = predict(classifier, examples, labels == name)
        yield f"{name}, left out", _shares(found.stations.unknown_share(), found.events.unknown_share())
