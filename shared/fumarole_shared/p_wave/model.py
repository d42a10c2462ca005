"""The detector as it travels in a bundle: a logistic regression a station, and one network over several."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fumarole_shared.arrays import Floats
from fumarole_shared.bundle import Part
from fumarole_shared.errors import FumaroleError
from fumarole_shared.network import find_code
from fumarole_shared.p_wave.features import COUNT, window_features

PART = "p_detector"
FORMAT = 1
FEWEST_VOTES = 3


@dataclass(frozen=True)
class PDetector:
    stations: tuple[str, ...]  # those with a regression of their own
    weights: Floats  # a row for each of them, then the pooled one; the last column is the intercept
    # The joint network, each layer with its biases as the last row. Empty if no event had three stations.
    hidden: Floats
    output: Floats

    def probability(self, station: str, features: Floats) -> float:
        own = find_code(self.stations, station)
        row = -1 if own is None else self.stations.index(own)
        return _logistic(np.append(features, 1) @ self.weights[row])

    def vote(self, stations: Sequence[str], features: Floats) -> float:
        """The share of the stations that see a P wave. `features` has a row for each."""
        return float(
            np.mean([self.probability(*each) >= 0.5 for each in zip(stations, features, strict=True)])
        )

    def joint_probability(self, features: Floats) -> float | None:
        if not self.output.size:
            return None
        hidden = np.maximum(np.append(pooled(features), 1) @ self.hidden, 0)
        return _logistic(np.append(hidden, 1) @ self.output)

    def to_part(self, scores: dict[str, object]) -> Part:
        meta = {"format": FORMAT, "stations": list(self.stations), "scores": scores, "check": self._check()}
        return Part(meta, {"weights": self.weights, "hidden": self.hidden, "output": self.output})

    @classmethod
    def from_part(cls, part: Part) -> "PDetector":
        """Refuses a part that does not give the trainer's answers on a test signal."""
        try:
            if part.meta["format"] > FORMAT:
                raise FumaroleError(
                    f"the bundle's P detector has format {part.meta['format']}, and needs a newer Fumarole"
                )
            detector = cls(
                tuple(part.meta["stations"]), *(part.arrays[key] for key in ("weights", "hidden", "output"))
            )
            fits = detector.weights.shape == (len(detector.stations) + 1, COUNT + 1)
            if fits and np.allclose(detector._check(), part.meta["check"], atol=1e-4):
                return detector
        except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
            raise FumaroleError(f"the bundle's P detector is damaged: {error!r}") from error
        raise FumaroleError("the bundle's P detector fails its self-test")

    def _check(self) -> list[float]:
        index = np.arange(300)
        chirps = np.sin(np.outer([0.7, 1.1, 1.3], index**2)) * (1 + (index >= 240))
        features = window_features(chirps, 100.0, 240)
        assert features is not None
        scores = self.weights @ np.append(features, 1)
        return [*scores.tolist(), self.joint_probability(features[None]) or 0.0]


def pooled(features: Floats) -> Floats:
    """Each feature's least, median and greatest over the stations, so that any of them may be missing."""
    summary: Floats = np.quantile(features, [0, 0.5, 1], axis=0).ravel()
    return summary


def _logistic(score: Floats) -> float:
    return float(0.5 + 0.5 * np.tanh(score / 2))
