"""Splits that keep a day's events together, because they resemble each other."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fumarole_shared.arrays import Ints, Mask
from fumarole_trainer.datasets.events import LabelledEvent

SAME_EVENT_S = 30.0
HELD_OUT_FOLDS = 4


def day_groups(events: Sequence[LabelledEvent]) -> Ints:
    """A number for each day. Two days count as one if an event may have records in both."""
    _, groups = np.unique([event.day for event in events], return_inverse=True)
    order = np.argsort([event.time_s for event in events])
    for earlier, later in pairwise(order):
        if events[later].time_s - events[earlier].time_s < SAME_EVENT_S:
            groups[groups == groups[later]] = groups[earlier]
    return np.unique(groups, return_inverse=True)[1]


def assign_folds(labels: Sequence[str], groups: Ints, count: int, seed: int) -> Ints:
    """Each event's fold. The largest groups go first, each to the fold that most lacks its classes."""
    _, classes = np.unique(labels, return_inverse=True)
    sizes = np.zeros((groups.max() + 1, classes.max() + 1))
    np.add.at(sizes, (groups, classes), 1)
    shares = sizes / sizes.sum(axis=0)
    shuffled = np.random.default_rng(seed).permutation(len(sizes))
    filled, fold_of = np.zeros((count, sizes.shape[1])), np.zeros(len(sizes), int)
    for group in shuffled[np.argsort(-np.log2(sizes.sum(axis=1)[shuffled] + 1).round(), kind="stable")]:
        fold_of[group] = np.argmin(filled @ shares[group] + 1e-6 * filled.sum(axis=1))
        filled[fold_of[group]] += shares[group]
    return fold_of[groups]


def hold_out(events: Sequence[LabelledEvent], among: Mask, seed: int) -> Mask:
    """About a quarter of those events, by day. With too few days for that, by event."""
    indices = np.flatnonzero(among)
    held = np.zeros(len(events), bool)
    if len(indices) < 2:
        return held
    some = [events[index] for index in indices.tolist()]
    labels = [event.label for event in some]
    for groups in (day_groups(some), np.arange(len(some))):
        folds = assign_folds(labels, groups, HELD_OUT_FOLDS, seed)
        for fold in range(HELD_OUT_FOLDS):
            if 0.1 <= np.mean(folds == fold) <= 0.5 and set(np.array(labels)[folds != fold]) == set(labels):
                held[indices[folds == fold]] = True
                return held
    return held
