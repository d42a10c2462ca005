"""Simulated labelled events, and classifiers trained on them, each made once a test run."""

from functools import cache, partial

import numpy as np

from fumarole._simulation import SITES, START_S, Simulation, random_event
from fumarole_shared.bundle import Bundle
from fumarole_shared.tasks import Workers
from fumarole_trainer.classifiers.examples import make_examples
from fumarole_trainer.classifiers.options import parse_options
from fumarole_trainer.classifiers.training import train
from fumarole_trainer.datasets.events import cut_events, usable
from fumarole_trainer.datasets.records import Record

CLASSES = ("EX", "LP", "VT")
SIMULATION = Simulation(sites=SITES[:2], rate_hz=50)
HERE = Workers(count=1)


@cache
def recordings(each=10, seed=0, simulation=SIMULATION, labels=CLASSES):
    """(label, traces), three a day."""
    rng, first_s = np.random.default_rng(seed), START_S + seed * 86400 * 100
    events = [random_event(rng, label, first_s + 8 * 3600 * n + 600) for n, label in enumerate(labels * each)]
    return [(event.label, simulation.record_event(event)) for event in events]


def events_of(pairs):
    records = [Record(f"event {n}", label, partial(list, traces)) for n, (label, traces) in enumerate(pairs)]
    return usable(cut_events(records, HERE))


@cache
def training_events():
    return events_of(recordings())


@cache
def new_events():
    return events_of(recordings(4, seed=1))


@cache
def examples(method):
    return make_examples(training_events(), parse_options(method), HERE)


@cache
def trained(method, *assignments):
    return train(examples(method), parse_options(method, assignments))


def bundle(method):
    return Bundle({"classifier": trained(method).part})
