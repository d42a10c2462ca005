"""Passes the core's requests for snippets on to the stations."""

import math
from collections import OrderedDict, deque
from collections.abc import Iterable, Iterator

from fumarole_shared.messages import SnippetRequest

SILENT_S = 90.0  # a station reports every minute
MAX_HELD = 100  # for each station; the newest are kept
MAX_REMEMBERED = 10_000
ASK_AGAIN_S = 600.0


class Requests:
    """Each revision of an event asks anew, so repeats are dropped. A silent station's wait for its return."""

    def __init__(self) -> None:
        self._held: dict[str, deque[SnippetRequest]] = {}
        self._asked: OrderedDict[tuple[str, SnippetRequest], float] = OrderedDict()
        self._heard_s: dict[str, float] = {}

    def heard(self, stations: Iterable[str], now_s: float) -> None:
        self._heard_s = {code: at_s for code, at_s in self._heard_s.items() if now_s - at_s < SILENT_S}
        self._heard_s.update(dict.fromkeys(stations, now_s))

    def add(self, requests: Iterable[tuple[str, SnippetRequest]], now_s: float) -> None:
        for station, request in requests:
            if now_s - self._asked.get((station, request), -math.inf) > ASK_AGAIN_S:
                self._asked[station, request] = now_s
                self._held.setdefault(station, deque(maxlen=MAX_HELD)).append(request)
        while len(self._asked) > MAX_REMEMBERED:
            self._asked.popitem(last=False)

    def due(self, now_s: float) -> Iterator[tuple[str, list[SnippetRequest]]]:
        for station in list(self._held):
            if now_s - self._heard_s.get(station, -math.inf) < SILENT_S:
                yield station, list(self._held.pop(station))
