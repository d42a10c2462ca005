"""A station's end of the link: messages go in, and leave the outbox when the collector has committed them."""

import logging
import math
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from fumarole_edge.delivery.outbox import RANKS, URGENT, Outbox
from fumarole_edge.delivery.sender import Sender
from fumarole_shared import topics, wire
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Message, SnippetRequest
from fumarole_shared.mqtt import BrokerSettings, Connection, Incoming

LINGER_S = 2.0  # all but picks wait this long for company, which spares the card and the link
RETRY_SAVE_S = 10.0
MAX_UNSAVED_REMOVALS = 1000
UNANSWERED_S = 120.0

log = logging.getLogger(__name__)


class Uplink:
    """For one thread, which must call `pump` often."""

    def __init__(
        self, station: str, broker: BrokerSettings, path: Path | None = None, cap_bytes: float = math.inf
    ) -> None:
        self.outbox = Outbox(path, cap_bytes)
        self.requests: list[SnippetRequest] = []  # for the owner to empty
        self._ack, self._request = topics.down(station, topics.ACK), topics.down(station, topics.REQUEST)
        self._own_topics = {self._ack, self._request, topics.LISTENING}
        self.connection = Connection(broker, self._own_topics)
        data = topics.up(station, topics.DATA)
        self._sender = Sender(self.outbox, lambda payload: self.connection.publish(data, payload))
        self._sessions = 0
        self._save_due_s = math.inf

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.outbox.close()
        self.connection.close()

    @property
    def busy(self) -> bool:
        """An acknowledgement is due, so `pump` is worth calling soon."""
        return self._sender.waiting and time.monotonic() - self._sender.quiet_since_s < 1.0

    @property
    def problem(self) -> str | None:
        quiet_s = time.monotonic() - self._sender.quiet_since_s
        if self.connection.connected and self._sender.waiting and quiet_s > UNANSWERED_S:
            return "the collector does not acknowledge: it is away, or the broker's ACL keeps us apart"
        return None

    def listen_also(self, more_topics: Iterable[str]) -> None:
        """`pump` returns what comes on these."""
        self.connection.listen(self._own_topics.union(more_topics))

    def put(self, messages: Iterable[Message]) -> None:
        for message in messages:
            self.outbox.put(wire.fitted(message))
            self._save_within(0.0 if RANKS[type(message)] == URGENT else LINGER_S)

    def pump(self, timeout_s: float = 0.0) -> list[Incoming]:
        """Take in what has come, waiting up to `timeout_s` for it, then save and send what is due."""
        others = [each for each in self.connection.receive(timeout_s) if not self._handle(each)]
        now_s = time.monotonic()
        if now_s >= self._save_due_s or self._must_save_removals():
            self.save()
        if self.connection.connected:
            if self._sessions != self.connection.sessions:
                self._sessions = self.connection.sessions
                self._sender.start_over()
            self._sender.send(now_s)
        return others

    def save(self) -> None:
        self.outbox.save()
        self._save_due_s = time.monotonic() + RETRY_SAVE_S if self.outbox.problem else math.inf

    def drain(self, patience_s: float = 60.0) -> None:
        """Return when all is acknowledged; raise if nothing is for `patience_s`."""
        self.save()
        count, deadline_s = self.outbox.count, time.monotonic() + patience_s
        self.pump()
        while self.outbox.count:
            self.pump(0.05)
            if self.outbox.count < count:
                count, deadline_s = self.outbox.count, time.monotonic() + patience_s
            elif time.monotonic() > deadline_s:
                cause = self.connection.problem or "no collector acknowledges"
                raise FumaroleError(f"{self.connection.address}: {cause}")

    def _save_within(self, delay_s: float) -> None:
        self._save_due_s = min(self._save_due_s, time.monotonic() + delay_s)

    def _must_save_removals(self) -> bool:
        """Otherwise they ride with the next message: forgetting one only costs a harmless repeat."""
        return self.outbox.unsaved_removals > MAX_UNSAVED_REMOVALS and not self.outbox.problem

    def _handle(self, incoming: Incoming) -> bool:
        try:
            if incoming.topic == self._ack:
                self._sender.acknowledge(wire.decode_ack(incoming.payload), time.monotonic())
            elif incoming.topic == self._request:
                self.requests += wire.decode_requests(incoming.payload)
            elif incoming.topic == topics.LISTENING:
                self._sender.start_over()
        except FumaroleError as error:
            log.warning("%s: %s", incoming.topic, error)
        return incoming.topic in self._own_topics
