"""The station's one loop: read the feed, detect, queue, send, update, report."""

import gc
import logging
import math
import threading
import time
from collections.abc import Iterable
from contextlib import ExitStack, closing

from fumarole_edge.clock import ClockCheck
from fumarole_edge.config import StationConfig
from fumarole_edge.delivery.budget import afford
from fumarole_edge.delivery.raw_ring import RawRing
from fumarole_edge.delivery.requests import RequestDesk
from fumarole_edge.delivery.uplink import Uplink
from fumarole_edge.feeds.base import Feed
from fumarole_edge.feeds.opening import open_feed
from fumarole_edge.live.catch_up import CatchUp
from fumarole_edge.live.detector import LiveDetector
from fumarole_edge.live.status import Reporter
from fumarole_edge.station import Station
from fumarole_edge.updates.updater import Updater
from fumarole_shared import topics, wire
from fumarole_shared.lifecycle import Watchdog
from fumarole_shared.messages import Health, Message, Snippet, Status
from fumarole_shared.times import to_iso

IDLE_WAIT_S = 0.25
BUSY_WAIT_S = 0.01
CHORES_EVERY_S = 0.25
STALL_S = 120.0  # then what is open is sent, though the feed may yet bring the rest
PATIENCE_AT_START_S = 3.0
GC_ALLOCATIONS = 20_000

log = logging.getLogger(__name__)


def run_agent(config: StationConfig, stop: threading.Event, feed: Feed | None = None) -> None:
    """Until `stop` is set, or a finished recording has been acknowledged in full."""
    folder, cap_bytes = config.state_dir, config.delivery.outbox_mb * 1e6
    with ExitStack() as stack:
        uplink = stack.enter_context(
            Uplink(config.station, config.broker, folder / "outbox.sqlite", cap_bytes)
        )
        catch_up = CatchUp(uplink.outbox.ledger.progress)
        feed = stack.enter_context(closing(feed or open_feed(config.feed, config.station, catch_up.resume_s)))
        if not feed.resumes:
            catch_up.give_up()
        elif catch_up.resume_s is not None:
            log.info("%s: catching up from %s", config.station, to_iso(catch_up.resume_s))
        agent = stack.enter_context(closing(Agent(config, feed, uplink, catch_up)))
        # Packets are freed as they go, so looking for cycles as often as usual only costs power.
        gc.set_threshold(GC_ALLOCATIONS)
        watchdog = Watchdog()
        while not stop.is_set() and not agent.done:
            agent.step()
            watchdog.feed()


class Agent:
    def __init__(self, config: StationConfig, feed: Feed, uplink: Uplink, catch_up: CatchUp) -> None:
        self._config, self._feed, self._uplink = config, feed, uplink
        self._ledger = uplink.outbox.ledger
        self._ledger.turn_to(time.time())
        station = Station(config.station, config.detection)
        self._updater = Updater(
            config.state_dir / "bundles", config.station, config.updates.public_key, station
        )
        self._ring = RawRing(config.state_dir / "raw", config.delivery.ring_mb * 1e6)
        self._desk = RequestDesk(self._ring, self._ledger)
        self._detector = LiveDetector(station, catch_up, self._ring, self._updater.fail)
        self._clock = ClockCheck(fresh=not feed.resumes)
        self._reporter = Reporter(config.station, uplink.outbox)
        self._flushed = False
        self._counted_bytes = 0
        self._announced: object = None
        self._settled_s = time.monotonic() + PATIENCE_AT_START_S
        self._chores_due_s = 0.0
        self._queue(self._updater.start())

    @property
    def done(self) -> bool:
        return self._feed.finished and self._flushed and not self._uplink.outbox.count

    def step(self) -> None:
        wait_s = BUSY_WAIT_S if self._uplink.busy or len(self._updater.topics) > 1 else IDLE_WAIT_S
        messages = self._detect(wait_s)
        self._queue(messages)
        if messages or time.monotonic() >= self._chores_due_s:
            self._do_chores(with_health=any(isinstance(each, Health) for each in messages))
        for topic, payload in self._uplink.pump(wait_s if self._feed.finished else 0.0):
            self._updater.receive(topic, payload)
            self._uplink.listen_also(self._updater.topics)

    def close(self) -> None:
        """A feed that can go back finishes the open detections after the restart."""
        if not self._feed.resumes:
            self._queue(self._detector.flush())
        self._ring.write()
        self._updater.close()

    def _detect(self, wait_s: float) -> list[Message]:
        if packets := [] if self._feed.finished else self._clock.mark(self._feed.read(wait_s)):
            self._reporter.heard(packets[-1])
            self._flushed = False
            return self._detector.process(packets)
        if not self._flushed and (self._feed.finished or self._reporter.silence_s > STALL_S):
            self._flushed = True
            return self._detector.flush()
        return []

    def _queue(self, messages: Iterable[Message]) -> None:
        daily_bytes = self._config.delivery.snippet_mb_per_day * 1e6
        self._uplink.put(
            each
            for each in messages
            if not isinstance(each, Snippet) or afford(self._ledger, each, daily_bytes)
        )

    def _do_chores(self, with_health: bool) -> None:
        self._chores_due_s = time.monotonic() + CHORES_EVERY_S
        self._queue(self._updater.step())
        self._uplink.listen_also(self._updater.topics)
        self._desk.add(self._uplink.requests)
        self._uplink.requests.clear()
        self._queue(self._desk.answers(math.inf if self._feed.finished else self._detector.reached_s))
        self._count_bytes()
        if time.monotonic() >= self._settled_s:
            self._reporter.log_changes(self._problems())
            self._report(with_health)

    def _count_bytes(self) -> None:
        self._ledger.turn_to(time.time())
        sent = self._uplink.connection.sent_bytes
        self._ledger.sent_bytes += sent - self._counted_bytes
        self._counted_bytes = sent

    def _problems(self) -> list[str | None]:
        """Those that are not logged where they arise."""
        silent = "no data is coming" if self._reporter.silence_s > STALL_S else None
        if self._feed.finished:
            silent = "the recording has ended: waiting for the collector to acknowledge the rest"
        sources = (self._clock, self._detector, self._ring, self._uplink)
        return [self._feed.problem or silent, *(each.problem for each in sources)]

    def _report(self, with_health: bool) -> None:
        """Once a minute, and at once when an update has moved on."""
        updater, connection = self._updater, self._uplink.connection
        news = (updater.version, updater.notes, connection.sessions)
        if news == self._announced and not self._reporter.is_due(with_health):
            return
        notes = [*self._problems(), self._uplink.outbox.problem, *updater.notes]
        status = self._reporter.status(self._detector.load, updater.version, notes)
        self._uplink.put([status])
        if news != self._announced:
            self._announced = news
            self._retain(status)

    def _retain(self, status: Status) -> None:
        topic = topics.up(self._config.station, topics.STATUS)
        self._uplink.connection.publish(topic, wire.encode_batch([wire.encode_message(status)]), retain=True)
