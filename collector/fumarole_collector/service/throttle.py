"""Holds each station to its rate. It delays, and never acknowledges what it drops, so nothing is lost."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from fumarole_collector.service.settings import LimitSettings

BURST_S = 10.0  # a station that has been quiet may spend this much of its rate at once
MAX_HELD_BYTES = 2**18  # several of a station's windows
ENTRY_BYTES = 100  # so that tiny payloads count too


@dataclass
class _Queue:
    payloads: dict[bytes, None] = field(default_factory=dict)  # in order, without repeats
    size: int = 0
    paid_until_s: float = 0.0


class Throttle:
    def __init__(self, limits: LimitSettings) -> None:
        self._limits = limits
        self._queues: dict[str, _Queue] = {}

    def hold(self, topic: str, payload: bytes) -> None:
        queue = self._queues.setdefault(topic, _Queue())
        if payload not in queue.payloads and queue.size < MAX_HELD_BYTES:
            queue.payloads[payload] = None
            queue.size += len(payload) + ENTRY_BYTES

    def release(self, now_s: float) -> Iterator[tuple[str, bytes]]:
        """Call `charge` for each before taking the next."""
        for topic, queue in list(self._queues.items()):
            while queue.payloads and queue.paid_until_s < now_s + BURST_S:
                del queue.payloads[payload := next(iter(queue.payloads))]
                queue.size -= len(payload) + ENTRY_BYTES
                yield topic, payload
            if not queue.payloads and queue.paid_until_s <= now_s:
                del self._queues[topic]

    def charge(self, topic: str, messages: int, size: int, now_s: float) -> None:
        queue, limits = self._queues[topic], self._limits
        cost_s = max(messages / limits.messages_per_s, size / 1000 / limits.kb_per_s)
        queue.paid_until_s = max(queue.paid_until_s, now_s) + cost_s
