"""The collector's requests for raw data, held until the feed has passed their end."""

from collections.abc import Iterator

from fumarole_edge.delivery.cutting import LONGEST_S
from fumarole_edge.delivery.ledger import Ledger
from fumarole_edge.delivery.raw_ring import RawRing
from fumarole_shared.messages import Snippet, SnippetRequest

MAX_WAITING = 256
AT_ONCE = 4  # so that a pile of them never holds up the feed


def answer_due(
    requests: list[SnippetRequest], ring: RawRing, reached_s: float, ledger: Ledger
) -> Iterator[Snippet]:
    """Takes those that it deals with off the list."""
    ledger.lose("request_unanswered", len(requests) - MAX_WAITING)
    del requests[:-MAX_WAITING]
    due = [each for each in requests if min(each.end_s, each.start_s + LONGEST_S) <= reached_s]
    for request in due[:AT_ONCE]:
        requests.remove(request)
        if snippet := ring.answer(
            SnippetRequest(request.start_s, min(request.end_s, request.start_s + LONGEST_S))
        ):
            yield snippet
        else:
            ledger.lose("request_unanswered")
