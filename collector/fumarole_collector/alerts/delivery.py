"""Sends notices, at least once and in order, over each channel on its own."""

import hashlib
import json
import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import apprise
from sqlalchemy import Connection, Engine, delete, insert, select, update

from fumarole_collector.catalogue.tables.alerts import alert_notices
from fumarole_shared.errors import FumaroleError

FIRST_RETRY_S, LONGEST_RETRY_S = 10.0, 600.0
Notice = dict[str, Any]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Channel:
    name: str  # stored and logged, so it holds no secret
    send: Callable[[Notice], bool]


def build_channels(urls: Sequence[str], publish: Callable[[bytes], bool] | None) -> list[Channel]:
    channels = [_apprise_channel(url, number) for number, url in enumerate(dict.fromkeys(urls), 1)]
    if publish:
        channels.append(Channel("mqtt", lambda notice: publish(json.dumps(notice).encode())))
    return channels


def queue(connection: Connection, channels: Iterable[Channel], notice: Notice, now_s: float) -> None:
    for channel in channels:
        row = {"channel": channel.name, "notice": notice, "attempts": 0, "due_s": now_s}
        connection.execute(insert(alert_notices), row)


def forget_other_channels(connection: Connection, channels: Iterable[Channel]) -> None:
    gone = alert_notices.c.channel.not_in([each.name for each in channels])
    if count := connection.execute(delete(alert_notices).where(gone)).rowcount:
        log.warning("%d alert notices are dropped: their channel has left the config", count)


def send_next(engine: Engine, channel: Channel, now_s: float) -> bool:
    """Whether the channel's oldest notice was due and has gone."""
    oldest = select(alert_notices).where(alert_notices.c.channel == channel.name).order_by(alert_notices.c.id)
    with engine.connect() as connection:
        waiting = connection.execute(oldest.limit(1)).first()
    # A clock that has stepped back must not put the retry off.
    if waiting is None or 0 < waiting.due_s - now_s <= LONGEST_RETRY_S:
        return False
    sent, this = _attempt(channel, waiting.notice), alert_notices.c.id == waiting.id
    with engine.begin() as connection:
        if sent:
            connection.execute(delete(alert_notices).where(this))
        else:
            wait_s = min(FIRST_RETRY_S * 2 ** min(waiting.attempts, 16), LONGEST_RETRY_S)
            log.warning("could not send an alert over %s: trying again in %.0f s", channel.name, wait_s)
            connection.execute(
                update(alert_notices).where(this), {"attempts": waiting.attempts + 1, "due_s": now_s + wait_s}
            )
    return sent


def _attempt(channel: Channel, notice: Notice) -> bool:
    try:
        return channel.send(notice)
    except Exception as error:
        log.warning("%s raised %s", channel.name, type(error).__name__)  # its text may quote a secret
        return False


def _apprise_channel(url: str, number: int) -> Channel:
    # Apprise's own log lines can quote the URL, with its token.
    logging.getLogger("apprise").setLevel(logging.CRITICAL)
    service = apprise.Apprise()
    if not service.add(url):
        raise FumaroleError(f"[alerts] notify: URL {number} is not one that Apprise understands")

    def send(notice: Notice) -> bool:
        kind = apprise.NotifyType.SUCCESS if notice["closed"] else apprise.NotifyType.WARNING
        # Declared as text, so that Apprise escapes it for the services that take HTML.
        return bool(
            service.notify(notice["text"], notice["title"], kind, body_format=apprise.NotifyFormat.TEXT)
        )

    return Channel(f"{url.partition(':')[0]}-{hashlib.sha256(url.encode()).hexdigest()[:8]}", send)
