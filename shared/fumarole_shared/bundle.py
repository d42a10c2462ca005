"""The bundle: one zip file with a JSON manifest and plain arrays. Nothing in it is ever unpickled."""

import hashlib
import io
import json
import zipfile
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fumarole_shared.errors import FumaroleError

FORMAT = 1
MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Part:
    """One model or bank: its parameters as JSON values, and its arrays."""

    meta: dict[str, Any]
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)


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


def parse_bundle(data: bytes, source: str = "bundle") -> Bundle:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            manifest = json.loads(archive.read(MANIFEST))
            if manifest["format"] > FORMAT:
                raise FumaroleError(f"{source}: bundle format {manifest['format']} needs a newer Fumarole")
            return Bundle({name: _read_part(archive, entry) for name, entry in manifest["parts"].items()})
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError) as error:
        raise FumaroleError(f"{source}: not a Fumarole bundle ({error})") from error


def read_bundle(path: Path) -> Bundle:
    return parse_bundle(path.read_bytes(), str(path))


def write_bundle(bundle: Bundle, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(path.name + ".part")
    draft.write_bytes(bundle.to_bytes())
    draft.replace(path)


def _read_part(archive: zipfile.ZipFile, entry: dict[str, Any]) -> Part:
    arrays = {
        key: np.load(io.BytesIO(archive.read(member)), allow_pickle=False)
        for key, member in entry["arrays"].items()
    }
    return Part(entry["meta"], arrays)
