"""SEISAN waveform files: Fortran records, with a main header and then a header and samples a channel."""

import logging
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

import numpy as np

from fumarole_shared.files.codes import channel_code, station_code
from fumarole_shared.packets import Packet

log = logging.getLogger(__name__)

CHANNEL_HEADER_BYTES = 1040
Order = Literal["little", "big"]
# The first record has 80 bytes, and how its length is written tells the machine that wrote the file.
_MARKERS: dict[bytes, tuple[int, Order]] = {
    b"P\0\0\0\0\0\0\0": (8, "little"),
    b"\0\0\0\0\0\0\0P": (8, "big"),
    b"P\0\0\0": (4, "little"),
    b"\0\0\0P": (4, "big"),
    b"KP": (1, "little"),
}


def is_seisan(head: bytes) -> bool:
    """From the first 96 bytes."""
    return any(
        head.startswith(mark) and b"P" in head[len(mark) + 80 : 2 * len(mark) + 80] for mark in _MARKERS
    )


def read_seisan(path: Path, warn: bool) -> list[Packet]:
    data = path.read_bytes()
    width, order = next(layout for mark, layout in _MARKERS.items() if data.startswith(mark))
    records, traces, whole = _records(data, width, order), [], 0
    listed = next(records)[1][30:33].strip()
    for _, header in (each for each in records if len(each[1]) == CHANNEL_HEADER_BYTES):
        size, samples = next(records, (0, b""))
        try:
            traces.append(_trace(header.decode("latin-1"), size, samples, order, path))
            whole += len(traces[-1].samples) == int(header[43:50])
        except ValueError:
            continue
    if warn and traces and listed.isdigit() and whole < int(listed):
        log.warning("%s: truncated or damaged: %d of its %d channels are whole", path, whole, int(listed))
    return traces


def _records(data: bytes, width: int, order: Order) -> Iterator[tuple[int, bytes]]:
    """Each with its stated size. Early PCs split a record into pieces of 128 bytes, and stated none."""
    offset, pieces = int(width == 1), []
    while offset < len(data):
        size = int.from_bytes(data[offset : offset + width], order)
        pieces.append(data[offset + width : offset + width + size])
        offset += size + 2 * width
        if width > 1 or size != 128 or offset >= len(data):
            yield size if width > 1 else 0, b"".join(pieces)
            pieces = []


def _trace(header: str, size: int, samples: bytes, order: Order, path: Path) -> Packet:
    length, rate_hz = int(header[43:50]), float(header[36:43])
    sample_bytes = size // length if size and length else 4 if header[76] == "4" else 2
    if sample_bytes not in (2, 4, 8) or not 0 < rate_hz < 1e6:
        raise ValueError(header)
    kind = f"{'<' if order == 'little' else '>'}i{sample_bytes}"
    counts = np.frombuffer(samples, kind, min(length, len(samples) // sample_bytes)).astype(np.int32)
    station = station_code(header[16] + header[19], header[:5])
    channel = channel_code(header[7] + header[12], header[5:7] + header[8])
    return Packet(station, channel, _start_s(header, path), rate_hz, counts)


def _start_s(header: str, path: Path) -> float:
    year = 1900 + int(header[9:12])
    if year < 1950 and re.search(f"{year % 100:02}", path.name):  # some digitizers wrote 2001 as 1, not 101
        year += 100
    month, day, hour, minute = (int(header[first : first + 2]) for first in (17, 20, 23, 26))
    return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + float(header[29:35])
