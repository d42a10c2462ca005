"""Answers the collector's requests for waveforms from the files, as a station would from its memory."""

from collections.abc import Iterator, Sequence

import numpy as np

from fumarole._replay.archive import Archive, read_spans
from fumarole._replay.tasks import Batch
from fumarole_edge.sensor import choose_sensor
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.waveforms import cut
from fumarole_shared.messages import Snippet, SnippetRequest
from fumarole_shared.packets import Packet
from fumarole_shared.snippets import pack_snippet

LONGEST = 100_000  # samples in one snippet


def answer(requests: Sequence[tuple[str, SnippetRequest]], archive: Archive) -> Batch:
    """The requests of one window: each station's files are read once for all of them."""
    batch: Batch = []
    for station in sorted({station for station, _ in requests}):
        own = [request for code, request in requests if code == station]
        period = min(each.start_s for each in own), max(each.end_s for each in own)
        spans = [span for span in archive.within(*period) if span.station == station]
        traces = read_spans(spans, *period).get(station, [])
        batch += [(station, snippet) for request in own for snippet in _snippets(traces, request)]
    return batch


def _snippets(traces: list[Packet], request: SnippetRequest) -> Iterator[Snippet]:
    """One for each gapless piece of the vertical, with the horizontals that cover it."""
    pieces = [cut(trace, request.start_s, request.end_s) for trace in traces]
    pieces = [piece for piece in pieces if len(piece.samples) > 1 and np.ptp(piece.samples) > 0]
    try:
        sensor = choose_sensor({piece.channel: piece.rate_hz for piece in pieces})
    except FumaroleError:
        return
    pieces = _joined([piece for piece in pieces if piece.channel in sensor.channels])
    for vertical in (piece for piece in pieces if piece.channel == sensor.channels[0]):
        length, early_s = min(len(vertical.samples), LONGEST), 0.5 / vertical.rate_hz
        beside = (cut(piece, vertical.start_s - early_s, vertical.end_s - early_s) for piece in pieces)
        rows = {piece.channel: piece.samples[:length] for piece in beside if len(piece.samples) >= length}
        channels = tuple(channel for channel in sensor.channels if channel in rows)
        samples = np.array([rows[channel] for channel in channels], float)
        if np.isfinite(samples).all():
            yield pack_snippet(vertical.start_s, vertical.rate_hz, channels, samples)


def _joined(pieces: list[Packet]) -> list[Packet]:
    """Where one file ends and the next begins there is no gap."""
    joined: list[Packet] = []
    for piece in sorted(pieces, key=lambda piece: (piece.channel, piece.start_s)):
        last = joined[-1] if joined else None
        if last and last.channel == piece.channel and abs(piece.start_s - last.end_s) * last.rate_hz < 0.5:
            samples = np.concatenate([last.samples, piece.samples])
            joined[-1] = Packet(last.station, last.channel, last.start_s, last.rate_hz, samples)
        else:
            joined.append(piece)
    return joined
