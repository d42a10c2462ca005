import io
import json
import struct
import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from fumarole_shared.bundle import MAX_UNPACKED_BYTES, Bundle, Part, parse_bundle, read_bundle, write_bundle
from fumarole_shared.errors import FumaroleError

GOOD = Bundle({"model": Part({"rate_hz": 50.0}, {"weights": np.arange(12.0).reshape(3, 4)})})


def members_of(bundle):
    with zipfile.ZipFile(io.BytesIO(bundle.to_bytes())) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(changes):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in (members_of(GOOD) | changes).items():
            archive.writestr(name, data)
    return buffer.getvalue()


def saved(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def manifest(parts, format=1):
    return {"manifest.json": json.dumps({"format": format, "parts": parts})}


@given(
    arrays.arrays(
        arrays.integer_dtypes() | arrays.floating_dtypes() | arrays.boolean_dtypes() | st.just("U5"),
        arrays.array_shapes(min_dims=0, min_side=0),
    ),
    st.booleans(),
)
def test_any_plain_array_comes_back(array, transposed):
    bundle = Bundle({"model": Part({"name": "Ñ"}, {"XX.MOT/a": array.T if transposed else array})})
    read = parse_bundle(bundle.to_bytes())
    np.testing.assert_array_equal(read.parts["model"].arrays["XX.MOT/a"], array.T if transposed else array)
    assert read.version == bundle.version


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"../station.toml": b""}, "may not hold a file named '../station.toml'"),
        (manifest({"../model": {"meta": {}, "arrays": {}}}), "not a Fumarole bundle"),
        (manifest("anything", format=2), "format 2 needs a newer Fumarole"),
        (manifest({"a": {"meta": {}, "arrays": dict.fromkeys("xy", "arrays/0.npy")}}), "not a Fumarole"),
        (manifest({"a": {"meta": {"x": float("nan")}, "arrays": {}}}), "not a Fumarole bundle"),
        ({"manifest.json": '{"format": 1, "parts": ' + "[" * 100_000}, "not a Fumarole bundle"),
        ({"arrays/0.npy": saved(np.array([print], object))}, "not of plain numbers"),
        ({"arrays/0.npy": saved(np.zeros(1)).replace(b"(1,)", b"(99999999999,)")}, "not a Fumarole"),
        ({f"arrays/{n}.npy": b"" for n in range(10_001)}, "limit of 10,000 arrays"),
    ],
)
def test_a_bad_bundle_is_refused_with_its_cause(changes, cause):
    with pytest.raises(FumaroleError, match=f"^model.zip: .*{cause}"):
        parse_bundle(zipped(changes), "model.zip")


def test_a_bomb_is_not_inflated_even_when_it_lies_about_its_size():
    bomb = zipped({"arrays/0.npy": bytes(MAX_UNPACKED_BYTES)})
    liar = bomb.replace(struct.pack("<I", MAX_UNPACKED_BYTES), struct.pack("<I", 100))
    tracemalloc.start()
    for data, cause in ((bomb, "unpacked bundle is over the limit"), (liar, "not a Fumarole bundle")):
        with pytest.raises(FumaroleError, match=cause):
            parse_bundle(data)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 2**20


@given(st.data())
def test_a_damaged_file_is_refused_or_unchanged(data):
    damaged = bytearray(GOOD.to_bytes())
    for _ in range(data.draw(st.integers(1, 4))):
        damaged[data.draw(st.integers(0, len(damaged) - 1))] = data.draw(st.integers(0, 255))
    with suppress(FumaroleError):
        assert parse_bundle(bytes(damaged)).version == GOOD.version


def test_a_bundle_that_no_station_would_take_is_not_written(tmp_path):
    write_bundle(GOOD, tmp_path / "b")
    with pytest.raises(FumaroleError):
        write_bundle(GOOD.with_part("../x", Part({})), tmp_path / "b")
    assert read_bundle(tmp_path / "b").version == GOOD.version
