"""A new model against the deployed one, on events that neither has seen."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import binomtest

from fumarole_edge.classification.recorded import classify_event
from fumarole_shared.arrays import Mask
from fumarole_shared.bundle import Part
from fumarole_shared.classification.classifier import load_classifier, section
from fumarole_trainer.classifiers.splits import hold_out
from fumarole_trainer.datasets.events import LabelledEvent

SAME_EVENT_S = 10.0  # a snippet and a file of one event need not trigger alike
SIGNIFICANCE = 0.05


def withhold(events: Sequence[LabelledEvent], deployed: Part, seed: int) -> Mask:
    """Some of the events that the deployed model did not learn from, to keep from the new one too."""
    seen_s = np.concatenate([[-np.inf], np.sort(section(deployed, "seen")["times_s"]), [np.inf]])
    times_s = np.array([event.time_s for event in events])
    after = np.searchsorted(seen_s, times_s)
    nearest_s = np.minimum(seen_s[after] - times_s, times_s - seen_s[after - 1])
    return hold_out(events, (nearest_s > SAME_EVENT_S) & [bool(event.windows) for event in events], seed)


def compare(new: Part, deployed: Part, events: Sequence[LabelledEvent]) -> str:
    """One line. The verdict is McNemar's exact test, on the events that only one of them gets right."""
    if not events:
        return "not compared with the deployed model: too few of these events are new to it"
    new_right, old_right = (_right(part, events) for part in (new, deployed))
    gained, lost = int(np.sum(new_right & ~old_right)), int(np.sum(old_right & ~new_right))
    verdict = "too close to call"
    if gained != lost and binomtest(gained, gained + lost).pvalue < SIGNIFICANCE:
        verdict = "the new one is better" if gained > lost else "the new one is worse"
    return (
        f"on {len(events)} events that neither has seen: new model {new_right.mean():.3f}, "
        f"deployed model {old_right.mean():.3f} ({gained} gained, {lost} lost): {verdict}"
    )


def _right(part: Part, events: Sequence[LabelledEvent]) -> Mask:
    classifier = load_classifier(part)
    answers = [classify_event(classifier, event.windows) for event in events]
    return np.array(
        [bool(each and each.label == event.label) for each, event in zip(answers, events, strict=True)]
    )
