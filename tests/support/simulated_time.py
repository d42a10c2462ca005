"""A real agent on a clock that its feed drives, so that days pass in minutes with their true batching."""

import threading
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from unittest.mock import patch

from fumarole_edge.delivery import uplink
from fumarole_edge.feeds.base import Feed
from fumarole_edge.live import agent, status
from fumarole_edge.live.catch_up import CatchUp
from fumarole_shared import topics, wire
from fumarole_shared.mqtt import Connection


class StandIn(Connection):
    """Acknowledges and counts in the collector's place, while it is `present`."""

    def __init__(self, broker):
        super().__init__(broker, [topics.up(None, topics.DATA)])
        self.require(120)
        self.present, self.counts, self.watch = True, Counter(), lambda message: None
        threading.Thread(target=self._serve, daemon=True).start()

    def come_back(self):
        self.present = True
        self.publish(topics.LISTENING, b"")

    def _serve(self):
        while self.connected:
            for topic, payload in self.receive(1.0):
                if self.present:
                    self._take(topics.sender(topic), payload)

    def _take(self, station, payload):
        batch = wire.decode_batch(payload)
        self.counts.update([type(each).__name__ for each in batch.messages] + ["bad"] * len(batch.bad))
        for message in batch.messages:
            self.watch(message)
        self.publish(topics.down(station, topics.ACK), wire.encode_ack([wire.receipt(payload)]))


class _Handed(Feed):
    def __init__(self):
        self.packets = []

    def read(self, timeout_s):
        packets, self.packets = self.packets, []
        return packets


@contextmanager
def hurried_agent(config, start_s, collector):
    """Yields `play(packets)`, which moves the clock to their end and returns once the link is quiet."""
    now_s, feed = [start_s], _Handed()
    clock = SimpleNamespace(time=lambda: now_s[0], monotonic=lambda: now_s[0])
    with ExitStack() as stack:
        for module in (agent, status, uplink):
            stack.enter_context(patch.object(module, "time", clock))
        link = stack.enter_context(uplink.Uplink(config.station, config.broker, config.state_dir / "outbox"))
        link.connection.require(120)
        running = agent.Agent(config, feed, link, CatchUp(link.outbox.ledger.progress))

        def play(packets):
            feed.packets = list(packets)
            now_s[0] = max(now_s[0], *(each.end_s for each in feed.packets))
            running.step()
            deadline_s = time.monotonic() + 300
            while collector.present and link._sender.waiting:
                assert time.monotonic() < deadline_s, "no acknowledgement came"
                link.pump(0.1)
            return link.outbox

        yield play
        running.close()
