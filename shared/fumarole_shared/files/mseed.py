"""miniSEED 2 and 3 through libmseed, which is quick and runs on a station."""

import logging
import mmap
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from pymseed import DataEncoding, MS3Record, MS3TraceList, PymseedError, nslc2sourceid, sourceid2nslc
from pymseed.mstracelist import MS3TraceSeg

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.codes import channel_code, station_code
from fumarole_shared.files.output import drafting
from fumarole_shared.packets import Packet
from fumarole_shared.times import to_iso

log = logging.getLogger(__name__)

DRIFT_SAMPLES = 0.25  # how far a trace's times may stray from those of its records
USUAL_RECORD_BYTES = 8192  # at most
RECORD_BYTES = 512  # of those that we write: the only size that SeedLink 3 carries
STEIM2_PEAK = 2**28  # its differences have 30 bits
TIME_QUESTIONABLE = 0x02
RECORD_START = re.compile(rb"MS\x03|[\d \x00]{6}[DRQM][ \x00]")


def is_mseed(head: bytes) -> bool:
    return bool(RECORD_START.match(head))


def read_mseed(path: Path, window_s: tuple[float, float] | None = None) -> list[Packet]:
    """Every trace, or at least those parts that lie in the window. Damaged records are skipped."""
    if not path.stat().st_size:
        return []
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        with suppress(PymseedError):
            if (window_s or _ends_whole(data)) and (traces := _read_at_once(path, window_s)) is not None:
                return traces
        start_s, end_s = window_s or (-np.inf, np.inf)
        records = _records(data, None if window_s else path)
        return _join(each for each in records if each.end_s > start_s and each.start_s < end_s)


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


def _ends_whole(data: mmap.mmap) -> bool:
    """libmseed passes over a last, truncated record in silence."""
    for found in reversed(list(RECORD_START.finditer(data, max(0, len(data) - USUAL_RECORD_BYTES)))):
        with suppress(PymseedError):
            return found.start() + _parse(data, found.start()).reclen == len(data)
    return False


def _read_at_once(path: Path, window_s: tuple[float, float] | None) -> list[Packet] | None:
    """None when the records' clock drifts from the stated rate, which libmseed's joining would hide."""
    start, end = map(to_iso, window_s) if window_s else (None, None)
    with MS3TraceList(path, unpack_data=True, starttime=start, endtime=end) as channels:
        runs = [(channel.sourceid, run) for channel in channels for run in channel if _has_samples(run)]
        drifts = ((run.endtime - run.starttime) / 1e9 * run.samprate + 1 - run.numsamples for _, run in runs)
        return (
            None if any(abs(each) > DRIFT_SAMPLES for each in drifts) else [_packet(*each) for each in runs]
        )


def _records(data: mmap.mmap, warn_of: Path | None) -> Iterator[Packet]:
    offset, damage = 0, []
    while offset < len(data):
        try:
            record = _parse(data, offset)
        except PymseedError:
            following = RECORD_START.search(data, offset + 1)
            damage.append((offset, offset := following.start() if following else len(data)))
            continue
        offset += record.reclen
        if _has_samples(record):
            yield _packet(record.sourceid or "", record)
    if warn_of and 0 < (lost := sum(stop - first for first, stop in damage)) < len(data):
        log.warning("%s: truncated or damaged at byte %d: skipped %d bytes", warn_of, damage[0][0], lost)


def _has_samples(run: MS3Record | MS3TraceSeg) -> bool:
    return run.sampletype != "t" and run.samprate > 0 and run.numsamples > 0


def _packet(source_id: str, run: MS3Record | MS3TraceSeg) -> Packet:
    return Packet(*record_codes(source_id), run.starttime / 10**9, run.samprate, run.np_datasamples.copy())


def _parse(data: mmap.mmap, offset: int) -> MS3Record:
    try:
        return MS3Record.parse(data[offset : offset + USUAL_RECORD_BYTES], unpack_data=True)
    except PymseedError as error:
        if getattr(error, "status_code", 0) <= 0:  # a positive status asks for more bytes
            raise
        return MS3Record.parse(data[offset : offset + 10 * 2**20], unpack_data=True)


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
    return [replace(run[0], samples=np.concatenate([each.samples for each in run])) for run in runs]


@lru_cache(256)
def record_codes(source_id: str) -> tuple[str, str]:
    try:
        network, station, location, channel = sourceid2nslc(source_id)
    except ValueError:  # miniSEED 3 allows any identifier
        network, station, location, channel = "", source_id, "", ""
    return station_code(network, station), channel_code(location, channel)
