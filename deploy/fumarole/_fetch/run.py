"""Fetches what the folder still lacks, and lists what stays missing."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from obspy import UTCDateTime
from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from fumarole._fetch.metadata import fetch_events, fetch_stations
from fumarole._fetch.pieces import Piece, around_events, continuous
from fumarole._fetch.query import EVENTS, MISSING, STATIONS, WAVEFORMS, Query, check_folder, remember
from fumarole._fetch.service import Service, ServiceError
from fumarole._results import claimed
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.codes import channel_code, station_code
from fumarole_shared.files.mseed import is_mseed
from fumarole_shared.files.output import drafting
from fumarole_shared.files.tables import write_table
from fumarole_shared.files.waveforms import read_traces
from fumarole_shared.times import to_iso

log = logging.getLogger(__name__)

MISSING_COLUMNS = ("station", "channel", "start", "end", "missing_s", "cause")
GIVE_UP_AFTER = 3  # failures in a row
NEGLIGIBLE_S = 1.0


@dataclass
class Outcome:
    out: Path
    events: int = 0
    fetched: int = 0
    kept: int = 0
    gaps: int = 0
    failed: int = 0  # requests with no answer, which another run will repeat
    without_data: set[str] = field(default_factory=set)

    def __str__(self) -> str:
        lines = [
            f"Events: {self.events}",
            f"Waveform files: {self.fetched} fetched, {self.kept} there already",
        ]
        if self.without_data:
            lines.append(f"No data at all from: {', '.join(sorted(self.without_data))}")
        if self.gaps:
            lines.append(
                f"Missing or incomplete: {self.gaps} channel windows, listed in {self.out / MISSING}"
            )
        if self.failed:
            lines.append(f"Not answered: {self.failed} files. Run the same command again to fetch them")
        return "\n".join(lines)


def fetch(query: Query, out: Path) -> Outcome:
    service, catalogue = Service(query.service), Service(query.event_service or query.service)
    with claimed(out), logging_redirect_tqdm():
        check_folder(query, out)
        remember(query, out)
        times_s = _event_times(catalogue, query, out)
        inventory = fetch_stations(service, query, out / STATIONS)
        pieces = (
            continuous(query.start_s, query.end_s, inventory)
            if query.continuous
            else around_events(times_s, inventory)
        )
        outcome = Outcome(out, events=len(times_s))
        outcome.gaps = write_table(out / MISSING, MISSING_COLUMNS, _gather(service, list(pieces), outcome))
    return outcome


def _event_times(catalogue: Service, query: Query, out: Path) -> list[float]:
    """Continuous data is still worth having without them."""
    try:
        if times_s := fetch_events(catalogue, query, out / EVENTS):
            return times_s
        problem = f"{catalogue.name}: lists no event there and then, or has no event service"
    except ServiceError as error:
        problem = str(error)
    if not query.continuous:
        raise FumaroleError(f"{problem}: try --event-service, or --continuous")
    log.warning("%s", problem)
    return []


def _gather(service: Service, pieces: list[Piece], outcome: Outcome) -> Iterator[tuple[object, ...]]:
    """Yields a row for whatever is missing."""
    failures_in_a_row, heard = 0, set[str]()
    for piece in tqdm([piece for piece in pieces if piece.channels], "Fetching", unit="file"):
        path, cause = outcome.out / WAVEFORMS / piece.name, "the service has no data"
        if path.exists():
            outcome.kept += 1
        elif failures_in_a_row >= GIVE_UP_AFTER:
            cause, outcome.failed = "not asked, since the service had stopped answering", outcome.failed + 1
        else:
            try:
                outcome.fetched += _download(service, piece, path)
                failures_in_a_row = 0
            except ServiceError as error:
                log.warning("%s", cause := str(error))
                failures_in_a_row, outcome.failed = failures_in_a_row + 1, outcome.failed + 1
        for (station, channel), held_s in _held_s(piece, path).items():
            (heard if held_s else outcome.without_data).add(station)
            if (missing_s := piece.end_s - piece.start_s - held_s) > NEGLIGIBLE_S or not held_s:
                yield station, channel, to_iso(piece.start_s), to_iso(piece.end_s), round(missing_s, 1), cause
    outcome.without_data -= heard


def _download(service: Service, piece: Piece, path: Path) -> bool:
    bulk = [(*channel, UTCDateTime(piece.start_s), UTCDateTime(piece.end_s)) for channel in piece.channels]
    if not (body := service.ask("get_waveforms_bulk", bulk)):
        return False
    if not is_mseed(body):
        raise ServiceError(f"{service.name}: its answer is not miniSEED")
    with drafting(path) as draft:
        draft.write_bytes(body)
    return True


def _held_s(piece: Piece, path: Path) -> dict[tuple[str, str], float]:
    held_s = {(station_code(*each[:2]), channel_code(*each[2:])): 0.0 for each in piece.channels}
    for trace in read_traces(path, (piece.start_s, piece.end_s)) if path.exists() else ():
        if (trace.station, trace.channel) in held_s:
            held_s[trace.station, trace.channel] += trace.end_s - trace.start_s
    return held_s
