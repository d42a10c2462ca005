"""Makes probabilities mean what they say, and sets the limits of `unknown`, on events held out of a fit."""

import numpy as np

from fumarole_shared.arrays import Floats, Ints
from fumarole_shared.classification.classifier import Calibration, Classifier
from fumarole_shared.classification.heads import softmax
from fumarole_trainer.classifiers.examples import Examples

TEMPERATURES = np.geomspace(1e-3, 1e3, 241)
LOST = 0.015  # the share of good windows that each of the three limits may cost
HIGHEST_SNR_LIMIT, HIGHEST_PROBABILITY_LIMIT = 2.5, 0.5
OFFSET_ROUNDS = 8
SMALL_SET_MARGIN = 5.0  # the largest of a few distances understates the next one


def calibrate(pilot: Classifier, held: Examples, biased: bool) -> Calibration:
    """`pilot` has seen no event in `held`. A `biased` model's scores get an offset for each class."""
    events = np.unique(held.event)
    scores = pilot.scores(held.windows, held.features)
    offsets = fit_offsets(scores, held.labels, len(events)) if biased else np.zeros(scores.shape[1])
    temperature = fit_temperature(scores + offsets, held.labels, len(events))
    confidence = softmax((scores + offsets) / temperature).max(axis=1)
    strangeness = float(np.quantile(pilot.strangeness(held.shapes), 1 - LOST))
    return Calibration(
        temperature=temperature,
        offsets=tuple(offsets.tolist()),
        joint_temperature=_joint_temperature(pilot, held),
        most_strangeness=strangeness * (1 + SMALL_SET_MARGIN / len(events)),
        least_snr=min(HIGHEST_SNR_LIMIT, float(np.quantile([each.snr for each in held.windows], LOST))),
        least_probability=min(HIGHEST_PROBABILITY_LIMIT, float(np.quantile(confidence, LOST))),
    )


def fit_temperature(scores: Floats, labels: Ints, events: int) -> float:
    """The least cross-entropy. Targets are softened, or a small set with no error would claim certainty."""
    doubt = 1 / (events + 2)
    targets = (1 - doubt) * np.eye(scores.shape[1])[labels] + doubt / scores.shape[1]
    losses = [
        -(targets * np.log(softmax(scores.astype(float) / each) + 1e-12)).sum() for each in TEMPERATURES
    ]
    return float(TEMPERATURES[np.argmin(losses)])


def fit_offsets(scores: Floats, labels: Ints, events: int) -> Floats:
    """Until each class gets, on average, its true share of the probability."""
    shares = np.bincount(labels, minlength=scores.shape[1]) / len(labels) + 1 / events
    offsets = np.zeros(scores.shape[1])
    for _ in range(OFFSET_ROUNDS):
        temperature = fit_temperature(scores + offsets, labels, events)
        given = softmax((scores + offsets) / temperature).mean(axis=0) + 1 / events
        offsets += temperature * np.log(shares / given)
    return offsets


def _joint_temperature(pilot: Classifier, held: Examples) -> float:
    events, rows = np.unique(held.event, return_index=True)
    found = [pilot.joint_scores(held.features_by_station(event)) for event in events]
    scores = np.array([each for each in found if each is not None])
    labels = held.labels[rows][[each is not None for each in found]]
    return fit_temperature(scores, labels, len(scores)) if len(scores) else 1.0
