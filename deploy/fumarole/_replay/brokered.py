"""Carries a replay's messages as a real network would: outbox, MQTT, and the collector's acknowledgement."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic

from fumarole._replay.tasks import Batch
from fumarole_collector.collector import Collector
from fumarole_collector.service.service import Service
from fumarole_collector.service.settings import LimitSettings
from fumarole_edge.delivery.uplink import Uplink
from fumarole_shared import topics, wire
from fumarole_shared.errors import FumaroleError
from fumarole_shared.mqtt import BrokerSettings, Connection

LISTEN_S = 1.5
NO_LIMITS = LimitSettings(messages_per_s=1e9, kb_per_s=1e9)
Deliver = Callable[[Batch], None]


@contextmanager
def open_broker(where: str | None) -> Iterator[BrokerSettings | None]:
    if where is None:
        yield None
    elif where == "embedded":
        from fumarole._broker import embedded_broker

        with embedded_broker() as broker:
            yield broker
    else:
        broker = BrokerSettings(url=where)
        _refuse_if_in_use(broker)
        yield broker


@contextmanager
def delivery(
    broker: BrokerSettings | None, collector: Collector, stations: Sequence[str]
) -> Iterator[Deliver]:
    """Yields a function that returns once the collector has committed the whole batch."""
    if broker is None:
        yield collector.ingest
        return
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="fumarole-outboxes-")))
        # Replay itself says when to revise, so that the answers do not depend on the link's timing.
        service = stack.enter_context(Service(collector, broker, NO_LIMITS, revising=False))
        service.connection.require()
        service.connection.listen(topics.up(code, topics.DATA) for code in stations)
        stack.enter_context(service.in_background())
        uplinks = {
            code: stack.enter_context(Uplink(code, broker, folder / f"{number}.sqlite"))
            for number, code in enumerate(stations)
        }

        def deliver(batch: Batch) -> None:
            for code, message in batch:
                uplinks[code].put([message])
            for code in dict(batch):
                uplinks[code].drain()

        yield deliver


def _refuse_if_in_use(broker: BrokerSettings) -> None:
    """A live collector would store our picks as new, and we would acknowledge away a live station's."""
    probe = f".PROBE{secrets.token_hex(4)}"
    own = topics.up(probe, topics.DATA)
    with Connection(broker, [topics.up(None, topics.DATA), topics.down(probe, topics.ACK)]) as connection:
        connection.require()
        connection.publish(topics.LISTENING, b"")  # any station with a backlog now sends it again
        connection.publish(own, wire.encode_batch([]))  # and any collector acknowledges this
        until_s = monotonic() + LISTEN_S
        while monotonic() < until_s:
            if any(topic != own for topic, _ in connection.receive(0.1)):
                raise FumaroleError(
                    f"{broker.address}: a collector or a station is using this broker, and a replay would "
                    "mix with its data: use another, or --broker embedded"
                )
