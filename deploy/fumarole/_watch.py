"""The broker's traffic as JSON lines. It only listens, so it acknowledges nothing."""

import json
import logging
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec

from fumarole_collector.config import read_observatory_config
from fumarole_shared import topics
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.stations import read_sites
from fumarole_shared.messages import Message, Snippet
from fumarole_shared.mqtt import Connection
from fumarole_shared.network import find_site
from fumarole_shared.times import to_iso
from fumarole_shared.wire import decode_batch

NOTICES = {topics.EVENTS: "event", topics.ALERTS: "alert"}

log = logging.getLogger(__name__)


def watch(config_path: Path, station: str | None, stop: threading.Event) -> None:
    config = read_observatory_config(config_path)
    wanted = [topics.up(None, topics.DATA), *NOTICES]
    if station:
        if not (site := find_site(read_sites(config.stations), station)):
            raise FumaroleError(f"{config.stations}: no station {station}")
        wanted = [topics.up(site.code, topics.DATA)]
    with Connection(config.broker, wanted) as connection:
        connection.require()
        log.info("listening to %s until Ctrl-C", connection.address)
        while not stop.is_set():
            for topic, payload in connection.receive(0.2):
                for line in describe(topic, payload):
                    print(json.dumps(line), flush=True)


def describe(topic: str, payload: bytes) -> Iterator[dict[str, Any]]:
    station = topics.sender(topic)
    try:
        if topic in NOTICES:
            yield {"type": NOTICES[topic]} | msgspec.json.decode(payload, type=dict)
            return
        batch = decode_batch(payload)
        yield from (_line(station, message) for message in batch.messages)
        reasons = [reason for _, reason in batch.bad]
    except (FumaroleError, ValueError, RecursionError, msgspec.DecodeError) as error:
        reasons = [str(error)]
    yield from ({"type": "bad", "station": station, "reason": reason} for reason in reasons)


def _line(station: str | None, message: Message) -> dict[str, Any]:
    fields = msgspec.structs.asdict(message)
    if isinstance(message, Snippet):
        fields["data_bytes"] = len(fields.pop("data"))
    head = {"type": type(message).__name__.lower(), "station": station, "time": to_iso(message.time_s)}
    return head | {name: list(value) if isinstance(value, bytes) else value for name, value in fields.items()}
