"""`fumarole locate` on waveforms: one row a file, its sliding windows and its map."""

import logging
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from tqdm import tqdm

from fumarole._waveforms.misfit_map import draw_map
from fumarole._waveforms.reading import recordings, to_records
from fumarole_collector.correlation.scanning import Options as Options
from fumarole_collector.correlation.scanning import Scan, Span
from fumarole_collector.correlation.source import Source
from fumarole_collector.export.events import COLUMNS, event_fields
from fumarole_collector.export.records import located, unlocated
from fumarole_collector.location.locator import FEWEST_STATIONS, Locator
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.tables import write_table
from fumarole_shared.files.waveforms import find_files
from fumarole_shared.network import Site, VelocityModel, find_site
from fumarole_shared.packets import Packet
from fumarole_shared.times import to_iso

EXTRA_COLUMNS = ("start", "end", "coherence", "component_spread_km", "time_factor", "file")
INCOHERENT = "fewer than three stations are alike"

Row = dict[str, Any]

log = logging.getLogger(__name__)


def locate_files(
    paths: Sequence[Path],
    sites: Sequence[Site],
    velocity: VelocityModel | None,
    out: Path,
    options: Options,
) -> str:
    """Writes events.csv, windows.csv and maps/ into `out`, and returns a summary."""
    files, job = find_files(paths), _Job(sites, velocity, out, options)
    failures = []
    for path, traces in recordings(tqdm(files, unit="file", disable=None, leave=False)):
        try:
            job.add(path, traces)
        except FumaroleError as error:
            failures.append(str(error))
    if len(failures) == len(job.events):
        more = f" (nor can {len(failures) - 1} more be used)" if len(failures) > 1 else ""
        raise FumaroleError(failures[0] + more)
    for failure in failures:
        log.warning("%s", failure)
    for name, rows in (("events.csv", job.events), ("windows.csv", job.windows)):
        columns = (*COLUMNS, *EXTRA_COLUMNS)
        write_table(out / name, columns, ([row.get(column) for column in columns] for row in rows))
    return f"{_count(job.events, 'recordings')}; {_count(job.windows, 'windows')}; written to {out}"


class _Job:
    def __init__(
        self, sites: Sequence[Site], velocity: VelocityModel | None, out: Path, options: Options
    ) -> None:
        self._sites, self._out, self._options = sites, out, options
        # Of the stations that have data: a stations file may list a whole country.
        self._locator = lru_cache(maxsize=4)(lambda used: Locator(used, velocity))
        self._names: set[str] = set()
        self._unplaced: set[str] = set()
        self.events: list[Row] = []
        self.windows: list[Row] = []

    def add(self, path: Path, traces: list[Packet] | FumaroleError) -> None:
        """A file that cannot be used gets its row too, and then raises."""
        name = self._name(path)
        try:
            scan = self._scan(path, traces)
        except FumaroleError as error:
            self.events.append(event_fields(unlocated(name, None, str(error))) | {"file": path})
            raise
        span, source = scan.strongest()
        self.events.append(_row(name, path, span, source))
        self.windows += [_row(name, path, *window) for window in scan.windows()]
        if source:
            title = f"{path.name}, by {source.solution.evidence[0]}"
            draw_map(self._out / "maps" / f"{name}.png", scan.locator, source, title)

    def _scan(self, path: Path, traces: list[Packet] | FumaroleError) -> Scan:
        if isinstance(traces, FumaroleError):
            raise traces
        try:
            records = to_records(self._placed(traces))
            sites = {find_site(self._sites, each.station): each for each in records}
            if len(sites) < FEWEST_STATIONS:
                raise FumaroleError(
                    f"has {len(sites)} live stations with coordinates, and a location needs 3"
                )
            return Scan(self._locator(tuple(sites)), list(sites.values()), self._options)
        except FumaroleError as error:
            raise FumaroleError(f"{path}: {error}") from error

    def _placed(self, traces: list[Packet]) -> list[Packet]:
        unplaced = {code for code in {trace.station for trace in traces} if not find_site(self._sites, code)}
        if new := sorted(unplaced - self._unplaced):
            log.warning("left out, for want of coordinates: %s", ", ".join(new))
        self._unplaced |= unplaced
        return [trace for trace in traces if trace.station not in unplaced]

    def _name(self, path: Path) -> str:
        stem = path.stem if path.suffix[1:].isalpha() else path.name
        names = (stem + f"-{count}" * (count > 1) for count in range(1, len(self._names) + 2))
        name = next(each for each in names if each not in self._names)
        self._names.add(name)
        return name


def _row(name: str, path: Path, span: Span, source: Source | None) -> Row:
    where = {"start": to_iso(span[0]), "end": to_iso(span[1]), "file": path}
    if source is None:
        return event_fields(unlocated(name, span[0], INCOHERENT)) | where
    checks = {
        "coherence": source.coherence,
        "component_spread_km": source.component_spread_km,
        "time_factor": round(source.solution.time_factor, 2),
    }
    return event_fields(located(name, source.solution)) | where | checks


def _count(rows: list[Row], noun: str) -> str:
    qualities = [row["quality"] for row in rows if row["quality"]]
    return f"{len(qualities)} of {len(rows)} {noun} located ({qualities.count('poor')} poorly constrained)"
