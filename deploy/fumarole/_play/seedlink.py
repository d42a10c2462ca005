"""A small SeedLink server, versions 3 and 4."""

import bisect
import math
import re
import select
import socket
import socketserver
import struct
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from fnmatch import fnmatchcase

from fumarole._play.info import ORGANIZATION, SOFTWARE, info_v3, info_v4
from fumarole._play.ring import Record, Request
from fumarole._play.timeline import Clock
from fumarole_shared.errors import FumaroleError

LONGEST_COMMAND = 255
POLL_S = 0.2
V3_NUMBERS = 2**24


class Server(socketserver.ThreadingTCPServer):
    """The recording starts when the first client asks for data; what has been played can be had again."""

    allow_reuse_address = daemon_threads = True

    def __init__(self, host: str, port: int, ring: Sequence[Record], clock: Clock, offers_v4: bool) -> None:
        self.ring, self.clock, self.offers_v4 = ring, clock, offers_v4
        self.closing = False
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Client)


@contextmanager
def serving(
    host: str, port: int, ring: Sequence[Record], clock: Clock, offers_v4: bool = True
) -> Iterator[int]:
    """Yields the port."""
    try:
        server = Server(host, port, ring, clock, offers_v4)
    except OSError as error:
        raise FumaroleError(f"cannot listen on {host}:{port}: {error.strerror}") from error
    with server:
        threading.Thread(target=server.serve_forever, args=(POLL_S,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.closing = True
            server.shutdown()


class _Client(socketserver.BaseRequestHandler):
    server: Server
    request: socket.socket

    def setup(self) -> None:
        self._v4 = self._dialup = self._by_station = False
        self._requests = [Request()]
        self._unfinished = b""
        self._commands: deque[list[str]] = deque()

    def handle(self) -> None:
        with suppress(OSError):
            while not self._negotiate(self._next_command(POLL_S)):
                pass
            self._stream()

    def _next_command(self, timeout_s: float) -> list[str]:
        """Empty if none has come in time."""
        if not self._commands and select.select([self.request], [], [], timeout_s)[0]:
            if not (data := self.request.recv(LONGEST_COMMAND)) or len(self._unfinished) > LONGEST_COMMAND:
                raise ConnectionError
            *lines, self._unfinished = re.split(rb"[\r\n]", self._unfinished + data)
            self._commands.extend(line.decode("ascii", "replace").split() for line in lines if line.strip())
        command = self._commands.popleft() if self._commands else []
        if self.server.closing or (command and command[0].upper() == "BYE"):
            raise ConnectionError
        return [command[0].upper(), *command[1:]] if command else []

    def _negotiate(self, command: list[str]) -> bool:
        """True when the data should start."""
        match command:
            case ["HELLO"]:
                name = (
                    f"{SOFTWARE} :: SLPROTO:4.0" if self.server.offers_v4 else "SeedLink v3.1 (Fumarole) ::"
                )
                self.request.sendall(f"{name} SLPROTO:3.1 TIME\r\n{ORGANIZATION}\r\n".encode())
            case ["INFO", *_]:
                self._send_info()
            case ["END" | "ENDFETCH" as verb]:
                self._dialup |= verb == "ENDFETCH"
                return True
            case [verb, *words]:
                refusal = self._configure(verb, words)
                if not refusal and verb in ("DATA", "FETCH", "TIME") and not (self._by_station or self._v4):
                    return True  # version 3's single-station mode, which sends no reply
                reply = (f"ERROR {refusal}" if self._v4 else "ERROR") if refusal else "OK"
                self.request.sendall(f"{reply}\r\n".encode())
        return False

    def _configure(self, verb: str, words: list[str]) -> str | None:
        """Version 4's error code, if it is refused."""
        try:
            if verb == "SLPROTO" and words == ["4.0"] and self.server.offers_v4:
                self._v4 = True
            elif verb == "STATION":
                self._add_station(words[0] if self._v4 else f"{words[1] if words[1:] else '*'}_{words[0]}")
            elif verb == "SELECT":
                self._requests[-1].selectors += words
            elif verb in ("DATA", "FETCH", "TIME"):
                self._dialup |= verb == "FETCH"
                self._position(self._requests[-1], ["ALL", *words] if verb == "TIME" else words)
            elif verb != "USERAGENT":
                return "UNSUPPORTED"
        except (IndexError, TypeError, ValueError, OverflowError):
            return "ARGUMENTS"
        return None

    def _add_station(self, pattern: str) -> None:
        if not any(fnmatchcase(record.station, pattern) for record in self.server.ring):
            raise ValueError
        self._requests = [*(self._requests if self._by_station else []), Request(pattern)]
        self._by_station = True

    def _position(self, request: Request, words: list[str]) -> None:
        if words:
            request.first = 0 if words[0] == "ALL" else int(words[0], 10 if self._v4 else 16)
        if words[1:] and (self._v4 or words[0] == "ALL"):  # after a version 3 number, the time is only a hint
            request.start_s = _time_s(words[1])
            request.end_s = _time_s(words[2]) if words[2:] else math.inf

    def _stream(self) -> None:
        ring, clock = self.server.ring, self.server.clock
        played = bisect.bisect_left(ring, clock.played_s(), key=lambda record: record.due_s)
        for request in self._requests:
            if request.first is None or request.first > played:
                request.first = played
        for number, record in enumerate(ring[:played] if self._dialup else ring):
            if any(request.wants(number, record) for request in self._requests):
                while wait_s := clock.wait_s(record.due_s):
                    self._idle(min(wait_s, POLL_S))
                self._send_record(number, record)
        if self._dialup or all(request.end_s < math.inf for request in self._requests):
            self.request.sendall(b"END")
        while True:
            self._idle(POLL_S)

    def _idle(self, timeout_s: float) -> None:
        if self._next_command(timeout_s)[:1] == ["INFO"]:
            self._send_info()

    def _send_record(self, number: int, record: Record) -> None:
        if self._v4:
            self._send_v4(b"2D", number, record.station, record.data)
        else:
            self.request.sendall(b"SL%06X" % (number % V3_NUMBERS) + record.data)

    def _send_info(self) -> None:
        if self._v4:
            self._send_v4(b"JI", 0, "", info_v4(self.server.ring))
        else:
            self.request.sendall(info_v3(self.server.ring))

    def _send_v4(self, kind: bytes, number: int, station: str, payload: bytes) -> None:
        header = struct.pack("<2s2sIQB", b"SE", kind, len(payload), number, len(station))
        self.request.sendall(header + station.encode() + payload)


def _time_s(text: str) -> float:
    """Version 3 writes 2024,1,31,23,59,59; version 4 writes ISO 8601."""
    if "," not in text:
        return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()
    *fields, seconds = text.split(",")
    year, month, day, hour, minute = map(int, fields)
    return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + float(seconds)
