"""Sends the stations the requests for snippets, and again until they are answered."""

import time
from collections.abc import Iterable

from fumarole_collector.catalogue.requests import mark_answered, take_requests
from fumarole_collector.collector import Collector
from fumarole_shared import topics, wire
from fumarole_shared.messages import Message, Snippet, Status
from fumarole_shared.mqtt import Connection

LEAST_APART_S = 5.0  # a backlog's many statuses must not use up the tries


class Requester:
    """A station sends its status each minute and on connecting: that is when a repeat can reach it."""

    def __init__(self, collector: Collector, connection: Connection) -> None:
        self._collector, self._connection = collector, connection
        self._new: set[str] = set()
        self._heard: set[str] = set()
        self._answers: list[tuple[str, Message]] = []
        self._repeat_s = 0.0

    def note_requests(self, stations: Iterable[str]) -> None:
        self._new.update(stations)

    def note_messages(self, messages: Iterable[tuple[str, Message]]) -> None:
        for station, message in messages:
            if isinstance(message, Status):
                self._heard.add(station)
            elif isinstance(message, Snippet) and message.detection_s is None:
                self._answers.append((station, message))

    def send_due(self) -> None:
        repeats = self._heard if time.monotonic() >= self._repeat_s else set()
        if not (self._new or repeats or self._answers):
            return
        with self._collector.transaction() as connection:
            mark_answered(connection, self._answers)
            due = {code: take_requests(connection, code, code in repeats) for code in self._new | repeats}
        for station, requests in due.items():
            if requests:
                self._connection.publish(topics.down(station, topics.REQUEST), wire.encode_requests(requests))
        self._new, self._answers = set(), []
        if repeats:
            self._heard, self._repeat_s = set(), time.monotonic() + LEAST_APART_S
