"""A Raspberry Shake's datagrams: `{'EHZ', 1700000000.125, 101, -7, 33}`."""

import math
import re
import select
import socket
import time
from collections import deque
from itertools import pairwise
from typing import NamedTuple

import msgspec
import numpy as np

from fumarole_edge.feeds.base import Feed
from fumarole_edge.feeds.selection import Selection
from fumarole_edge.feeds.settings import Address
from fumarole_shared.arrays import Ints
from fumarole_shared.errors import FumaroleError
from fumarole_shared.packets import Packet

MAX_DATAGRAM_BYTES = 8192
MAX_CHANNELS = 16
BATCH = 200
STEADY_DATAGRAMS = 9  # so many in a row, evenly spaced, tell the rate
RATE_TOLERANCE = 0.02  # times are rounded to the millisecond
SENDER_SILENCE_S = 10.0

_DATAGRAM = re.compile(rb"\s*\{\s*'(\w{1,8})'\s*,\s*([0-6]?\d{1,9}(?:\.\d{0,12})?)\s*,([-\d,\s]+)\}\s*")
_COUNTS = msgspec.json.Decoder(list[int])  # the samples are a JSON list, but for the brackets


class Datagram(NamedTuple):
    channel: str
    start_s: float
    samples: Ints


def parse_datagram(data: bytes) -> Datagram | None:
    """None for anything else, such as the words TERM and ALARM that rsudp forwards."""
    found = _DATAGRAM.fullmatch(data) if len(data) <= MAX_DATAGRAM_BYTES else None
    if not found:
        return None
    try:
        samples = np.fromiter(_COUNTS.decode(b"[%b]" % found[3]), np.int32)
    except (msgspec.DecodeError, OverflowError):
        return None
    return Datagram(found[1].decode(), float(found[2]), samples) if len(samples) else None


class RateCheck:
    """One channel's rate. Its datagrams are held back until that is known."""

    def __init__(self, rate_hz: float | None) -> None:
        self.rate_hz = rate_hz
        self._recent: deque[Datagram] = deque(maxlen=STEADY_DATAGRAMS)

    def release(self, datagram: Datagram) -> list[Datagram]:
        recent, known = self._recent, self.rate_hz
        as_expected = known and recent and _spaced_at(known, recent[-1], datagram)
        recent.append(datagram)
        if not as_expected:
            self.rate_hz = self._measure() or known
        return [datagram] if known else list(recent) if self.rate_hz else []

    def _measure(self) -> float | None:
        *earlier, last = self._recent
        if len(self._recent) < STEADY_DATAGRAMS or last.start_s <= earlier[0].start_s:
            return None
        rate_hz = sum(len(each.samples) for each in earlier) / (last.start_s - earlier[0].start_s)
        if not all(_spaced_at(rate_hz, *pair) for pair in pairwise(self._recent)):
            return None
        return float(round(rate_hz)) if abs(rate_hz - round(rate_hz)) < 0.001 * rate_hz else rate_hz


class UdpFeed(Feed):
    resumes = False

    def __init__(self, address: Address, selection: Selection, rate_hz: float | None) -> None:
        self._socket = _listen(address)
        self._selection, self._stated_hz = selection, rate_hz
        self._checks: dict[str, RateCheck] = {}
        self._first: list[Packet] | None = []
        self._sender, self._heard = "", -math.inf
        self._waiting = f"waiting for datagrams on {address.host}:{address.port}"
        self._trouble: tuple[str | None, float] = (None, 0.0)
        self.problem = self._waiting

    def read(self, timeout_s: float) -> list[Packet]:
        packets: list[Packet] = []
        select.select([self._socket], [], [], timeout_s)
        now = time.monotonic()
        for _ in range(BATCH):
            try:
                data, sender = self._socket.recvfrom(MAX_DATAGRAM_BYTES + 1)
            except OSError:
                break
            packets += self._take(data, sender[0], now)
        trouble = self._trouble[0] if now - self._trouble[1] < 60 else None
        self.problem = trouble or (self._waiting if now - self._heard > SENDER_SILENCE_S else None)
        return self._abreast(packets)

    def close(self) -> None:
        self._socket.close()

    def _abreast(self, packets: list[Packet]) -> list[Packet]:
        """The first channel whose rate is found waits for the others, or it would pass for the only one."""
        if self._first is None:
            return packets
        self._first += packets
        known = all(check.rate_hz for check in self._checks.values())
        if not self._first or not (known or len(self._first) > 5 * STEADY_DATAGRAMS):
            return []
        packets, self._first = sorted(self._first, key=lambda packet: packet.start_s), None
        return packets

    def _take(self, data: bytes, sender: str, now: float) -> list[Packet]:
        datagram = parse_datagram(data)
        if not datagram or not self._selection.has_channel(datagram.channel):
            return []
        if sender != self._sender and now - self._heard < SENDER_SILENCE_S:
            self._trouble = (f"two digitizers send to one port: {sender} is ignored", now)
            return []
        self._sender, self._heard = sender, now
        check = self._check_for(datagram.channel)
        released, rate_hz = check.release(datagram), check.rate_hz or 0.0
        if self._stated_hz and abs(rate_hz / self._stated_hz - 1) > RATE_TOLERANCE:
            self._trouble = (f"rate_hz is {self._stated_hz:g}, but datagrams come at {rate_hz:g} Hz", now)
        code = self._selection.station
        return [Packet(code, each.channel, each.start_s, rate_hz, each.samples) for each in released]

    def _check_for(self, channel: str) -> RateCheck:
        check = self._checks.pop(channel) if channel in self._checks else RateCheck(self._stated_hz)
        self._checks[channel] = check
        if len(self._checks) > MAX_CHANNELS:
            del self._checks[next(iter(self._checks))]  # the longest silent
        return check


def _spaced_at(rate_hz: float, first: Datagram, second: Datagram) -> bool:
    return abs((second.start_s - first.start_s) * rate_hz / len(first.samples) - 1) <= RATE_TOLERANCE


def _listen(address: Address) -> socket.socket:
    listener = socket.socket(socket.AF_INET6 if ":" in address.host else socket.AF_INET, socket.SOCK_DGRAM)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)  # rides out a stall of the card
        listener.bind((address.host, address.port))
    except OSError as error:
        listener.close()
        raise FumaroleError(
            f"cannot listen on {address.host}:{address.port}: {error.strerror}; "
            "the address must be this computer's, or 0.0.0.0, and the port free"
        ) from error
    listener.setblocking(False)
    return listener
