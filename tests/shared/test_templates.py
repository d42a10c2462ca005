import copy

import numpy as np
import pytest

from fumarole_edge.matching.capacity import random_templates
from fumarole_shared.bundle import Bundle, Part, parse_bundle
from fumarole_shared.errors import FumaroleError
from fumarole_shared.templates import read_banks, read_families

PART = random_templates("XX.A", 2)


def test_a_bank_survives_the_bundle():
    part = parse_bundle(Bundle({"templates": PART}).to_bytes()).parts["templates"]
    assert read_families(part) == read_families(PART)
    assert read_banks(part)["XX.A"].layout == read_banks(PART)["XX.A"].layout
    assert np.array_equal(read_banks(part)["XX.A"].stacks, PART.arrays["XX.A"])


def test_a_newer_format_is_refused():
    with pytest.raises(FumaroleError, match="templates format 2 needs a newer"):
        read_banks(Part({"format": 2, "changed": "beyond recognition"}))


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("rate_hz", "fast", "rate_hz"),
        ("rate_hz", 10.0, "must last"),
        ("band_hz", [9, 3], "band is empty"),
        ("channels", ["EHZ"], "do not fit"),
        ("onsets_s", [0.5, 9.0], "hold its onset"),
        ("families", ["random-0", "stranger"], "no family"),
    ],
)
def test_a_wrong_description_is_refused(key, value, cause):
    meta = copy.deepcopy(PART.meta)
    meta["stations"]["XX.A"][key] = value
    with pytest.raises(FumaroleError, match=cause):
        read_banks(Part(meta, PART.arrays))


@pytest.mark.parametrize(
    "arrays", [{}, {"XX.A": PART.arrays["XX.A"] * 0}, {"XX.A": PART.arrays["XX.A"] * np.nan}]
)
def test_missing_flat_or_broken_stacks_are_refused(arrays):
    with pytest.raises(FumaroleError, match=r"XX\.A are not usable"):
        read_banks(Part(PART.meta, arrays))
