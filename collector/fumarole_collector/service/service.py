"""The collector's one loop: receive, commit, acknowledge, revise, ask, publish."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

from fumarole_collector.collector import Collector
from fumarole_collector.reviser import Revision
from fumarole_collector.service.bulletin import Bulletin
from fumarole_collector.service.intake import Committer, Intake, is_outage
from fumarole_collector.service.requests import Requester
from fumarole_collector.service.settings import LimitSettings
from fumarole_collector.service.throttle import Throttle
from fumarole_shared import topics, wire
from fumarole_shared.lifecycle import Watchdog
from fumarole_shared.mqtt import BrokerSettings, Connection

IDLE_WAIT_S = 0.1
RETRY_S = 2.0
TILES_AT_ONCE = 8  # between two commits, so that a backlog's revisions never starve the intake
FLOOD_MESSAGES = 200  # in one commit
LONGEST_REST_S = 2.0

log = logging.getLogger(__name__)


class Service:
    def __init__(
        self,
        collector: Collector,
        broker: BrokerSettings,
        limits: LimitSettings | None = None,
        revising: bool = True,
    ) -> None:
        """Without `revising` it only commits and acknowledges, and publishes nothing."""
        self.collector = collector
        self._revising = self._outdated = revising
        self._throttle = Throttle(limits or LimitSettings())
        self._committer = Committer(collector)
        self._uncommitted: Intake | None = None
        self._bulletin = Bulletin(collector, lambda notice: self.connection.deliver(topics.EVENTS, notice))
        self._failures: dict[str, tuple[str, float]] = {}  # by task: the cause, and when to try again
        self._sessions = 0
        self._flood_until_s = self._rest_until_s = 0.0
        self.connection = Connection(broker, [topics.up(None, topics.DATA)])
        self._requester = Requester(collector, self.connection)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()

    def problems(self) -> list[str]:
        link = [f"not connected to the broker: {cause}"] if (cause := self.connection.problem) else []
        return link + [cause for cause, _ in list(self._failures.values())]

    def revise_now(self) -> Revision:
        """For another thread, after an analyst's change. The loop takes up what is left."""
        revision = self.collector.revise(4 * TILES_AT_ONCE)
        self._outdated = self._revising
        return revision

    def run(self, stop: threading.Event) -> None:
        watchdog = Watchdog()
        while not stop.is_set():
            self.step()
            watchdog.feed()

    @contextmanager
    def in_background(self) -> Iterator[Self]:
        stop = threading.Event()
        thread = threading.Thread(target=self.run, args=(stop,), name="collector", daemon=True)
        thread.start()
        try:
            yield self
        finally:
            stop.set()
            thread.join()

    def step(self) -> None:
        busy = self._should_revise() and not self._failures
        for topic, payload in self.connection.receive(0.0 if busy else IDLE_WAIT_S):
            self._throttle.hold(topic, payload)
        if self._sessions != (sessions := self.connection.sessions):
            self._sessions = sessions
            self.connection.publish(topics.LISTENING, b"")
        self._attempt("store messages", self._commit)
        if self._should_revise():
            self._attempt("revise the catalogue", self._revise)
        if self._revising and self.connection.connected:
            self._attempt("ask for snippets", self._requester.send_due)
            self._attempt("publish events", self._bulletin.publish_due)

    def _commit(self) -> None:
        intake = self._uncommitted = self._uncommitted or self._take_intake()
        self._committer.commit(intake)
        self._uncommitted = None
        for station, receipts in intake.receipts.items():
            for first in range(0, len(receipts), wire.MAX_ITEMS):
                ack = wire.encode_ack(receipts[first : first + wire.MAX_ITEMS])
                self.connection.publish(topics.down(station, topics.ACK), ack)
        if intake.messages and self._revising:
            self._requester.note_messages(intake.messages)
            self._outdated = True
        if len(intake.messages) >= FLOOD_MESSAGES:
            self._flood_until_s = time.monotonic() + 2 * IDLE_WAIT_S

    def _take_intake(self) -> Intake:
        intake, now_s = Intake(), time.monotonic()
        for topic, payload in self._throttle.release(now_s):
            self._throttle.charge(topic, intake.add(topic, payload), len(payload), now_s)
        return intake

    def _should_revise(self) -> bool:
        """In a flood the intake gets as much time as revising: the next messages would undo the work."""
        return self._outdated and time.monotonic() >= min(self._flood_until_s, self._rest_until_s)

    def _revise(self) -> None:
        started_s = time.monotonic()
        revision = self.collector.revise(TILES_AT_ONCE)
        self._rest_until_s = time.monotonic() + min(time.monotonic() - started_s, LONGEST_REST_S)
        self._outdated = revision.more
        self._requester.note_requests(station for station, _ in revision.requests)

    def _attempt(self, task: str, work: Callable[[], None]) -> None:
        """A task that fails is tried again later, and holds up no other."""
        known, retry_s = self._failures.get(task, (None, 0.0))
        if time.monotonic() < retry_s:
            return
        try:
            work()
            self._failures.pop(task, None)
        except Exception as error:
            cause = f"cannot {task}: {getattr(error, 'orig', error)}".splitlines()[0]
            if cause != known:
                log.error("%s", cause, exc_info=not is_outage(error))
            self._failures[task] = cause, time.monotonic() + RETRY_S
