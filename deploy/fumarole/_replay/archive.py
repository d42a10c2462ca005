"""Which station's samples lie in which file, and when."""

import logging
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

import numpy as np
from tqdm import tqdm

from fumarole_edge.sensor import choose_sensor
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.waveforms import read_traces, scan_traces
from fumarole_shared.network import Site, find_site
from fumarole_shared.packets import Packet
from fumarole_shared.tasks import Workers
from fumarole_shared.times import to_iso

log = logging.getLogger(__name__)

DAY_S = 86_400
JOINED_S = 600  # traces closer than this count as one span
BATCH_FILES = 50
WORTH_SPREADING_BYTES = 200e6
EARLIEST_S, LATEST_S = -5.3e9, 7.2e9  # what a message can carry
_SDS_DAY = re.compile(r"\.[A-Z]\.((?:19|20)\d\d)\.(\d{3})$")
Period = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Span:
    path: Path
    station: str
    start_s: float
    end_s: float


@dataclass(frozen=True, slots=True)
class _Contents:
    spans: list[Span]
    unusable: dict[str, str]  # why not, by station
    error: str | None = None


class Archive:
    def __init__(self, spans: Sequence[Span], unreadable: int = 0) -> None:
        self.unreadable = unreadable
        self.stations = sorted({span.station for span in spans})
        self._spans = spans
        self._starts_s = np.array([span.start_s for span in spans])
        self._ends_s = np.array([span.end_s for span in spans])

    def network(self, listed: Sequence[Site]) -> list[Site]:
        """The listed stations that recorded, under their codes in the waveforms."""
        return [replace(site, code=code) for code in self.stations if (site := find_site(listed, code))]

    def unplaced(self, listed: Sequence[Site]) -> list[str]:
        return [code for code in self.stations if not find_site(listed, code)]

    def within(self, start_s: float, end_s: float) -> list[Span]:
        return [
            self._spans[index]
            for index in np.flatnonzero((self._starts_s < end_s) & (self._ends_s > start_s)).tolist()
        ]

    def windows(self, length_s: float, period: Period) -> list[Period]:
        """The stretches of a fixed grid that hold any samples, cut to the period."""
        numbers = {
            number
            for span in self.within(*period)
            for number in range(math.floor(span.start_s / length_s), math.ceil(span.end_s / length_s))
        }
        cut = ((max(n * length_s, period[0]), min((n + 1) * length_s, period[1])) for n in sorted(numbers))
        return [(start_s, end_s) for start_s, end_s in cut if start_s < end_s]


def read_spans(spans: Iterable[Span], start_s: float, end_s: float) -> dict[str, list[Packet]]:
    """The traces between the two times, by station."""
    wanted = [span for span in spans if span.start_s < end_s and span.end_s > start_s]
    traces: dict[str, list[Packet]] = {span.station: [] for span in wanted}
    for path in dict.fromkeys(span.path for span in wanted):
        for trace in read_traces(path, (start_s, end_s)):
            if trace.station in traces:
                traces[trace.station].append(trace)
    return traces


def survey(files: Sequence[Path], period: Period, workers: Workers) -> Archive:
    """Reads every file once, so that all that is wrong with them is said at the start."""
    files = [path.absolute() for path in files if _may_touch(path, period)]
    spans, errors, unusable = [], [], dict[str, str]()
    for found in tqdm(
        _read_all(files, workers), "Reading", len(files), unit="file", disable=None, leave=False
    ):
        spans += found.spans
        unusable |= found.unusable
        errors += [found.error] if found.error else []
    archive = Archive(spans, len(errors))
    reasons = [
        f"station {code}: {why}" for code, why in sorted(unusable.items()) if code not in archive.stations
    ]
    if not archive.within(*period):
        raise FumaroleError(_why_nothing(spans, errors + reasons))
    for problem in errors + reasons:
        log.warning("skipped %s", problem)
    return archive


def _why_nothing(spans: Sequence[Span], problems: Sequence[str]) -> str:
    outside = "the files have no samples between --start and --end"
    if spans:
        first_s, last_s = min(span.start_s for span in spans), max(span.end_s for span in spans)
        return f"{outside}: those read run from {to_iso(first_s)} to {to_iso(last_s)}"
    more = f" (and {len(problems) - 1} more like it)" if len(problems) > 1 else ""
    return problems[0] + more if problems else outside


def _may_touch(path: Path, period: Period) -> bool:
    """An SDS file's name says its day, which spares reading years for the sake of a week."""
    if not (found := _SDS_DAY.search(path.name)):
        return True
    day_s = datetime(int(found[1]), 1, 1, tzinfo=UTC).timestamp() + (int(found[2]) - 1) * DAY_S
    return period[0] - 2 * DAY_S < day_s < period[1] + DAY_S


def _read_all(files: Sequence[Path], workers: Workers) -> Iterator[_Contents]:
    if sum(path.stat().st_size for path in files if path.exists()) < WORTH_SPREADING_BYTES:
        return map(_contents, files)
    rest = iter(files)
    batches = iter(lambda: list(islice(rest, BATCH_FILES)), [])
    return (found for batch in workers.map(_batch_contents, batches) for found in batch)


def _batch_contents(files: list[Path]) -> list[_Contents]:
    return [_contents(path) for path in files]


def _contents(path: Path) -> _Contents:
    rates: dict[str, dict[str, float]] = {}
    periods: dict[str, list[Period]] = {}
    try:
        for trace in scan_traces(path):
            if not EARLIEST_S < trace.start_s < trace.end_s < LATEST_S:
                raise FumaroleError(f"{path}: its times lie outside the years 1800 to 2200")
            rates.setdefault(trace.station, {})[trace.channel] = trace.rate_hz
            periods.setdefault(trace.station, []).append((trace.start_s, trace.end_s))
    except FumaroleError as error:
        return _Contents([], {}, str(error))
    found = _Contents([], {})
    for station in sorted(rates):
        try:
            choose_sensor(rates[station])
            found.spans.extend(Span(path, station, *period) for period in _merged(periods[station]))
        except FumaroleError as error:
            found.unusable[station] = f"{error} (in {path})"
    return found


def _merged(periods: list[Period]) -> list[Period]:
    merged: list[Period] = []
    for start_s, end_s in sorted(periods):
        if merged and start_s < merged[-1][1] + JOINED_S:
            merged[-1] = merged[-1][0], max(merged[-1][1], end_s)
        else:
            merged.append((start_s, end_s))
    return merged
