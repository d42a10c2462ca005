import zlib

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fumarole_shared.errors import FumaroleError
from fumarole_shared.snippets import pack_snippet, unpack_snippet


@given(st.lists(st.integers(-(2**31) + 1, 2**31 - 1), min_size=1, max_size=50))
def test_counts_come_back_exactly(counts):
    samples = np.array([counts, counts[::-1]], float)
    np.testing.assert_array_equal(unpack_snippet(pack_snippet(0, 100, ("Z", "N"), samples)), samples)


def test_ground_velocity_keeps_six_digits():
    samples = np.random.default_rng(0).normal(0, 1e-7, (1, 500))
    back = unpack_snippet(pack_snippet(0, 100, ("Z",), samples))
    assert np.abs(back - samples).max() < 1e-6 * np.abs(samples).max()


@pytest.mark.parametrize(
    "data", [b"not zlib", zlib.compress(bytes(10)), zlib.compress(bytes(10**7))], ids=len
)
def test_damaged_samples_are_refused(data):
    snippet = msgspec.structs.replace(pack_snippet(0, 100, ("Z",), np.ones((1, 100))), data=data)
    with pytest.raises(FumaroleError, match="snippet's samples"):
        unpack_snippet(snippet)
