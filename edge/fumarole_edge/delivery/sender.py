"""Feeds the link a small window of the outbox, and sends again until the collector acknowledges."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from fumarole_edge.delivery.outbox import URGENT, Outbox
from fumarole_edge.delivery.store import Entry
from fumarole_shared.wire import encode_batch, receipt

BATCH_BYTES = 2000
WINDOW_BYTES = 5000  # keeps 9.6 kbit/s with 1 s of delay busy, and holds a new pick up by only seconds
FIRST_WAIT_S = 15.0
LONGEST_WAIT_S = 600.0
SLOWEST_BYTES_S = 300  # what the wait allows for, with the link shared or poor


class _Flight(NamedTuple):
    payload: bytes
    entries: list[Entry]


class Sender:
    def __init__(self, outbox: Outbox, publish: Callable[[bytes], object]) -> None:
        self.quiet_since_s = 0.0  # since when something has waited without any acknowledgement
        self._outbox = outbox
        self._publish = publish
        self._flights: dict[bytes, _Flight] = {}
        self._tries = 0
        self._sent_s = 0.0

    @property
    def waiting(self) -> bool:
        return bool(self._flights)

    def send(self, now_s: float) -> None:
        if not self._flights:
            self.quiet_since_s = self._sent_s = now_s
        elif now_s - self._sent_s > self._patience_s():
            self._tries, self._sent_s = min(self._tries + 1, 10), now_s
            for flight in self._flights.values():
                self._publish(flight.payload)  # unchanged, so a late acknowledgement still counts
        while entries := self._next_batch():
            self._launch(entries)

    def acknowledge(self, receipts: Iterable[bytes], now_s: float) -> None:
        oldest = next(iter(self._flights), None)
        for each in receipts:
            if flight := self._flights.pop(each, None):
                self._outbox.acknowledge(flight.entries)
                self._tries, self.quiet_since_s = 0, now_s
            if each == oldest:  # only this one puts the wait off, or later batches would hide a lost one
                self._sent_s = now_s

    def start_over(self) -> None:
        """The link or the collector is back: what was on its way is gone, and newer picks go first."""
        self._flights.clear()
        self._tries = 0
        self._outbox.offer_again()

    def _next_batch(self) -> list[Entry]:
        flights = self._flights.values()
        if self._outbox.count <= sum(len(flight.entries) for flight in flights):
            return []
        if _size(flights) < WINDOW_BYTES:
            return self._outbox.take(BATCH_BYTES)
        # Picks have a window of their own, so that they never wait for a snippet's acknowledgement.
        if _size(flight for flight in flights if flight.entries[-1].rank == URGENT) < BATCH_BYTES:
            return self._outbox.take(BATCH_BYTES, only_urgent=True)
        return []

    def _launch(self, entries: list[Entry]) -> None:
        payload = encode_batch(entry.body for entry in entries)
        if twin := self._flights.get(key := receipt(payload)):
            twin.entries.extend(entries)
        else:
            self._flights[key] = _Flight(payload, entries)
            self._publish(payload)

    def _patience_s(self) -> float:
        wait_s = FIRST_WAIT_S + _size(self._flights.values()) / SLOWEST_BYTES_S
        return min(wait_s * 2.0**self._tries, LONGEST_WAIT_S)


def _size(flights: Iterable[_Flight]) -> int:
    return sum(len(flight.payload) for flight in flights)
