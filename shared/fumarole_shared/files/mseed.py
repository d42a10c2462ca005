"""miniSEED 2 and 3 through libmseed, which is quick and runs on a station."""

import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from pymseed import DataEncoding, MS3Record, MS3TraceList, PymseedError, nslc2sourceid
from pymseed.mstracelist import MS3TraceSeg

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.codes import channel_code, station_code
from fumarole_shared.files.output import drafting
from fumarole_shared.packets import Packet
from fumarole_shared.times import to_iso

log = logging.getLogger(__name__)

DRIFT_SAMPLES = 0.25  # how far a trace's times may stray from those of its records
CHUNK_BYTES = 2**22
USUAL_RECORD_BYTES = 8192  # at most
RECORD_BYTES = 512  # of those that we write: the only size that SeedLink 3 carries
STEIM2_PEAK = 2**28  # its differences have 30 bits
TIME_QUESTIONABLE = 0x02
RECORD_START = re.compile(rb"MS\x03|[\d \x00]{6}[DRQM][ \x00]")
_DAMAGE = PymseedError, UnicodeDecodeError
Window = tuple[float, float]


def is_mseed(head: bytes) -> bool:
    return bool(RECORD_START.match(head))


def read_mseed(path: Path, window_s: Window | None = None) -> list[Packet]:
    """Every trace, or at least those parts that lie in the window. Damaged records are skipped."""
    return _join(scan_mseed(path, window_s))


def scan_mseed(path: Path, window_s: Window | None = None) -> Iterator[Packet]:
    """The same in pieces, in constant memory. Damage is reported only by a reading of the whole file."""
    damage: list[tuple[int, int]] = []  # where, and how many bytes
    for offset, data in _chunks(path):
        traces = _read_at_once(data, window_s)
        if traces is None:
            start_s, end_s = window_s or (-np.inf, np.inf)
            records = _records(data, offset, damage)
            traces = _join(each for each in records if each.end_s > start_s and each.start_s < end_s)
        yield from traces
    if not window_s and 0 < (lost := sum(size for _, size in damage)) < path.stat().st_size:
        log.warning("%s: truncated or damaged at byte %d: skipped %d bytes", path, damage[0][0], lost)


def write_mseed(path: Path, traces: Iterable[Packet]) -> Path:
    """Version 2, which every program reads, but for traces whose codes do not fit it."""
    with drafting(path) as draft, draft.open("wb") as file:
        for trace in traces:
            file.writelines(encode_records(trace, version=2 if _fits_version_2(trace) else 3))
    return path


def encode_records(packet: Packet, version: int = 2) -> Iterator[bytes]:
    """Whole counts are compressed; other samples stay floats."""
    network, _, station = packet.station.rpartition(".")
    location, _, channel = packet.channel.rpartition(".")
    record = MS3Record()
    record.sourceid = nslc2sourceid(network, station, location, channel)
    record.formatversion, record.reclen, record.samprate = version, RECORD_BYTES, packet.rate_hz
    record.starttime = round(packet.start_s * 1e6) * 1000
    record.flags = 0 if packet.clock_ok else TIME_QUESTIONABLE
    whole = np.abs(packet.samples).max(initial=0) < STEIM2_PEAK and not np.any(packet.samples % 1)
    record.encoding = DataEncoding.STEIM2 if whole else DataEncoding.FLOAT64
    samples = np.ascontiguousarray(packet.samples, np.int32 if whole else np.float64)
    try:
        yield from record.generate(samples, "i" if whole else "d")
    except PymseedError as error:
        raise FumaroleError(
            f"{packet.station}.{packet.channel} does not fit miniSEED {version}: {error}"
        ) from error


def _fits_version_2(trace: Packet) -> bool:
    return bool(
        re.fullmatch(r"[^._]{0,2}\.[^._]{0,5} ([^._]{0,2}\.)?[^._]{3}", f"{trace.station} {trace.channel}")
    )


def _chunks(path: Path) -> Iterator[tuple[int, bytes]]:
    """Each with its offset. They end where a record does, so a truncated last record comes alone."""
    offset, data = 0, b""
    with path.open("rb") as file:
        while data := data + file.read(CHUNK_BYTES):
            size = _last_end(data, len(data) - 2 * USUAL_RECORD_BYTES) or _last_end(data, 0) or len(data)
            yield offset, data[:size]
            offset, data = offset + size, data[size:]


def _last_end(data: bytes, search_from: int) -> int | None:
    for found in reversed(list(RECORD_START.finditer(data, max(0, search_from)))):
        with suppress(*_DAMAGE):
            return found.start() + _parse(data, found.start()).reclen
    return None


def _read_at_once(data: bytes, window_s: Window | None) -> list[Packet] | None:
    """None for damage, or for a clock that drifts from the stated rate, which joining would hide."""
    start, end = map(to_iso, window_s) if window_s else (None, None)
    with (
        suppress(*_DAMAGE),
        MS3TraceList(buffer=data, unpack_data=True, starttime=start, endtime=end) as channels,
    ):
        runs = [(channel.sourceid, run) for channel in channels for run in channel if _has_samples(run)]
        drifts = ((run.endtime - run.starttime) / 1e9 * run.samprate + 1 - run.numsamples for _, run in runs)
        if (runs or window_s) and all(abs(each) <= DRIFT_SAMPLES for each in drifts):
            return [_packet(*each) for each in runs]
    return None


def _records(data: bytes, offset: int, damage: list[tuple[int, int]]) -> Iterator[Packet]:
    at = 0
    while at < len(data):
        try:
            record = _parse(data, at)
            source_id = record.sourceid or ""
        except _DAMAGE:
            following = RECORD_START.search(data, at + 1)
            size = (following.start() if following else len(data)) - at
            damage.append((offset + at, size))
        else:
            size = record.reclen
            if _has_samples(record):
                yield _packet(source_id, record)
        at += size


def _has_samples(run: MS3Record | MS3TraceSeg) -> bool:
    return run.sampletype != "t" and run.samprate > 0 and run.numsamples > 0


def _packet(source_id: str, run: MS3Record | MS3TraceSeg) -> Packet:
    return Packet(*record_codes(source_id), run.starttime / 10**9, run.samprate, run.np_datasamples.copy())


def _parse(data: bytes, offset: int) -> MS3Record:
    return MS3Record.parse(memoryview(data)[offset:], unpack_data=True)


def _join(records: Iterable[Packet]) -> list[Packet]:
    runs: list[list[Packet]] = []
    open_runs: dict[tuple[str, str, float], tuple[list[Packet], float]] = {}
    for record in records:
        key = record.station, record.channel, record.rate_hz
        run, due_s = open_runs.get(key, ([], np.inf))
        if abs(record.start_s - due_s) * record.rate_hz > DRIFT_SAMPLES:
            run, due_s = [], record.start_s
            runs.append(run)
        run.append(record)
        open_runs[key] = run, due_s + len(record.samples) / record.rate_hz
    return [
        replace(run[0], samples=np.concatenate([each.samples for each in run])) if run[1:] else run[0]
        for run in runs
    ]


@lru_cache(256)
def record_codes(source_id: str) -> tuple[str, str]:
    parts = source_id.removeprefix("FDSN:").split("_")
    if len(parts) < 4:  # miniSEED 3 allows any identifier
        parts = ["", source_id, "", ""]
    network, station, location, *letters = parts
    return station_code(network, station), channel_code(location, "".join(each or " " for each in letters))
