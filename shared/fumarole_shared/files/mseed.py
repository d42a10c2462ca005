"""miniSEED 2 and 3 through libmseed, which is quick and runs on a station."""

import logging
import mmap
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from pymseed import MS3Record, MS3TraceList, PymseedError, sourceid2nslc

from fumarole_shared.files.codes import channel_code, station_code
from fumarole_shared.packets import Packet
from fumarole_shared.times import to_iso

log = logging.getLogger(__name__)

DRIFT_SAMPLES = 0.25  # how far a trace's times may stray from those of its records
RECORD_START = re.compile(rb"MS\x03|[\d \x00]{6}[DRQM][ \x00]")


def is_mseed(head: bytes) -> bool:
    return bool(RECORD_START.match(head))


def read_mseed(path: Path, window_s: tuple[float, float] | None = None) -> list[Packet]:
    """Every trace, or at least those parts that lie in the window. Damaged records are skipped."""
    try:
        whole = _read_whole(path, window_s)
    except PymseedError:
        whole = None
    if whole is not None:
        return whole
    start_s, end_s = window_s or (-np.inf, np.inf)
    return _join(
        each for each in _records(path, warn=not window_s) if each.end_s > start_s and each.start_s < end_s
    )


def _read_whole(path: Path, window_s: tuple[float, float] | None) -> list[Packet] | None:
    """None when the records' clock drifts from the stated rate, which libmseed's joining would hide."""
    start, end = map(to_iso, window_s) if window_s else (None, None)
    traces = []
    with MS3TraceList(path, unpack_data=True, starttime=start, endtime=end) as channels:
        for channel in channels:
            for run in channel:
                if run.sampletype == "t" or run.samprate <= 0 or not run.numsamples:
                    continue
                if (
                    abs((run.endtime - run.starttime) / 1e9 * run.samprate + 1 - run.numsamples)
                    > DRIFT_SAMPLES
                ):
                    return None
                samples = run.np_datasamples.copy()
                traces.append(
                    Packet(*record_codes(channel.sourceid), run.starttime / 1e9, run.samprate, samples)
                )
    return traces


def _records(path: Path, warn: bool) -> Iterator[Packet]:
    size, offset, damage = path.stat().st_size, 0, []
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        while offset < size:
            try:
                record = _parse(data, offset)
            except PymseedError:
                following = RECORD_START.search(data, offset + 1)
                damage.append((offset, offset := following.start() if following else size))
                continue
            offset += record.reclen
            if record.sampletype != "t" and record.samprate > 0 and record.numsamples:
                samples = record.np_datasamples.copy()
                yield Packet(
                    *record_codes(record.sourceid or ""), record.starttime / 1e9, record.samprate, samples
                )
    if damage and warn:
        lost = sum(stop - first for first, stop in damage)
        log.warning("%s: truncated or damaged at byte %d: skipped %d bytes", path, damage[0][0], lost)


def _parse(data: mmap.mmap, offset: int) -> MS3Record:
    try:
        return MS3Record.parse(data[offset : offset + 8192], unpack_data=True)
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
