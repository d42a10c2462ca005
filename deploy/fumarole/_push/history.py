"""What has been pushed to each station, kept beside the signing key so that a push can be rolled back."""

import time
from pathlib import Path

import msgspec

from fumarole_shared.bundle import Bundle, read_bundle, write_bundle
from fumarole_shared.durable import write_durably
from fumarole_shared.errors import FumaroleError

FORMAT = 1


class _Header(msgspec.Struct):
    format: int


class _Record(_Header):
    sequence: int
    versions: dict[str, list[str]]  # by station, the newest last


class History:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._path = folder / "history.json"
        self._record = self._read()
        self._bundles = {Bundle().version: Bundle()}

    def bundle(self, station: str, back: int = 0) -> Bundle:
        """The last that was pushed, or the one `back` pushes earlier; empty before the first."""
        versions = self._record.versions.get(station, [])
        version = versions[-1 - back] if back < len(versions) else Bundle().version
        if version not in self._bundles:
            self._bundles[version] = read_bundle(self._folder / f"{version}.zip")
        return self._bundles[version]

    def has(self, station: str) -> bool:
        return bool(self._record.versions.get(station))

    def keep(self, bundle: Bundle) -> None:
        if bundle.version not in self._bundles:
            write_bundle(bundle, self._folder / f"{bundle.version}.zip")
            self._bundles[bundle.version] = bundle

    def record(self, bundles: dict[str, Bundle], rolled_back: bool) -> None:
        for station, bundle in bundles.items():
            versions = self._record.versions.setdefault(station, [])
            if rolled_back:
                versions.pop()
            elif versions[-1:] != [bundle.version]:
                versions.append(bundle.version)
        self._save()

    def next_sequence(self, above: int) -> int:
        """The time in milliseconds, so that it still rises if this history is lost."""
        self._record.sequence = max(time.time_ns() // 10**6, self._record.sequence + 1, above + 1)
        self._save()
        return self._record.sequence

    def _save(self) -> None:
        write_durably(self._path, msgspec.json.format(msgspec.json.encode(self._record)))

    def _read(self) -> _Record:
        if not self._path.exists():
            return _Record(FORMAT, 0, {})
        try:
            if (found := msgspec.json.decode(self._path.read_bytes(), type=_Header).format) > FORMAT:
                raise FumaroleError(f"{self._path}: format {found} needs a newer Fumarole")
            return msgspec.json.decode(self._path.read_bytes(), type=_Record)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise FumaroleError(
                f"{self._path}: damaged ({error}); remove it to start a new history"
            ) from error
