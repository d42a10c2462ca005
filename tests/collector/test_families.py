import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from fumarole_collector.association.families import Families
from fumarole_collector.catalogue.families import load_families, load_stacks, store_families
from fumarole_collector.refinement.family import name_family
from fumarole_edge.matching.capacity import random_templates
from fumarole_shared.bundle import Bundle
from fumarole_shared.messages import Match
from fumarole_shared.templates import Family, read_families

DELAYS_S = {"XX.A": 0.0, "XX.B": 0.4, "XX.C": 1.1, "XX.D": 2.0}
FAMILIES = Families({name: Family(name, None, 5, DELAYS_S) for name in ("one", "kin")})


def match(time_s, family="one", correlation=0.6, **more):
    return Match(time_s, time_s, family, correlation, 1.0, **more)


def repeat(time_s, family="one"):
    return [(station, match(time_s + delay_s, family)) for station, delay_s in DELAYS_S.items()]


def test_overlapping_repeats_part_the_same_way_in_any_order():
    matches = repeat(100) + repeat(101)[:3]
    for order in itertools.islice(itertools.permutations(matches), 0, None, 97):
        assert FAMILIES.group(order, 3) == [repeat(100), repeat(101)[:3]]


def test_close_kin_and_lost_network_codes_join():
    matches = [*repeat(100)[:2], repeat(100.05, "kin")[2], (".D", match(102))]
    assert FAMILIES.group(matches, 4) == [matches]


@pytest.mark.parametrize(
    "odd", [("XX.D", match(102.4)), ("XX.D", match(102, clock_ok=False)), ("XX.E", match(102))]
)
def test_a_match_off_the_delays_does_not_count(odd):
    assert FAMILIES.group([*repeat(100)[:3], odd], 4) == []


def test_a_family_that_the_collector_does_not_know_makes_no_group():
    assert FAMILIES.group(repeat(100, "stranger"), 3) == []


@pytest.mark.parametrize(
    ("matches", "probability", "expected"),
    [
        ([match(0, label="LP"), match(0, label="LP"), match(0, "kin", 0.9)], None, ("one", "LP")),
        ([match(0, correlation=0.9, label="LP")], 0.8, ("one", "VT")),  # the classifier has spoken
        ([match(0, label="LP"), match(0, "kin")], None, (None, "VT")),
    ],
)
def test_an_event_takes_its_best_backed_family(matches, probability, expected):
    draft = SimpleNamespace(
        matches=dict(enumerate(matches)), family=None, label="VT", label_probability=probability
    )
    name_family(draft)
    assert (draft.family, draft.label) == expected


def test_the_catalogue_keeps_the_families_of_earlier_bundles(catalogue):
    part = random_templates("XX.A", 3)
    with catalogue.begin() as connection:
        for bundle in (Bundle({"templates": part}), Bundle({"templates": random_templates("XX.A", 1)}), None):
            store_families(connection, bundle)
        assert load_families(connection) == read_families(part)
        (stack,) = load_stacks(connection, "random-2")
    assert np.array_equal(stack.samples, part.arrays["XX.A"][2, 0])
