"""The outbox's SQLite file. Its methods raise `sqlite3.Error`; `Outbox` decides what to do about it."""

import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from fumarole_shared.errors import FumaroleError

FORMAT = 1
IMPLAUSIBLE_FORMAT = 2**16  # no release wrote this or more: the header is damaged
SERIALS = 2**48
SCHEMA = f"""
BEGIN;
CREATE TABLE IF NOT EXISTS messages (key INTEGER PRIMARY KEY, kind TEXT, crc INTEGER, body BLOB);
CREATE TABLE IF NOT EXISTS ledger (id INTEGER PRIMARY KEY, body BLOB);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
# Damaged text or numbers must come back as wrong values, not as other types.
COLUMNS = "key, CAST(ifnull(kind, '') AS TEXT), crc, CAST(ifnull(body, '') AS BLOB)"
PRAGMAS = (
    "locking_mode = EXCLUSIVE",  # one agent a folder, and no shared-memory file for a full disk to refuse
    "page_size = 1024",  # a commit writes whole pages, and most messages are tiny
    "journal_mode = WAL",
    "synchronous = FULL",  # solar power fails without warning
    "journal_size_limit = 2097152",
    "cache_size = -256",
)


class Entry(NamedTuple):
    """In their natural order, entries are in the order of sending."""

    key: int  # rank * SERIALS + a serial that counts down, so that the newest comes first
    kind: str
    crc: int
    body: bytes

    @property
    def rank(self) -> int:
        return self.key // SERIALS

    @property
    def intact(self) -> bool:
        """SQLite notices damage to its own structure, but not to what it holds."""
        return self.crc == checksum(self.kind, self.body)


class Store:
    def __init__(self, path: Path) -> None:
        self._db = sqlite3.connect(path, timeout=1, check_same_thread=False)
        self._db.text_factory = lambda data: data.decode(errors="replace")
        try:
            self._prepare(path)
        except BaseException:
            self._db.close()
            raise

    def entries(self, backwards: bool = False) -> Iterator[Entry]:
        order = "key DESC" if backwards else "key"
        with closing(self._db.execute(f"SELECT {COLUMNS} FROM messages ORDER BY {order}")) as rows:
            for row in rows:
                yield Entry(*row)

    def readable_entries(self) -> Iterator[Entry]:
        """Of a damaged file: what can be reached from either end."""
        for backwards in (False, True):
            with suppress(sqlite3.Error):
                yield from self.entries(backwards)

    def totals(self) -> tuple[int, int, int]:
        """How many entries, their bytes, and the lowest serial."""
        query = f"SELECT count(*), total(length(body)), min(key & {SERIALS - 1}) FROM messages"
        count, size, serial = self._db.execute(query).fetchone()
        return count, int(size), serial or SERIALS

    def ledger(self) -> bytes:
        row = self._db.execute("SELECT CAST(body AS BLOB) FROM ledger").fetchone()
        return row[0] or b"" if row else b""

    def write(self, added: Iterable[Entry], removed: Iterable[int], ledger: bytes) -> None:
        with self._db:
            self._db.executemany("DELETE FROM messages WHERE key = ?", ((key,) for key in removed))
            self._db.executemany("INSERT OR REPLACE INTO messages VALUES (?, ?, ?, ?)", added)
            self._db.execute("INSERT OR REPLACE INTO ledger VALUES (1, ?)", (ledger,))

    def close(self) -> None:
        self._db.close()

    def _prepare(self, path: Path) -> None:
        try:
            for pragma in PRAGMAS:
                self._db.execute(f"PRAGMA {pragma}")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise FumaroleError(f"{path}: another agent is using this outbox") from error
            raise
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if FORMAT < version < IMPLAUSIBLE_FORMAT:
            raise FumaroleError(f"{path}: outbox format {version} needs a newer Fumarole")
        if version != FORMAT:  # new, or damaged there: the checksums still vouch for the messages
            self._db.executescript(SCHEMA)


def checksum(kind: str, body: bytes) -> int:
    return zlib.crc32(kind.encode() + body)


def is_damage(error: Exception) -> bool:
    """The file is at fault, and not the disk: waiting will not help."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def replace_damaged(path: Path) -> None:
    """Keep the file beside a new one, which gets whatever can still be read."""
    damaged = path.with_suffix(".damaged")
    for suffix in ("", "-wal"):
        Path(f"{damaged}{suffix}").unlink(missing_ok=True)
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").replace(f"{damaged}{suffix}")
    with closing(Store(path)) as new, suppress(sqlite3.Error), closing(Store(damaged)) as old:
        new.write(old.readable_entries(), (), b"")
        new.write((), (), old.ledger())
