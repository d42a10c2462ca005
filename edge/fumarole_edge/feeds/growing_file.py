"""One miniSEED file that may still be written to, read channel by channel in whatever order it has."""

import logging
import math
import os
from array import array
from pathlib import Path

from pymseed import MiniSEEDError, MS3Record

from fumarole_edge.feeds.miniseed import decode_record
from fumarole_edge.feeds.selection import Selection
from fumarole_shared.files.mseed import RECORD_START, record_codes
from fumarole_shared.packets import Packet

WINDOW_BYTES = 2**20  # also the longest record that can be read
HEAD_BYTES = 28  # in either version, enough of the first header to hold its start time

log = logging.getLogger(__name__)


class Run:
    """Where one channel's unread records lie in a file: sixteen bytes each, so that any file fits."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._places = array("q")  # offset, length, offset, length...
        self._next = 0
        self._ahead: list[Packet] = []  # decoded, the earliest last

    def add(self, offset: int, length: int) -> None:
        self._places.extend((offset, length))

    def peek(self) -> Packet | None:
        while not self._ahead and self._places:
            self._decode_some()
        return self._ahead[-1] if self._ahead else None

    def take(self) -> Packet:
        return self._ahead.pop()

    def _decode_some(self) -> None:
        places = self._places[self._next : self._next + 64]
        self._next += len(places)
        if self._next == len(self._places):
            self._places, self._next = array("q"), 0
        try:
            with self._path.open("rb", buffering=0) as file:
                spans = zip(places[1::2], places[::2], strict=True)
                packets = [decode_record(os.pread(file.fileno(), *span)) for span in spans]
        except OSError as error:
            log.warning("%s: %s", self._path, error.strerror)
            self._places, self._next, packets = array("q"), 0, []
        self._ahead = [packet for packet in reversed(packets) if packet]


class GrowingFile:
    def __init__(self, path: Path, selection: Selection, since_s: float | None) -> None:
        self.path = path
        self.runs: dict[str, Run] = {}
        self.other = ""  # a channel in it that is not wanted
        self._selection, self._since_s = selection, since_s
        self._indexed = self._size = self._modified_ns = 0
        self._head = b""
        self._damaged = False

    def refresh(self) -> bool:
        """Find the records written since the last call; True if the file has changed."""
        status = self.path.stat()
        if (status.st_size, status.st_mtime_ns) == (self._size, self._modified_ns):
            return False
        with self.path.open("rb") as file:
            head = os.pread(file.fileno(), HEAD_BYTES, 0)
            if status.st_size < self._size or not head.startswith(self._head):  # it is being written anew
                self._indexed, self.runs = 0, {}
            while used := self._index(os.pread(file.fileno(), WINDOW_BYTES, self._indexed)):
                self._indexed += used
        self._size, self._modified_ns, self._head = status.st_size, status.st_mtime_ns, head
        return True

    def _index(self, data: bytes) -> int:
        """How many of the bytes are dealt with. Half a record is left until the rest is written."""
        used = 0
        try:
            for record in MS3Record.from_buffer(data) if data else ():
                if self._since_s is None or record.endtime_seconds >= self._since_s:
                    self._note(record.sourceid or "", self._indexed + used, record.reclen)
                used += record.reclen
        except (MiniSEEDError, ValueError) as error:
            incomplete = getattr(error, "status_code", 0) > 0 and len(data) < WINDOW_BYTES
            if not used and not incomplete:
                return self._skip_damage(data)
        return used

    def _note(self, source_id: str, offset: int, length: int) -> None:
        if source_id not in self.runs:
            station, channel = record_codes(source_id)
            if not (self._selection.has_station(station) and self._selection.has_channel(channel)):
                self.other = f"{station} {channel}"
                return
            self.runs[source_id] = Run(self.path)
        self.runs[source_id].add(offset, length)

    def _skip_damage(self, data: bytes) -> int:
        if not self._damaged:
            log.warning("%s: skipped damage at byte %d", self.path, self._indexed)
        self._damaged = True
        following = RECORD_START.search(data, 1)
        return following.start() if following else len(data)


def first_time_s(path: Path) -> float | None:
    """When the first record starts; None if the file is not miniSEED, or not yet."""
    with path.open("rb") as file:
        head = file.read(2**13)
    try:
        return float(MS3Record.parse(head).starttime_seconds)
    except (MiniSEEDError, ValueError):
        return -math.inf if RECORD_START.match(head) else None
