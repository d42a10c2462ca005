"""What each station has been offered and what it runs, as the broker's retained messages tell it."""

import secrets
import time
from contextlib import suppress
from dataclasses import dataclass

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from fumarole_shared import topics
from fumarole_shared.bundle import Bundle
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Status
from fumarole_shared.mqtt import Connection
from fumarole_shared.offers import Offer, refusal, verify_offer
from fumarole_shared.wire import decode_batch

ANSWER_S = 30.0
NO_BUNDLE = Bundle().version


@dataclass
class Standing:
    offer: Offer | None = None
    status: Status | None = None
    stale: bool = False  # the status is from before this push

    @property
    def arrived(self) -> bool:
        return bool(self.offer and self.status and (self.status.bundle or NO_BUNDLE) == self.offer.version)

    @property
    def refused(self) -> bool:
        if not self.offer or not self.status or self.stale or self.arrived:
            return False
        return any(note.startswith(refusal(self.offer.version)) for note in self.status.notes)

    def row(self) -> tuple[str, str, str]:
        """The version that runs, the one on offer, and the state."""
        offered = self.offer.version if self.offer and self.offer.version != NO_BUNDLE else "none"
        if not self.status:
            return "unknown", offered, "has not reported"
        notes = [note for note in self.status.notes if "bundle" in note or "offer" in note]
        state = (
            "up to date" if self.arrived else "waiting for the station" if self.offer else "nothing on offer"
        )
        return self.status.bundle or "none", offered, "; ".join([] if self.stale else notes) or state


class Fleet:
    def __init__(self, connection: Connection, stations: list[str], key: Ed25519PublicKey) -> None:
        self.standings = {station: Standing() for station in stations}
        self._connection, self._key = connection, key
        self._offers = {topics.down(station, topics.OFFER): station for station in stations}
        self._statuses = {topics.up(station, topics.STATUS): station for station in stations}
        self._echo = f"{topics.ROOT}/echo/{secrets.token_hex(8)}"
        connection.listen([*self._offers, *self._statuses, self._echo])

    def catch_up(self) -> None:
        """The broker sends in order, so all that it held has come once our own word is back."""
        deadline = time.monotonic() + ANSWER_S
        word = secrets.token_bytes(8)
        while time.monotonic() < deadline:
            self._connection.publish(self._echo, word)
            if word in self.listen(1.0):
                return
        raise FumaroleError(
            f"{self._connection.address}: no answer; may this user read and write {topics.ROOT}/#?"
        )

    def listen(self, timeout_s: float) -> list[bytes]:
        """Take in what comes; returns the echoes."""
        incoming = self._connection.receive(timeout_s)
        for topic, payload in incoming:
            with suppress(FumaroleError):
                self._take(topic, payload)
        return [payload for topic, payload in incoming if topic == self._echo]

    def _take(self, topic: str, payload: bytes) -> None:
        if station := self._offers.get(topic):
            self.standings[station].offer = verify_offer(payload, self._key)
        elif station := self._statuses.get(topic):
            for message in decode_batch(payload).messages:
                if isinstance(message, Status):
                    self.standings[station].status, self.standings[station].stale = message, False
