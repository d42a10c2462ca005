"""From payloads to committed messages. What cannot be used is set aside with the reason."""

import logging
import time
from dataclasses import dataclass, field

from sqlalchemy import delete, func, insert, select
from sqlalchemy.exc import DataError, DBAPIError, IntegrityError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from fumarole_collector.catalogue.tables.set_aside import set_aside
from fumarole_collector.collector import Collector
from fumarole_shared import topics, wire
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Message

MAX_SET_ASIDE = 10_000  # the newest are kept
KEPT_BYTES = 4096
LOGGED_EVERY_S = 10.0

log = logging.getLogger(__name__)


@dataclass
class Intake:
    """What is to be committed together."""

    messages: list[tuple[str, Message]] = field(default_factory=list)
    bad: list[tuple[str, bytes, str]] = field(default_factory=list)  # topic, payload, reason
    receipts: dict[str, list[bytes]] = field(default_factory=dict)  # by station, to send after the commit

    def add(self, topic: str, payload: bytes) -> int:
        """Returns how many messages it held. A bad payload is acknowledged: a repeat would be as bad."""
        if (station := topics.sender(topic)) is None:
            self.bad.append((topic, payload, "the topic names no station"))
            return 1
        try:
            batch = wire.decode_batch(payload)
        except wire.NewerFormat as error:  # unacknowledged, it waits at the station for our upgrade
            self.bad.append((topic, payload, str(error)))
            return 1
        except FumaroleError as error:
            batch = wire.Batch(bad=[(payload, str(error))])
        self.messages += [(station, message) for message in batch.messages]
        self.bad += [(topic, *each) for each in batch.bad]
        self.receipts.setdefault(station, []).append(wire.receipt(payload))
        return max(1, len(batch.messages) + len(batch.bad))


class Committer:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._quiet_until_s = 0.0

    def commit(self, intake: Intake) -> None:
        """Raises only if the database is at fault, and then the same intake can be tried again."""
        bad = intake.bad + self._ingest(intake.messages)
        if bad:
            self._set_aside(bad)

    def _ingest(self, messages: list[tuple[str, Message]]) -> list[tuple[str, bytes, str]]:
        """Halves the batch until a message that the catalogue refuses stands alone."""
        try:
            if messages:
                self._collector.ingest(messages)
            return []
        except Exception as error:
            if is_outage(error):
                raise
            if half := len(messages) // 2:
                return self._ingest(messages[:half]) + self._ingest(messages[half:])
            station, message = messages[0]
            reason = f"the catalogue refused it: {getattr(error, 'orig', error)!r}"
            return [(topics.up(station, topics.DATA), wire.encode_message(message), reason)]

    def _set_aside(self, bad: list[tuple[str, bytes, str]]) -> None:
        rows = [
            {
                "received_s": time.time(),
                "topic": _text(topic),
                "reason": _text(why),
                "payload": data[:KEPT_BYTES],
            }
            for topic, data, why in bad
        ]
        with self._collector.transaction() as connection:
            connection.execute(insert(set_aside), rows)
            newest = connection.scalar(select(func.max(set_aside.c.id))) or 0
            connection.execute(delete(set_aside).where(set_aside.c.id <= newest - MAX_SET_ASIDE))
        if time.monotonic() >= self._quiet_until_s:
            self._quiet_until_s = time.monotonic() + LOGGED_EVERY_S
            log.warning("%s: set aside: %s", rows[0]["topic"], rows[0]["reason"])


def is_outage(error: Exception) -> bool:
    """Anything that the database says, but for a complaint about one value."""
    return isinstance(error, PoolTimeout | DBAPIError) and not isinstance(error, DataError | IntegrityError)


def _text(text: str) -> str:
    return "".join(each if each.isprintable() else "?" for each in text[:300])
