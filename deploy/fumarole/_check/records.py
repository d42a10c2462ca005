"""Pairs each record with a reference from the same channel, and judges the pair."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.tables.writer import write_rows
from fumarole_shared.files.waveforms import read_traces
from fumarole_shared.packets import Packet
from fumarole_shared.signal.mncc import mncc_matrix
from fumarole_shared.signal.similarity import MIN_SAMPLES, Verdict, compare, levelled, steepness

MAX_SAMPLES = 1_000_000
CANDIDATES, STEADY = 100, 0.3  # for the reference: how many are tried, and their greatest steepness
COLUMNS = "file,station,channel,reference,peak,delay_s,slope_before,slope_after,slope_limit,steepness"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Record:
    path: Path
    trace: Packet


@dataclass(frozen=True)
class Checked:
    record: Record
    reference: Record
    figures: tuple[float, ...]  # the numbers among the `COLUMNS`
    verdict: Verdict

    @property
    def peak(self) -> float:
        return self.figures[0]

    @property
    def steepness(self) -> float:
        return self.figures[-1]


def check_files(files: Sequence[Path], published: bool) -> list[Checked]:
    """Of two records the first is the reference; of more, the most typical that does not drift."""
    groups = _by_channel(files)
    checked = []
    for records in (records for records in groups.values() if len(records) > 1):
        reference = records[0] if len(records) == 2 else _most_typical(records)
        checked += [_check(record, reference, published) for record in records if record is not reference]
    lone = [f"{key[0]}.{key[1]} at {key[2]:g} Hz" for key, records in groups.items() if len(records) == 1]
    if not checked:
        found = f" ({', '.join(lone[:6])})" if lone else ""
        raise FumaroleError(f"{files[0]}: the check needs two records of one channel at one rate{found}")
    if lone:
        log.warning("not checked, for want of a second record: %s", ", ".join(lone))
    return checked


def list_checks(checked: Sequence[Checked], file: TextIO) -> None:
    rows = (
        (
            *(str(each.record.path), each.record.trace.station, each.record.trace.channel),
            str(each.reference.path),
            *(float(f"{figure:.4g}") for figure in each.figures),
            *(
                "yes" if flag else "no"
                for flag in (each.verdict.drift, each.verdict.similar, each.verdict.valid)
            ),
        )
        for each in checked
    )
    write_rows(file, [*COLUMNS.split(","), "drift", "similar", "valid"], rows)


def _by_channel(files: Sequence[Path]) -> dict[tuple[str, str, float], list[Record]]:
    groups = defaultdict(list)
    for path in files:
        try:
            traces = read_traces(path)
        except FumaroleError as error:
            if len(files) <= 2:
                raise
            log.warning("skipped %s", error)
            continue
        for trace in traces:
            if MIN_SAMPLES <= len(trace.samples) <= MAX_SAMPLES and np.isfinite(trace.samples).all():
                groups[trace.station, trace.channel, round(trace.rate_hz, 1)].append(Record(path, trace))
            else:
                limits = f"{MIN_SAMPLES} to {MAX_SAMPLES} finite samples"
                log.warning("%s: skipped %s.%s: a record has %s", path, trace.station, trace.channel, limits)
    return groups


def _most_typical(records: list[Record]) -> Record:
    some = records[:: -(-len(records) // CANDIDATES)]
    steady = [each for each in some if steepness(each.trace.samples, each.trace.rate_hz) <= STEADY] or some
    likeness = mncc_matrix([levelled(each.trace.samples, each.trace.rate_hz) for each in steady])
    return steady[int(likeness.sum(axis=1).argmax())]


def _check(record: Record, reference: Record, published: bool) -> Checked:
    result = compare(reference.trace.samples, record.trace.samples, record.trace.rate_hz, published)
    line = result.baseline
    figures = line.peak, line.delay_s, *line.slopes, line.slope_limit, result.steepness
    return Checked(record, reference, figures, result.verdict)
