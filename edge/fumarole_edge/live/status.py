"""The agent's report on itself, which makes silence look different from quiet ground."""

import logging
import math
import time
from collections.abc import Iterable

from fumarole_edge.clock import UNSET_BEFORE_S
from fumarole_edge.delivery.outbox import Outbox
from fumarole_shared.messages import Status
from fumarole_shared.packets import Packet

EVERY_S = 60.0
SLACK_S = 5.0  # within this it goes with the minute's health, in one write and one batch
NOTE_LENGTH = 300

log = logging.getLogger(__name__)


class Reporter:
    def __init__(self, code: str, outbox: Outbox) -> None:
        self._code, self._outbox = code, outbox
        self._reported_s = -math.inf
        self._newest: Packet | None = None
        self._heard_s = time.monotonic()
        self._logged: set[str] = set()

    @property
    def silence_s(self) -> float:
        return time.monotonic() - self._heard_s

    def heard(self, packet: Packet) -> None:
        self._newest, self._heard_s = packet, time.monotonic()

    def is_due(self, with_health: bool) -> bool:
        return time.monotonic() - self._reported_s >= EVERY_S + (-SLACK_S if with_health else SLACK_S)

    def log_changes(self, problems: Iterable[str | None]) -> None:
        current = {each for each in problems if each}
        for problem in sorted(current - self._logged):
            log.warning("%s: %s", self._code, problem)
        self._logged = current

    def status(self, load: float | None, bundle: str | None, notes: Iterable[str | None]) -> Status:
        self._reported_s, newest, outbox = time.monotonic(), self._newest, self._outbox
        now_s, age_s = time.time(), self.silence_s if newest else None
        if newest and newest.clock_ok and now_s < newest.end_s - EVERY_S:
            # A Pi has no battery for its clock: without NTP, the digitizer knows the time better.
            now_s = newest.end_s + self.silence_s
        elif newest and newest.clock_ok:
            age_s = max(self.silence_s, now_s - newest.end_s)
        return Status(
            round(now_s, 3),
            age_s,
            backlog=outbox.count,
            backlog_bytes=outbox.size,
            sent_bytes_today=outbox.ledger.sent_bytes,
            lost=dict(outbox.ledger.lost),
            load=load,
            clock_ok=newest.clock_ok if newest else now_s > UNSET_BEFORE_S,
            bundle=bundle,
            notes=tuple(_plain(note) for note in notes if note)[:16],
        )


def _plain(note: str) -> str:
    return "".join(each if each.isprintable() else " " for each in note[:NOTE_LENGTH])
