import random
from dataclasses import replace

import numpy as np
import pytest

from fumarole._simulation import START_S, Simulation, random_event
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.catalogue.tables.windows import windows
from fumarole_shared.messages import Envelope, Pick, Snippet
from tests.support.observed import collect, error_km, reports, rows

SIMULATION = Simulation(scatter=0, channels=("EHZ",))
TREMOR = replace(random_event(np.random.default_rng(3), "TR", START_S + 40), duration_s=150)


@pytest.fixture(scope="module")
def envelopes():
    return [each for each in reports(SIMULATION.record([TREMOR], 230)) if isinstance(each[1], Envelope)]


def test_tremor_is_located_window_by_window(envelopes, catalogue):
    found = rows(collect(SIMULATION, envelopes, catalogue)[0], windows)
    assert len(found) >= 4 and {each.kind for each in found} == {"tremor"}
    assert np.median([error_km(each, TREMOR) for each in found]) < 0.7


def test_the_order_of_the_envelopes_changes_nothing(envelopes):
    shuffled = random.Random(0).sample(envelopes, len(envelopes))
    collector, _ = collect(SIMULATION, [])
    for first in range(0, len(shuffled), 9):
        collector.ingest(shuffled[first : first + 9])
        collector.revise()
    assert rows(collector, windows) == rows(collect(SIMULATION, envelopes)[0], windows)


@pytest.mark.parametrize(
    "odd", [(5, 0, bytes(600)), (1e4, 1e30, b"\xff"), (0.01, 1, b""), (5, 9, b"\xff" * 600)]
)
def test_odd_envelopes_are_harmless(odd):
    batch = [(site.code, Envelope(START_S, *odd)) for site in SIMULATION.sites]
    assert rows(collect(SIMULATION, batch)[0], windows) == []


def test_snippets_that_make_no_event_are_located_until_picks_make_one():
    event = replace(random_event(np.random.default_rng(2), "LP", START_S + 40), rise_s=2, magnitude=1.5)
    sent = reports(SIMULATION.record([event], 120))
    collector, _ = collect(SIMULATION, [each for each in sent if isinstance(each[1], Snippet)])
    (found,) = rows(collector, windows)
    assert found.kind == "emergent" and error_km(found, event) < 1
    collector.ingest([each for each in sent if isinstance(each[1], Pick)])
    collector.revise()
    assert rows(collector, events) and not rows(collector, windows)
