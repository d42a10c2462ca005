"""A labelled record as the stations would see it: the windows of its strongest event."""

import hashlib
import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import msgspec
import numpy as np
from tqdm import tqdm

from fumarole_edge.classification.recorded import MOVEOUT_S, detected_windows, strongest_event
from fumarole_edge.settings import DetectionSettings
from fumarole_shared.classification.window import Window
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Name
from fumarole_shared.packets import Packet
from fumarole_shared.tasks import Workers
from fumarole_shared.times import to_iso
from fumarole_trainer.datasets.records import Dropped, Record, Span

log = logging.getLogger(__name__)

SAME_PEAK_S = 1.0


@dataclass(frozen=True)
class LabelledEvent:
    record: Record
    digest: str  # of the samples
    time_s: float  # the first rise, or where the record or its span starts if no station triggered
    day: str
    windows: tuple[Window, ...]  # one for each station that triggered
    live_stations: tuple[str, ...]

    @property
    def label(self) -> str:
        return self.record.label


def cut_events(
    records: Sequence[Record | Dropped], workers: Workers, settings: DetectionSettings | None = None
) -> Iterator[LabelledEvent | Dropped]:
    """One result a record, in order. Of two records of one event, the later is dropped."""
    results = workers.map(partial(_cut_or_drop, settings=settings), records)
    return _without_repeats(
        tqdm(results, "detecting", len(records), unit="record", disable=None, leave=False)
    )


def usable(results: Iterable[LabelledEvent | Dropped]) -> list[LabelledEvent]:
    """The events, with a warning for each record dropped."""
    events = []
    for result in results:
        if isinstance(result, Dropped):
            log.warning("%s: left out: %s", result.place, result.reason)
        else:
            events.append(result)
    return events


def cut_event(record: Record, settings: DetectionSettings | None = None) -> LabelledEvent:
    _check_label(record)
    traces = record.load()
    live = sorted({trace.station for trace in traces if len(trace.samples) and np.ptp(trace.samples) != 0})
    if not live:
        raise FumaroleError("every channel is flat" if traces else "no samples at that time")
    windows = detected_windows([trace for trace in traces if trace.station in live], settings)
    if span := record.span():
        windows = [each for each in windows if span[0] - MOVEOUT_S <= each.rise_s <= span[1]]
    windows = strongest_event(windows)
    start_s = max(min(trace.start_s for trace in traces), span[0] if span else -math.inf)
    time_s = min((each.rise_s for each in windows), default=start_s)
    day = record.day or to_iso(time_s)[:10]
    return LabelledEvent(record, _digest(traces, span), time_s, day, tuple(windows), tuple(live))


def _cut_or_drop(record: Record | Dropped, settings: DetectionSettings | None) -> LabelledEvent | Dropped:
    if isinstance(record, Dropped):
        return record
    try:
        return cut_event(record, settings)
    except FumaroleError as error:
        return Dropped(record.place, str(error))


def _check_label(record: Record) -> None:
    """A record with a P pick serves the P-wave detector even without one."""
    if not record.label and not any(onset.phase == "P" for onset in record.onsets):
        raise FumaroleError("it has no label and no P time")
    try:
        msgspec.convert(record.label, Name)
    except msgspec.ValidationError:
        raise FumaroleError("a label has at most 64 characters, on one line") from None


def _digest(traces: list[Packet], span: Span | None) -> str:
    """One file can hold two events."""
    digest = hashlib.sha256(str(span and round(span[1] / MOVEOUT_S)).encode())
    for trace in traces:
        digest.update(np.asarray(trace.samples, np.float64).tobytes())
    return digest.hexdigest()


def _without_repeats(results: Iterable[LabelledEvent | Dropped]) -> Iterator[LabelledEvent | Dropped]:
    """A repeat has the same samples, or the same peak at the same station in a file cut otherwise."""
    seen: dict[object, Record] = {}
    for result in results:
        if isinstance(result, LabelledEvent):
            peaks = [
                (each.station, each.channels[0], round(each.peak_s / SAME_PEAK_S)) for each in result.windows
            ]
            near = [(station, channel, at + step) for station, channel, at in peaks for step in (-1, 0, 1)]
            if first := next((seen[key] for key in (result.digest, *near) if key in seen), None):
                conflict = "" if first.label == result.label else f", which is labelled {first.label}"
                yield Dropped(result.record.place, f"it repeats {first.place}{conflict}")
                continue
            seen |= dict.fromkeys([result.digest, *peaks], result.record)
        yield result
