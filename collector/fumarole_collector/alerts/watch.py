"""Checks the rules and sends what they raise."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from sqlalchemy import Engine

from fumarole_collector.alerts.delivery import (
    Channel,
    build_channels,
    forget_other_channels,
    queue,
    send_next,
)
from fumarole_collector.alerts.ledger import update_alerts
from fumarole_collector.alerts.notices import notice_of
from fumarole_collector.alerts.rsam import unmatched_thresholds
from fumarole_collector.alerts.rules import Rules
from fumarole_collector.alerts.settings import AlertSettings
from fumarole_collector.catalogue.setup import load_sites

CHECK_S, SEND_S = 10.0, 2.0
LAST_WORDS_S = 5.0

log = logging.getLogger(__name__)


class Watch:
    """It has no clock: the caller gives the time."""

    def __init__(
        self,
        engine: Engine,
        settings: AlertSettings,
        publish: Callable[[bytes], bool] | None,
        started_s: float,
    ) -> None:
        self._engine, self._settings = engine, settings
        self._rules = Rules(settings, started_s)
        self.channels = build_channels(settings.notify, publish)
        with engine.begin() as connection:
            forget_other_channels(connection, self.channels)
            for key in unmatched_thresholds(settings, [site.code for site in load_sites(connection)]):
                log.warning("[alerts] rsam_by_station: %r is not in the station table", key)

    def check(self, now_s: float) -> None:
        with self._engine.connect() as connection:
            survey = self._rules.survey(connection, now_s)
        with self._engine.begin() as connection:
            for alert in update_alerts(connection, survey, now_s, 60 * self._settings.clear_minutes):
                if alert.closed_s is None or alert.rule != "large_event":  # an event has no end to announce
                    notice = notice_of(alert, self._settings)
                    queue(connection, self.channels, notice, now_s)
                    log.info("alert %s: %s", "ended" if notice["closed"] else "raised", notice["text"])

    def send(self, channel: Channel, now_s: float) -> None:
        while send_next(self._engine, channel, now_s):
            pass


@contextmanager
def running_alerts(
    engine: Engine, settings: AlertSettings, publish: Callable[[bytes], bool] | None = None
) -> Iterator[Callable[[], list[str]]]:
    """`publish` sends JSON over MQTT and says whether it arrived. Yields a function that tells of trouble.

    Each channel has a thread, so that a mail server that hangs delays nothing else.
    """
    watch, stop = Watch(engine, settings, publish, time.time()), threading.Event()
    failing: set[str] = set()
    jobs = {"checked": (watch.check, CHECK_S)}
    jobs |= {f"sent over {each.name}": (partial(watch.send, each), SEND_S) for each in watch.channels}
    threads = [
        threading.Thread(target=_repeat, args=(name, *job, stop, failing), name="alerts", daemon=True)
        for name, job in jobs.items()
    ]
    for thread in threads:
        thread.start()
    try:
        yield lambda: [f"alerts cannot be {name}" for name in sorted(failing)]
    finally:
        stop.set()
        for thread in threads:
            thread.join(LAST_WORDS_S)


def _repeat(
    name: str, job: Callable[[float], None], every_s: float, stop: threading.Event, failing: set[str]
) -> None:
    while not stop.is_set():
        try:
            job(time.time())
            failing.discard(name)
        except Exception:
            if name not in failing:
                log.exception("alerts cannot be %s", name)
            failing.add(name)
        stop.wait(every_s)
