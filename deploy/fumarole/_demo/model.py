"""The demo's classifier, fitted at each start on other simulated events than those that it will meet."""

from dataclasses import replace

import numpy as np

from fumarole._simulation import LABELS, START_S, Simulation, random_event
from fumarole_shared.bundle import Bundle
from fumarole_trainer.classifiers.training import bundle_from_recordings

EVENTS_A_LABEL = 6
APART_S = 3600


def make_bundle(simulation: Simulation) -> Bundle:
    """A far station and the summit's record each event, which is quick and spans the amplitudes."""
    rng = np.random.default_rng(1)
    pair = replace(simulation, sites=(simulation.sites[2], simulation.sites[3]))
    labels = LABELS * EVENTS_A_LABEL
    events = [random_event(rng, label, START_S + index * APART_S) for index, label in enumerate(labels)]
    return bundle_from_recordings(((event.label, pair.record_event(event)) for event in events), "linear")
