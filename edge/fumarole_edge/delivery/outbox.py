"""Messages that the collector has not acknowledged yet, on the card or, while the card fails, in memory."""

import heapq
import logging
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import msgspec

from fumarole_edge.delivery.ledger import Ledger
from fumarole_edge.delivery.store import SERIALS, Entry, Store, checksum, is_damage, replace_damaged
from fumarole_shared import messages as m
from fumarole_shared.wire import encode_message

URGENT = 0
# The lowest rank is sent first and dropped last.
RANKS: dict[type[m.Message], int] = {
    **dict.fromkeys((m.Pick, m.Match), URGENT),
    **dict.fromkeys((m.Summary, m.Classification, m.Episode), 1),
    **dict.fromkeys((m.Health, m.Status), 2),
    m.Envelope: 3,
    m.Snippet: 4,
}
ROW_BYTES = 30  # what the file adds to a message
MEMORY_BYTES = 2 * 2**20  # of messages that could not be written

log = logging.getLogger(__name__)


class Outbox:
    """Changes reach the card only in `save`, as one transaction with the ledger."""

    def __init__(self, path: Path | None, cap_bytes: float) -> None:
        """Without a path, nothing outlives the process."""
        self.ledger = Ledger()
        self.problem: str | None = None  # why the card cannot be used
        self.count = self.size = 0  # of all that waits
        self._path, self._cap_bytes = path, cap_bytes
        self._store: Store | None = None
        self._serial = SERIALS
        self._unsaved: dict[int, Entry] = {}
        self._removed: set[int] = set()  # still on the card
        self._taken: set[int] = set()
        try:
            self._open(first=True)
        except (sqlite3.Error, OSError) as error:
            self._fail(error)

    @property
    def unsaved_removals(self) -> int:
        return len(self._removed)

    def put(self, message: m.Message) -> None:
        self._add(RANKS[type(message)], type(message).__name__.lower(), encode_message(message))

    def save(self) -> None:
        try:
            if self._store is None:
                self._open()
            assert self._store
            self._shrink(self._entries(backwards=True), self.size + ROW_BYTES * self.count - self._cap_bytes)
            self.ledger.backlog = self.count
            self._store.write(self._unsaved.values(), self._removed, self.ledger.encode())
        except (sqlite3.Error, OSError) as error:
            self._fail(error)
            excess = sum(len(entry.body) + ROW_BYTES for entry in self._unsaved.values()) - MEMORY_BYTES
            if excess > 0:
                self._shrink(sorted(self._unsaved.values(), reverse=True), excess)
        else:
            self._unsaved.clear()
            self._removed.clear()
            self.problem = None

    def take(self, size: int, only_urgent: bool = False) -> list[Entry]:
        """The first entries that fit in `size` bytes, and at least one. They stay until acknowledged.

        Only what is saved is offered while the card works, so a restart knows all that was sent.
        """
        taken: list[Entry] = []
        damaged: list[Entry] = []
        try:
            for entry in self._entries(with_unsaved=self.problem is not None):
                if not entry.intact:
                    damaged.append(entry)
                    continue
                size -= len(entry.body)
                if (taken and size < 0) or (only_urgent and entry.rank != URGENT):
                    break
                taken.append(entry)
        except sqlite3.Error as error:
            self._close_file()
            self._fail(error)
        self.ledger.lose("damaged", len(damaged))
        self._remove(damaged)
        self._taken.update(entry.key for entry in taken)
        return taken

    def offer_again(self) -> None:
        self._taken.clear()

    def acknowledge(self, entries: Iterable[Entry]) -> None:
        self._remove([entry for entry in entries if entry.key in self._taken])

    def close(self) -> None:
        self.save()
        if self._unsaved:
            log.error("%d messages are lost, because %s", len(self._unsaved), self.problem)
        self._close_file()

    def _add(self, rank: int, kind: str, body: bytes) -> None:
        self._serial -= 1
        key = rank * SERIALS + self._serial
        self._unsaved[key] = Entry(key, kind, checksum(kind, body), body)
        self.count += 1
        self.size += len(body)

    def _remove(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self._taken.discard(entry.key)
            if self._unsaved.pop(entry.key, None) is None:
                self._removed.add(entry.key)
            self.count = max(0, self.count - 1)
            self.size = max(0, self.size - len(entry.body))

    def _entries(self, backwards: bool = False, with_unsaved: bool = True) -> Iterator[Entry]:
        saved = self._store.entries(backwards) if self._store else iter(())
        unsaved = sorted(self._unsaved.values(), reverse=backwards) if with_unsaved else []
        for entry in heapq.merge(saved, unsaved, reverse=backwards):
            if entry.key not in self._removed and entry.key not in self._taken:
                yield entry

    def _shrink(self, candidates: Iterable[Entry], excess: float) -> None:
        if excess <= 0:
            return
        for entry in candidates:
            self.ledger.lose(entry.kind if entry.intact else "damaged")
            self._remove([entry])
            if (excess := excess - len(entry.body) - ROW_BYTES) <= 0:
                return

    def _open(self, first: bool = False, damaged: bool = False) -> None:
        path = self._path or Path(":memory:")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if damaged:
                log.error("%s is damaged: saving what can be read, and keeping the file beside it", path)
                self.ledger.lose("outbox_file")
                replace_damaged(path)
            self._store = Store(path)
            self._take_stock(self._store, first)
        except sqlite3.Error as error:
            self._close_file()
            if damaged or not is_damage(error):
                raise
            self._open(first, damaged=True)

    def _take_stock(self, store: Store, first: bool) -> None:
        """Count what the file holds, and put what is in memory after it."""
        expected = self.count - len(self._unsaved) + len(self._removed)
        unsaved, saved_ledger = list(self._unsaved.values()), store.ledger()
        self.count, self.size, serial = store.totals()
        self._serial = min(self._serial, serial)
        for each in (self._unsaved, self._removed, self._taken):
            each.clear()
        on_card = self.count
        for entry in unsaved:
            self._add(entry.rank, entry.kind, entry.body)
        if first:
            with suppress(msgspec.DecodeError, UnicodeDecodeError):
                self.ledger, lost = msgspec.msgpack.decode(saved_ledger, type=Ledger), self.ledger.lost
                expected = self.ledger.backlog
                for kind, count in lost.items():
                    self.ledger.lose(kind, count)
        self.ledger.lose("damaged", expected - on_card)

    def _fail(self, error: Exception) -> None:
        if is_damage(error):
            self._close_file()
            with suppress(sqlite3.Error, OSError):
                self._open(damaged=True)
        problem = f"the outbox has failed ({error}); messages wait in memory"
        if self.problem is None:
            log.error("%s: %s", self._path, problem)
        self.problem = problem

    def _close_file(self) -> None:
        if self._store:
            with suppress(sqlite3.Error):
                self._store.close()
        self._store = None
