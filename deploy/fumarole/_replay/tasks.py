"""A station's work on one window of time. The same tasks are cut however they are then spread.

A task starts early, so that its filters and averages have settled, and runs on past its end, so that what it
has open can finish. It keeps only the messages on what began inside its window.
"""

import logging
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from fumarole._replay.archive import Archive, Period, Span, read_spans
from fumarole_edge.recording import run_recording
from fumarole_edge.settings import DetectionSettings
from fumarole_edge.station import Station
from fumarole_shared.bundle import Bundle
from fumarole_shared.messages import Envelope, Episode, Health, Message
from fumarole_shared.packets import Packet
from fumarole_shared.times import to_iso
from fumarole_shared.wire import fitted

log = logging.getLogger(__name__)

WINDOW_S = 6 * 3600.0
WARM_UP_S = 1800.0
RUN_ON_S = (300.0, 3 * 3600.0, 24 * 3600.0)  # the longer ones only to find where tremor ends
Batch = list[tuple[str, Message]]


@dataclass(frozen=True)
class Task:
    """Stations that share their files go together, so that each file is decoded once."""

    window: Period
    spans: list[Span]
    settings: DetectionSettings
    bundle: Bundle | None


class Result(NamedTuple):
    batch: Batch
    failures: list[str]  # which station and when


def plan(archive: Archive, window: Period) -> list[list[Span]]:
    """The spans of each task of this window."""
    files: dict[str, set[Path]] = {}
    for span in archive.within(*window):
        files.setdefault(span.station, set()).add(span.path)
    groups: dict[frozenset[Path], list[Span]] = {}
    for span in archive.within(window[0] - WARM_UP_S, window[1] + RUN_ON_S[-1]):
        if span.station in files:
            groups.setdefault(frozenset(files[span.station]), []).append(span)
    return list(groups.values())


def run_task(task: Task) -> Result:
    (start_s, end_s), result, done = task.window, Result([], []), set[str]()
    for run_on_s in RUN_ON_S:
        spans = [span for span in task.spans if span.station not in done]
        for code, traces in sorted(read_spans(spans, start_s - WARM_UP_S, end_s + run_on_s).items()):
            messages = _play(code, traces, task, result.failures)
            if run_on_s == RUN_ON_S[-1] or not _tremor_goes_on(messages, end_s + run_on_s):
                done.add(code)
                result.batch.extend((code, fitted(message)) for message in messages)
    return result


def _play(code: str, traces: list[Packet], task: Task, failures: list[str]) -> list[Message]:
    """Samples that a station fails on would stop every attempt at the archive, so they cost only a task."""
    try:
        return list(_own(run_recording(Station(code, task.settings, task.bundle), traces), task.window))
    except MemoryError:
        raise
    except Exception as error:
        failures.append(f"{code} from {to_iso(task.window[0])} to {to_iso(task.window[1])}")
        log.error("%s is left out, because its station failed: %r", failures[-1], error)
        return []


def _own(messages: Iterable[Message], window: Period) -> Iterator[Message]:
    tremor_s = -math.inf
    for message in messages:
        if isinstance(message, Episode | Envelope):
            began_s = tremor_s = message.time_s if isinstance(message, Episode) else tremor_s
        elif isinstance(message, Health):
            began_s = message.time_s + 30  # --start may lie inside a minute
        else:
            began_s = getattr(message, "detection_s", message.time_s)
        if window[0] <= began_s < window[1]:
            yield message


def _tremor_goes_on(messages: list[Message], stop_s: float) -> bool:
    return any(isinstance(each, Episode) and (each.end_s or -math.inf) > stop_s - 5 for each in messages)
