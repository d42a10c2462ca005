"""The bundle: one zip file with a JSON manifest and plain arrays. Nothing in it is ever unpickled."""

import hashlib
import io
import json
import re
import struct
import zipfile
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec
import numpy as np
from numpy.typing import NDArray

from fumarole_shared.durable import write_durably
from fumarole_shared.errors import FumaroleError

FORMAT = 1
MANIFEST = "manifest.json"
MAX_PACKED_BYTES = 32 * 2**20
MAX_UNPACKED_BYTES = 64 * 2**20
MAX_MANIFEST_BYTES = 8 * 2**20
MAX_ARRAYS = 10_000

ZIP_ENTRY = b"PK\x01\x02"
ARRAY_NAME = re.compile(r"arrays/[0-9]{1,5}\.npy")
ARRAY_HEADER = re.compile(
    rb"\x93NUMPY\x01\x00..\{'descr': '(?P<type>[<>|][biufcSU]\d{1,5})', "
    rb"'fortran_order': (?P<fortran>True|False), 'shape': \((?P<shape>[\d, ]{0,100})\), \} *\n",
    re.DOTALL,
)
MALFORMED = (
    *(zipfile.BadZipFile, zlib.error, struct.error, msgspec.MsgspecError),
    *(EOFError, KeyError, OverflowError, RuntimeError, TypeError, ValueError),
)


Layout = TypeVar("Layout")


@dataclass(frozen=True)
class Part:
    """One model or bank: its parameters as JSON values, and its arrays."""

    meta: dict[str, Any]
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)

    def read_meta(self, layout: type[Layout], name: str, newest_format: int) -> Layout:
        found = self.meta.get("format")
        if isinstance(found, int) and found > newest_format:
            raise FumaroleError(f"{name} format {found} needs a newer Fumarole")
        try:
            return msgspec.convert(self.meta, layout)
        except msgspec.ValidationError as error:
            raise FumaroleError(f"the bundle's {name} part is damaged: {error}") from error


@dataclass(frozen=True)
class Bundle:
    parts: dict[str, Part] = field(default_factory=dict)

    @cached_property
    def version(self) -> str:
        """A digest of the contents, so that one seed gives one version."""
        digest = hashlib.sha256()
        for name, data in self._members().items():
            digest.update(name.encode() + data)
        return digest.hexdigest()[:12]

    def with_part(self, name: str, part: Part) -> "Bundle":
        return Bundle(self.parts | {name: part})

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, data in self._members().items():
                archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
        return buffer.getvalue()

    def _members(self) -> dict[str, bytes]:
        parts: dict[str, Any] = {}
        members: dict[str, bytes] = {}
        for name, part in sorted(self.parts.items()):
            parts[name] = {"meta": part.meta, "arrays": {}}
            for key, array in sorted(part.arrays.items()):
                member = parts[name]["arrays"][key] = f"arrays/{len(members)}.npy"
                buffer = io.BytesIO()
                np.save(buffer, array, allow_pickle=False)
                members[member] = buffer.getvalue()
        manifest = json.dumps({"format": FORMAT, "parts": parts}, sort_keys=True, allow_nan=False)
        return {MANIFEST: manifest.encode(), **members}


class _Header(msgspec.Struct):
    format: int


class _Entry(msgspec.Struct):
    meta: dict[str, Any]
    arrays: dict[str, str]


class _Manifest(_Header):
    parts: dict[Annotated[str, msgspec.Meta(pattern=r"\A\w[\w.-]{0,63}\Z")], _Entry]


def parse_bundle(data: bytes, source: str = "bundle") -> Bundle:
    """Safe on any bytes: sizes are checked before anything is unpacked."""
    try:
        _check_limit("the file", len(data), MAX_PACKED_BYTES, "bytes")
        _check_limit("the bundle", data.count(ZIP_ENTRY) - 1, MAX_ARRAYS, "arrays")
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _read_archive(archive)
    except FumaroleError as error:
        raise FumaroleError(f"{source}: {error}") from error
    except MALFORMED as error:
        raise FumaroleError(f"{source}: not a Fumarole bundle ({error})") from error


def read_bundle(path: Path) -> Bundle:
    with path.open("rb") as file:
        return parse_bundle(file.read(min(path.stat().st_size, MAX_PACKED_BYTES + 1)), str(path))


def write_bundle(bundle: Bundle, path: Path) -> None:
    data = bundle.to_bytes()
    parse_bundle(data, str(path))  # never leave a file that no station would take
    write_durably(path, data)


def _read_archive(archive: zipfile.ZipFile) -> Bundle:
    members = {member.filename: member for member in archive.infolist()}
    unpacked_bytes = sum(member.file_size for member in members.values())
    _check_limit("the unpacked bundle", unpacked_bytes, MAX_UNPACKED_BYTES, "bytes")
    _check_limit(MANIFEST, members[MANIFEST].file_size, MAX_MANIFEST_BYTES, "bytes")
    text = _unpack(archive, members.pop(MANIFEST))
    if (found := msgspec.json.decode(text, type=_Header).format) > FORMAT:
        raise FumaroleError(f"bundle format {found} needs a newer Fumarole")
    for name in members:
        if not ARRAY_NAME.fullmatch(name):
            raise FumaroleError(f"a bundle may not hold a file named {name[:60]!r}")
    parts = {}
    for name, entry in msgspec.json.decode(text, type=_Manifest).parts.items():
        # `pop`, or one small member named many times could fill the memory.
        arrays = {key: _array(_unpack(archive, members.pop(file))) for key, file in entry.arrays.items()}
        parts[name] = Part(entry.meta, arrays)
    return Bundle(parts)


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("unknown compression")
    with archive.open(member) as file:
        return file.read(member.file_size)  # a bare read() would inflate past a false size


def _array(data: bytes) -> NDArray[Any]:
    """`np.load` would allocate whatever shape the header claims."""
    header = ARRAY_HEADER.match(data)
    if not header:
        raise ValueError("an array is not of plain numbers or text")
    shape = [int(size) for size in header["shape"].replace(b",", b" ").split()]
    flat = np.frombuffer(data, header["type"].decode(), offset=header.end())
    return flat.copy().reshape(shape, order="F" if header["fortran"] == b"True" else "C")


def _check_limit(what: str, amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise FumaroleError(f"{what} is over the limit of {limit:,} {unit}")
