"""The bundle's classifier part, and the answers that it gives."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from fumarole_shared.arrays import Floats, Mask
from fumarole_shared.bundle import Part
from fumarole_shared.classification.features import Recipe, extract, shapes_of
from fumarole_shared.classification.fusion import Answer, fuse
from fumarole_shared.classification.heads import Arrays, Head, softmax
from fumarole_shared.classification.novelty import strangeness
from fumarole_shared.classification.window import Window, cut_window
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Name
from fumarole_shared.network import bare_name

PART = "classifier"
FORMAT = 1
SELF_TEST_TOLERANCE = 0.1  # in probability: another processor may round an int8 step the other way

Positive = Annotated[float, Meta(gt=0)]


class Calibration(msgspec.Struct, frozen=True):
    """From events held out of a first fit."""

    temperature: Positive = 1.0
    joint_temperature: Positive = 1.0
    offsets: tuple[float, ...] = ()  # added to each class's score
    # Past any of these, the answer is unknown.
    most_strangeness: float = 1e30
    least_snr: float = 0.0
    least_probability: float = 0.0


class Card(msgspec.Struct, frozen=True, kw_only=True):
    """The part's meta."""

    format: int = FORMAT
    method: str
    classes: Annotated[tuple[Name, ...], Meta(min_length=2, max_length=64)]
    recipe: Recipe
    least_rate_hz: float
    calibration: Calibration = Calibration()
    joint_stations: tuple[str, ...] = ()  # whose features are joined at the collector
    scores: dict[str, float] = {}  # on the held-out events
    provenance: dict[str, Any] = {}


class Classifier:
    def __init__(self, part: Part) -> None:
        self.card = read_card(part)
        self._head = Head(section(part, "head"))
        self._joint = Head(section(part, "joint")) if self.card.joint_stations else None
        self._novelty = section(part, "novelty")

    def classify(self, window: Window) -> Answer:
        """Raises `FumaroleError` if the bundle has nothing for this sensor."""
        if not self.knows(window.station):
            raise FumaroleError(f"the bundle has no templates for {window.station}")
        features = extract(window, self.card.recipe)
        return self.answers([window], features[None], shapes_of(window, self.card.recipe, features)[None])[0]

    def knows(self, station: str) -> bool:
        return self._head.knows(bare_name(station))

    def strangeness(self, shapes: Floats) -> Floats:
        return strangeness(self._novelty, shapes)

    def scores(self, windows: Sequence[Window], features: Floats) -> Floats:
        return self._head(features, [bare_name(window.station) for window in windows])

    def answers(self, windows: Sequence[Window], features: Floats, shapes: Floats) -> list[Answer]:
        offsets, temperature = self.card.calibration.offsets or 0.0, self.card.calibration.temperature
        probabilities = softmax((self.scores(windows, features) + np.array(offsets)) / temperature)
        unknown = self._unknown(windows, shapes, probabilities)
        return [self._answer(*each) for each in zip(probabilities, unknown.tolist(), strict=True)]

    def joint_scores(self, features: dict[str, Floats]) -> Floats | None:
        """From each station's features, by its bare name. None unless all the joint model's are there."""
        if self._joint is None or not features.keys() >= set(self.card.joint_stations):
            return None
        scores: Floats = self._joint(
            np.concatenate([features[name] for name in self.card.joint_stations])[None], []
        )[0]
        return scores

    def event_answer(self, answers: Iterable[Answer], features: dict[str, Floats]) -> Answer | None:
        """The stations' fused answer. The joint model's, if the features for it are there, counts as much."""
        fused, scores = fuse(answers), self.joint_scores(features)
        if scores is None:
            return fused
        joint = self._answer(
            softmax(scores / self.card.calibration.joint_temperature), bool(fused and fused.unknown)
        )
        return fuse([joint, fused]) if fused and set(fused.probabilities) == set(self.card.classes) else joint

    def joint_features(self, windows: Iterable[Window]) -> dict[str, Floats]:
        """Empty if any of the joint model's stations is missing."""
        by_name = {bare_name(window.station): window for window in windows}
        try:
            return {name: extract(by_name[name], self.card.recipe) for name in self.card.joint_stations}
        except (KeyError, FumaroleError):
            return {}

    def _unknown(self, windows: Sequence[Window], shapes: Floats, probabilities: Floats) -> Mask:
        limits = self.card.calibration
        unfit = [each.snr < limits.least_snr or each.rate_hz < self.card.least_rate_hz for each in windows]
        strange = self.strangeness(shapes) > limits.most_strangeness
        unknown: Mask = strange | unfit | (probabilities.max(axis=1) < limits.least_probability)
        return unknown

    def _answer(self, probabilities: Floats, unknown: bool) -> Answer:
        return Answer(dict(zip(self.card.classes, probabilities.tolist(), strict=True)), unknown)


def load_classifier(part: Part) -> Classifier:
    """A classifier that has passed its self-test: stored samples must give the stored probabilities here."""
    try:
        classifier, test = Classifier(part), section(part, "test")
        found = list(classifier.classify(self_test_window(test)).probabilities.values())
        if not np.abs(found - test["probabilities"]).max() <= SELF_TEST_TOLERANCE:
            raise FumaroleError("the classifier fails its self-test")
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise FumaroleError(f"the classifier is damaged: {error!r}") from error
    return classifier


def self_test_window(test: Arrays) -> Window:
    window = cut_window(
        station=str(test["station"]),
        channels=tuple(test["channels"].tolist()),
        rate_hz=float(test["rate_hz"]),
        samples=test["samples"].astype(np.float64),
        onset=int(test["onset"]),
        onset_s=float(test["onset_s"]),
    )
    if window is None:
        raise FumaroleError("the classifier's self-test has no samples")
    return window


def read_card(part: Part) -> Card:
    return part.read_meta(Card, "classifier", FORMAT)


def section(part: Part, name: str) -> dict[str, NDArray[Any]]:
    prefix = f"{name}/"
    return {key.removeprefix(prefix): array for key, array in part.arrays.items() if key.startswith(prefix)}


def make_part(card: Card, **sections: Arrays) -> Part:
    arrays = {
        f"{name}/{key}": np.asarray(array) for name, each in sections.items() for key, array in each.items()
    }
    return Part(msgspec.json.decode(msgspec.json.encode(card)), arrays)
