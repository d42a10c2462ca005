"""Finds waveform files and reads them, whatever their format."""

import logging
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import Window, is_mseed, read_mseed, scan_mseed
from fumarole_shared.files.seisan import is_seisan, read_seisan
from fumarole_shared.packets import Packet

log = logging.getLogger(__name__)

# What lies beside waveforms in a folder. Anything else that cannot be read gets a warning.
NOT_WAVEFORMS = frozenset(
    {".csv", ".tsv", ".xlsx", ".xml", ".hyp", ".json", ".geojson", ".toml", ".md", ".html", ".pdf", ".png"}
    | {".jpg", ".log", ".lis", ".part", ".sqlite", ".sqlite-wal", ".sqlite-shm", ".py", ".sh"}
)
_SDS_LOG = re.compile(r"\.[ELTCRO]\.\d{4}\.\d{3}$")  # waveforms are of type D
MseedReader = Callable[[Path, Window | None], Iterable[Packet]]


def find_files(paths: Iterable[Path]) -> list[Path]:
    """The files named, and those under the folders named (an SDS or SEISAN tree is a folder), each once."""
    found: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise FumaroleError(f"{path}: no such file or folder")
        files = sorted(_walk(path)) if path.is_dir() else [path]
        if not files:
            raise FumaroleError(f"{path}: no waveform files in this folder")
        for file in files:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def read_traces(path: Path, window_s: Window | None = None) -> list[Packet]:
    """A file's gapless traces, by station, channel and time. Raises `FumaroleError` if none is readable.

    With a window, only the samples from its start up to its end; damage is then not reported again.
    """
    traces = _read(path, window_s, read_mseed)
    cut_traces = (cut(trace, *window_s) for trace in traces) if window_s else traces
    kept = (trace for trace in cut_traces if len(trace.samples))
    return sorted(kept, key=lambda trace: (trace.station, trace.channel, trace.start_s))


def scan_traces(path: Path) -> Iterator[Packet]:
    """The same in no order and, for miniSEED, in pieces: a file of any length needs little memory."""
    return _read(path, None, scan_mseed)


def cut(trace: Packet, start_s: float, end_s: float) -> Packet:
    """The samples from `start_s` up to `end_s`. Windows that abut share no sample and lose none."""
    size = len(trace.samples)
    first, stop = (min(max((at - trace.start_s) * trace.rate_hz, 0), size) for at in (start_s, end_s))
    return trace.part(int(first + 0.999), int(stop + 0.999))


def _read(path: Path, window_s: Window | None, mseed_reader: MseedReader) -> Iterator[Packet]:
    found = False
    try:
        for trace in _by_format(path, window_s, mseed_reader):
            if len(trace.samples):
                found = True
                yield trace
    except OSError as error:
        raise FumaroleError(f"{path}: {error.strerror or error}") from error
    if not found and not window_s:
        raise FumaroleError(f"{path}: holds no readable samples")


def _by_format(path: Path, window_s: Window | None, mseed_reader: MseedReader) -> Iterable[Packet]:
    with path.open("rb") as file:
        head = file.read(96)
    if not head:
        raise FumaroleError(f"{path}: the file is empty")
    if is_mseed(head):
        return mseed_reader(path, window_s)
    if is_seisan(head):
        return read_seisan(path, warn=not window_s)
    if head.startswith((b"\x1f\x8b", b"PK\x03\x04", b"BZh")):
        raise FumaroleError(f"{path}: a compressed file: unpack it first")
    from fumarole_shared.files.other_waveforms import read_other

    return read_other(path, warn=not window_s)


def _walk(top: Path) -> Iterator[Path]:
    seen = set()
    for folder, folders, names in os.walk(top, followlinks=True, onerror=_report_unreadable):
        if Path(folder).resolve() in seen:  # a link that leads back
            folders.clear()
            continue
        seen.add(Path(folder).resolve())
        is_database = {"REA", "WAV"} <= set(folders)
        folders[:] = ["WAV"] if is_database else sorted(name for name in folders if not name.startswith("."))
        for path in (Path(folder, name) for name in names if not name.startswith(".")):
            beside = path.suffix.lower() in NOT_WAVEFORMS or _SDS_LOG.search(path.name)
            if not beside and (path.is_file() or not path.exists()):  # a broken link gets its warning later
                yield path


def _report_unreadable(error: OSError) -> None:
    log.warning("%s: skipped: %s", error.filename, error.strerror)
