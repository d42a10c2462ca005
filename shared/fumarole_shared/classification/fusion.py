"""One answer for an event from those of its stations."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

DOUBT = 0.01  # added to every probability, so that one sure station cannot veto a class


@dataclass(frozen=True)
class Answer:
    probabilities: dict[str, float]
    unknown: bool  # unlike the training data, whatever the probabilities say

    @property
    def label(self) -> str:
        return max(sorted(self.probabilities), key=self.probabilities.__getitem__)

    @property
    def probability(self) -> float:
        return self.probabilities[self.label]


def fuse(answers: Iterable[Answer]) -> Answer | None:
    """The geometric mean, since stations see one event and are not independent witnesses.

    The event is unknown when most stations say so. While a new bundle spreads, the commonest classes count.
    """
    answers = [answer for answer in answers if answer.probabilities]
    if not answers:
        return None
    counts = Counter(tuple(sorted(answer.probabilities)) for answer in answers)
    classes = max(sorted(counts), key=counts.__getitem__)
    answers = [answer for answer in answers if set(answer.probabilities) == set(classes)]
    known = [answer for answer in answers if not answer.unknown]
    unknown = 2 * len(known) < len(answers)
    table = np.array(
        [[answer.probabilities[name] for name in classes] for answer in (answers if unknown else known)]
    )
    mean = np.maximum(np.exp(np.log(table + DOUBT).mean(axis=0)) - DOUBT, 1e-9)
    return Answer(dict(zip(classes, (mean / mean.sum()).tolist(), strict=True)), unknown)
