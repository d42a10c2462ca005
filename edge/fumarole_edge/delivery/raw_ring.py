"""The last hours of raw data, as miniSEED files of a few minutes each, for the collector to ask for."""

import re
import shutil
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fumarole_edge.delivery.cutting import cut_snippet
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import encode_records, read_mseed
from fumarole_shared.messages import Snippet, SnippetRequest
from fumarole_shared.packets import Packet

FILE_S = 300.0
MAX_UNWRITTEN_PACKETS = 20_000
SPARE_BYTES = 50 * 2**20  # on a card this full, the ring makes way for the outbox
_NAME = re.compile(r"(\d+)_(-?\d+)_(-?\d+)\.mseed")


class _File(NamedTuple):
    serial: int  # the order of writing, which a wrong clock cannot upset
    start_s: int
    end_s: int
    size: int

    @property
    def name(self) -> str:
        return f"{self.serial:08d}_{self.start_s}_{self.end_s}.mseed"


class RawRing:
    def __init__(self, folder: Path, cap_bytes: float) -> None:
        self.problem: str | None = None
        self._folder, self._cap_bytes = folder, cap_bytes
        self._unwritten: list[Packet] = []
        names = ((_NAME.fullmatch(path.name), path) for path in folder.glob("*.mseed"))
        files = [_File(int(at[1]), int(at[2]), int(at[3]), path.stat().st_size) for at, path in names if at]
        self._files = deque(sorted(files))

    def add(self, packet: Packet) -> None:
        if not self._cap_bytes:
            return
        held = self._unwritten
        if held and (abs(packet.start_s - held[0].start_s) >= FILE_S or len(held) >= MAX_UNWRITTEN_PACKETS):
            self.write()
        self._unwritten.append(packet)

    def write(self) -> None:
        packets, self._unwritten = self._unwritten, []
        if not packets:
            return
        try:
            data = b"".join(record for trace in _joined(packets) for record in encode_records(trace))
            serial = self._files[-1].serial + 1 if self._files else 0
            start_s, end_s = min(each.start_s for each in packets), max(each.end_s for each in packets)
            self._store(_File(serial, int(start_s) - 1, int(end_s) + 1, len(data)), data)
        except (OSError, FumaroleError) as error:
            self.problem = f"raw data cannot be kept: {getattr(error, 'strerror', error)}"

    def answer(self, request: SnippetRequest) -> Snippet | None:
        packets = []
        for file in self._files:
            if file.start_s < request.end_s and file.end_s > request.start_s:
                with suppress(OSError, ValueError):  # a power cut can leave an empty file
                    packets += read_mseed(self._folder / file.name, (request.start_s, request.end_s))
        return cut_snippet(packets + self._unwritten, request)

    def _store(self, file: _File, data: bytes) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        free = shutil.disk_usage(self._folder).free - SPARE_BYTES
        room = min(self._cap_bytes - sum(each.size for each in self._files), free)
        while self._files and room < file.size:
            (self._folder / self._files[0].name).unlink(missing_ok=True)
            room += self._files.popleft().size
        self.problem = "the disk is nearly full, so less raw data is kept" if free < file.size else None
        if room >= file.size:
            self._files.append(file)
            (self._folder / file.name).write_bytes(data)


def _joined(packets: list[Packet]) -> Iterator[Packet]:
    """Whole traces, so that records are full."""
    runs: dict[str, tuple[list[Packet], int]] = {}
    for packet in packets:
        run, length = runs.get(packet.channel) or ([], 0)
        if run and not _follows(run[0], length, packet):
            yield _trace(run)
            run, length = [], 0
        run.append(packet)
        runs[packet.channel] = run, length + len(packet.samples)
    yield from (_trace(run) for run, _ in runs.values())


def _follows(first: Packet, length: int, packet: Packet) -> bool:
    drift = (packet.start_s - first.start_s) * first.rate_hz - length
    return abs(drift) < 0.25 and packet.rate_hz == first.rate_hz


def _trace(run: list[Packet]) -> Packet:
    network, _, name = run[0].station.rpartition(".")
    samples = np.concatenate([each.samples for each in run])
    return replace(run[0], station=f"{network[:2]}.{name[:5]}", samples=samples)  # miniSEED 2's widths
