"""A growing SDS archive or folder of miniSEED files, or one finished file."""

import math
import time
from collections import deque
from collections.abc import Iterable
from pathlib import Path

from fumarole_edge.feeds.base import Feed
from fumarole_edge.feeds.growing_file import GrowingFile, Run, first_time_s
from fumarole_edge.feeds.listing import Listing
from fumarole_edge.feeds.selection import Selection
from fumarole_edge.sensor import LOWEST_RATE_HZ
from fumarole_shared.errors import FumaroleError
from fumarole_shared.packets import Packet

READ_S = 10.0  # of data in one read
OPEN_AHEAD_S = 600.0
POLL_S = 0.5
SCAN_LOAD = 0.005  # of a core: a folder of many files is searched for new ones less often
LONGEST_RESCAN_S = 60.0
WORK_S = 1.0  # spent on old files in one read, so that the agent's loop keeps turning
ABREAST_S = 15.0  # a channel may run this far ahead of one whose file has not been written yet...
HOLD_S = 10.0  # ...until it has waited this long for it


class FolderFeed(Feed):
    def __init__(self, path: Path, selection: Selection, resume_s: float | None) -> None:
        self._path, self._selection, self._since_s = path, selection, resume_s
        self._one_file = path.is_file()
        if self._one_file and first_time_s(path) is None:
            raise FumaroleError(f"{path}: not miniSEED; `fumarole play` and `replay` read other formats")
        self._listing = Listing(path, selection, resume_s)
        self._files: dict[Path, GrowingFile] = {}
        self._unopened: dict[Path, float] = {}  # with their first times
        self._active: list[GrowingFile] = []  # those with unread records
        self._growing: deque[Path] = deque(maxlen=12)  # those that changed last
        self._ends_s: dict[str, float] = {}  # of each channel, so far
        self._scan_due = self._poll_due = 0.0
        self._held_since: float | None = None
        self._other = ""  # a channel in the files that is not wanted
        self.problem = f"waiting for {selection} in {path}"

    def read(self, timeout_s: float) -> list[Packet]:
        if (now := time.monotonic()) >= self._poll_due:
            self._poll_due = now + POLL_S
            if now >= self._scan_due:
                self._scan()
            else:
                self._look_at(path for path in list(self._growing) if path in self._files)
        if packets := self._next_packets():
            self.problem = None
        elif self._one_file and self.problem and self._other:
            raise FumaroleError(f"{self._path}: holds no {self._selection}, but {self._other}")
        elif self._one_file:
            self.finished = True
        else:
            time.sleep(max(0.0, min(timeout_s, self._poll_due - time.monotonic())))
        return packets

    def _scan(self) -> None:
        started, started_cpu = time.monotonic(), time.thread_time()
        try:
            paths = [self._path] if self._one_file else self._listing.paths()
            cause = "" if self._path.exists() else "no such folder"
        except OSError as error:
            paths, cause = [], str(error.strerror)
        if paths:  # a share that is away must not be read all over again when it returns
            self._files = {path: self._files[path] for path in paths if path in self._files}
        self._look_at(paths)
        if not self._ends_s and (other := self._other or self._listing.other):
            cause = cause or f"it holds {other}"
        if cause:
            self.problem = f"waiting for {self._selection} in {self._path}: {cause}"
        self._scan_due = started + min(LONGEST_RESCAN_S, (time.thread_time() - started_cpu) / SCAN_LOAD)

    def _look_at(self, paths: Iterable[Path]) -> None:
        for path in paths:
            try:
                if path in self._files:
                    self._refresh(self._files[path])
                elif (
                    path not in self._unopened
                    and path.is_file()
                    and (first_s := first_time_s(path)) is not None
                ):
                    self._unopened[path] = first_s
            except OSError as error:
                self.problem = f"{path}: {error.strerror}"

    def _refresh(self, file: GrowingFile) -> None:
        if file.refresh() and file.runs:
            if file not in self._active:
                self._active.append(file)
            if file.path not in self._growing:
                self._growing.append(file.path)
        self._other = file.other or self._other

    def _next_packets(self) -> list[Packet]:
        runs = self._runs()
        packets: list[Packet] = []
        if not runs or self._must_wait(runs):
            return packets
        until_s = min(_start_s(run) for run in runs) + READ_S
        while len(packets) < 1000 and _start_s(run := min(runs, key=_start_s)) < until_s:
            packets.append(packet := run.take())
            if packet.rate_hz >= LOWEST_RATE_HZ:
                self._ends_s[packet.channel] = packet.end_s
        return packets

    def _runs(self) -> list[Run]:
        """Those with something to give. Files are opened only as their time comes near."""
        deadline = time.monotonic() + WORK_S
        while True:
            self._active = [file for file in self._active if any(run.peek() for run in file.runs.values())]
            runs = [run for file in self._active for run in file.runs.values() if run.peek()]
            path = min(self._unopened, key=self._unopened.__getitem__, default=None)
            if not path or self._unopened[path] > min(map(_start_s, runs), default=math.inf) + OPEN_AHEAD_S:
                return runs
            if time.monotonic() > deadline and not self._one_file:
                return []
            del self._unopened[path]
            self._files[path] = GrowingFile(path, self._selection, self._since_s)
            self._look_at([path])

    def _must_wait(self, runs: list[Run]) -> bool:
        """Files are copied one after another: do not let the first channel run away from the rest."""
        heads = [packet for run in runs if (packet := run.peek())]
        next_s, ready = min(head.start_s for head in heads), {head.channel for head in heads}
        late = [
            name for name, end_s in self._ends_s.items() if name not in ready and end_s < next_s - ABREAST_S
        ]
        if late and not self._one_file and not self._unopened:
            self._held_since = self._held_since or time.monotonic()
            if time.monotonic() - self._held_since < HOLD_S:
                return True
        for name in late:
            del self._ends_s[name]
        self._held_since = None
        return False


def _start_s(run: Run) -> float:
    packet = run.peek()
    return packet.start_s if packet else math.inf
