"""The daily allowance for waveform snippets."""

from fumarole_edge.delivery.ledger import Ledger
from fumarole_shared.messages import Snippet

UNASKED_SHARE = 0.8  # a swarm must leave something for what the collector asks for


def afford(ledger: Ledger, snippet: Snippet, daily_bytes: float) -> bool:
    """Charge the snippet to today, or count it as lost."""
    limit = daily_bytes * (1.0 if snippet.detection_s is None else UNASKED_SHARE)
    if ledger.snippet_bytes + len(snippet.data) > limit:
        ledger.lose("snippet_over_budget")
        return False
    ledger.snippet_bytes += len(snippet.data)
    return True
