"""An event's waveforms, from the snippets that the stations sent."""

import logging
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Snippet
from fumarole_shared.packets import Packet
from fumarole_shared.snippets import unpack_snippet
from fumarole_shared.times import to_iso

log = logging.getLogger(__name__)


def join_snippets(snippets: Iterable[tuple[str, Snippet]]) -> list[Packet]:
    """One trace a channel and gapless stretch, from snippets in order of time. They often overlap."""
    runs: dict[tuple[str, str], list[Packet]] = {}
    for station, snippet in snippets:
        try:
            rows = unpack_snippet(snippet)
        except FumaroleError as error:
            log.warning("%s at %s: %s", station, to_iso(snippet.time_s), error)
            continue
        for channel, samples in zip(snippet.channels, rows, strict=True):
            trace = Packet(station, channel, snippet.time_s, snippet.rate_hz, samples)
            _append(runs.setdefault((station, channel), []), trace)
    return [trace for each in runs.values() for trace in each]


def _append(runs: list[Packet], trace: Packet) -> None:
    last = runs[-1] if runs and runs[-1].rate_hz == trace.rate_hz else None
    overlap = round((last.end_s - trace.start_s) * trace.rate_hz) if last else -1
    if last and overlap >= 0:
        runs[-1] = replace(last, samples=np.concatenate([last.samples, trace.samples[overlap:]]))
    else:
        runs.append(trace)
