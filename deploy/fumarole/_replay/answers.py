"""Answers the collector's requests for waveforms from the files, as a station would from its memory."""

from collections.abc import Sequence

from fumarole._replay.archive import Archive, read_spans
from fumarole._replay.tasks import Batch
from fumarole_edge.delivery.cutting import cut_snippet
from fumarole_shared.messages import SnippetRequest
from fumarole_shared.wire import fitted


def answer(requests: Sequence[tuple[str, SnippetRequest]], archive: Archive) -> Batch:
    """The requests of one window: each station's files are read once for all of them."""
    batch: Batch = []
    for station in sorted({station for station, _ in requests}):
        own = [request for code, request in requests if code == station]
        period = min(each.start_s for each in own), max(each.end_s for each in own)
        spans = [span for span in archive.within(*period) if span.station == station]
        traces = read_spans(spans, *period).get(station, [])
        batch += [(station, fitted(snippet)) for request in own if (snippet := cut_snippet(traces, request))]
    return batch
