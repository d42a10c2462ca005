"""The collector's requests for raw data, held until the feed has passed their end."""

from collections import deque
from collections.abc import Iterable, Iterator

from fumarole_edge.delivery.cutting import LONGEST_S
from fumarole_edge.delivery.ledger import Ledger
from fumarole_edge.delivery.raw_ring import RawRing
from fumarole_shared.messages import Snippet, SnippetRequest

MAX_WAITING = 500
AT_ONCE = 8  # so that a pile of them never holds up the feed


class RequestDesk:
    """The collector asks again until an answer reaches it, so a repeat must cost nothing."""

    def __init__(self, ring: RawRing, ledger: Ledger) -> None:
        self._ring, self._ledger = ring, ledger
        self._waiting: deque[SnippetRequest] = deque(maxlen=MAX_WAITING)
        self._served: deque[SnippetRequest] = deque(maxlen=MAX_WAITING)

    def add(self, requests: Iterable[SnippetRequest]) -> None:
        for asked in requests:
            request = SnippetRequest(asked.start_s, min(asked.end_s, asked.start_s + LONGEST_S))
            if request not in self._waiting and request not in self._served:
                self._waiting.append(request)

    def answers(self, reached_s: float) -> Iterator[Snippet]:
        for request in [each for each in self._waiting if each.end_s <= reached_s][:AT_ONCE]:
            self._waiting.remove(request)
            self._served.append(request)
            if snippet := self._ring.answer(request):
                yield snippet
            else:
                self._ledger.lose("request_without_data")
