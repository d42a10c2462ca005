"""From examples to the bundle's classifier part."""

import hashlib
import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np

from fumarole_shared.arrays import Mask
from fumarole_shared.bundle import Bundle, Part
from fumarole_shared.classification.classifier import (
    PART,
    Calibration,
    Card,
    Classifier,
    make_part,
    self_test_window,
)
from fumarole_shared.classification.heads import Arrays
from fumarole_shared.packets import Packet
from fumarole_shared.tasks import Workers
from fumarole_shared.times import to_iso
from fumarole_trainer.classifiers.calibration import calibrate
from fumarole_trainer.classifiers.examples import Examples, make_examples
from fumarole_trainer.classifiers.linear import fit_novelty
from fumarole_trainer.classifiers.methods import Model, fit_model
from fumarole_trainer.classifiers.options import Method, Options
from fumarole_trainer.classifiers.splits import hold_out
from fumarole_trainer.datasets.events import cut_events, usable
from fumarole_trainer.datasets.records import Record
from fumarole_trainer.evaluation.predictions import predict

log = logging.getLogger(__name__)

TEST_LENGTH = 1500  # samples a channel


@dataclass(frozen=True)
class Trained:
    part: Part
    unquantized: Part | None  # the same with its float network, to measure what int8 costs


def train(examples: Examples, options: Options, seed: int = 0, source: str = "") -> Trained:
    """A first fit without some days gives the calibration and the scores. The model then learns from all."""
    calibration, scores = _pilot(examples, hold_out(examples.events, examples.present, seed), options, seed)
    fields = {"calibration": calibration, "scores": scores, "provenance": _provenance(examples, seed, source)}
    model = fit_model(examples, options, seed)
    part = _assemble(examples, model, options, **fields)
    if model.unquantized is None:
        return Trained(part, None)
    return Trained(part, _assemble(examples, Model(model.unquantized), options, **fields))


def uncalibrated(examples: Examples, options: Options, seed: int) -> Part:
    return _assemble(examples, fit_model(examples, options, seed), options)


def bundle_from_recordings(
    recordings: Iterable[tuple[str, Sequence[Packet]]],
    method: Method = "linear",
    source: str = "simulated events",
) -> Bundle:
    """From each event's label and traces, in this process. The linear method needs NumPy alone."""
    records = [
        Record(f"event {n}", label, partial(list, traces)) for n, (label, traces) in enumerate(recordings)
    ]
    workers, options = Workers(count=1), Options(method)
    events = [event for event in usable(cut_events(records, workers)) if event.windows]
    return Bundle({PART: train(make_examples(events, options, workers), options, source=source).part})


def _pilot(
    examples: Examples, held: Mask, options: Options, seed: int
) -> tuple[Calibration, dict[str, float]]:
    if held.any():
        rest = examples.of_events(~held)
        model = fit_model(rest, options, seed)
        pilot = Classifier(_assemble(rest, model, options))
        unseen = examples.of_events(held).originals()
        unseen = unseen.where(np.array([pilot.knows(each.station) for each in unseen.windows]))
        if unseen.windows:
            # Narrow-band templates correlate better with anything, so MNCC favours their class.
            calibration = calibrate(pilot, unseen, biased=options.method == "mncc")
            calibrated = Classifier(_assemble(rest, model, options, calibration=calibration))
            return calibration, predict(calibrated, examples, held).scores()
    log.warning("too few events to hold any out: the probabilities are not calibrated")
    return Calibration(), {}


def _assemble(examples: Examples, model: Model, options: Options, **fields: Any) -> Part:
    real = examples.originals()
    card = Card(
        method=options.name,
        classes=examples.classes,
        recipe=examples.recipe,
        least_rate_hz=0.99 * min(2 * examples.recipe.top_hz, *(each.rate_hz for each in real.windows)),
        joint_stations=model.joint_stations,
        **fields,
    )
    seen = {"times_s": np.array([examples.events[index].time_s for index in np.unique(examples.event)])}
    sections = {
        "head": model.head,
        "joint": model.joint,
        "novelty": fit_novelty(real.shapes, real.labels),
        "seen": seen,
    }
    return make_part(card, test=_self_test(Classifier(make_part(card, **sections)), real), **sections)


def _self_test(classifier: Classifier, examples: Examples) -> Arrays:
    """A made-up burst on a sensor that the model knows, and its answer: no recorded sample is passed on."""
    like = next(each for each in examples.windows if classifier.knows(each.station))
    times = np.linspace(-0.5, 1, TEST_LENGTH)
    noise = np.random.default_rng(0).normal(size=(len(like.channels), TEST_LENGTH))
    burst = 20 * noise * (1 + 30 * (times > 0) * np.exp(-5 * times)) + 900 * (times > 0) * np.sin(300 * times)
    test = {
        "station": np.array(like.station),
        "channels": np.array(like.channels),
        "rate_hz": np.array(like.rate_hz),
        "onset_s": np.array(like.onset_s),
        "onset": np.array(TEST_LENGTH // 3),
        "samples": burst.astype(np.int16),
    }
    answer = classifier.classify(self_test_window(test))
    return test | {"probabilities": np.array(list(answer.probabilities.values()))}


def _provenance(examples: Examples, seed: int, source: str) -> dict[str, Any]:
    events = [examples.events[index] for index in np.unique(examples.event)]
    digest = hashlib.sha256("".join(event.digest + event.label for event in events).encode()).hexdigest()
    return {
        "source": source,
        "digest": digest[:16],
        "events": dict(Counter(event.label for event in events)),
        "stations": sorted({window.station for window in examples.windows}),
        "first": to_iso(min(event.time_s for event in events)),
        "last": to_iso(max(event.time_s for event in events)),
        "seed": seed,
        "fumarole": version("fumarole"),
    }
