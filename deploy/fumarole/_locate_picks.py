"""Locates events whose picks someone has already grouped."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from tqdm import tqdm

from fumarole._results import EVENTS, QUAKEML
from fumarole_collector.export.events import write_events
from fumarole_collector.export.quakeml import write_quakeml
from fumarole_collector.export.records import Record, located, unlocated
from fumarole_collector.location.locator import Locator
from fumarole_collector.location.solution import Arrival
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import is_mseed
from fumarole_shared.files.picks import USUAL_UNCERTAINTY_S, ListedPick, read_picks
from fumarole_shared.files.stations import whereabouts
from fumarole_shared.files.text import read_bytes
from fumarole_shared.network import Site, VelocityModel, find_site

log = logging.getLogger(__name__)

LONGEST_EVENT_S = 300.0


def locate_picks(
    paths: Sequence[Path],
    sites: Sequence[Site],
    velocity: VelocityModel | None,
    delays_s: Mapping[tuple[str, str], float] | None = None,
) -> list[Record]:
    """One record an event, in the order listed, whether or not it could be located."""
    groups = _grouped(paths)
    placed = {
        code: find_site(sites, code) for code in {pick.station for each in groups.values() for pick in each}
    }
    unplaced = ", ".join(sorted(code for code, site in placed.items() if not site))
    used = {code: site for code, site in placed.items() if site}
    if not used:
        raise FumaroleError(f"{paths[0]}: none of its stations has coordinates: {unplaced}")
    if unplaced:
        log.warning("no coordinates, so their picks are not used: %s", unplaced)
    locator = Locator(list(set(used.values())), velocity, corrections=delays_s)
    log.info("%d stations %s", len(locator.sites), whereabouts(locator.sites))
    events = tqdm(groups.items(), "Locating", unit="event", disable=None, leave=False)
    return [_locate(event_id, picks, locator) for event_id, picks in events]


def write_located(records: Sequence[Record], out: Path) -> str:
    """Returns a summary."""
    found = [record for record in records if record.is_located]
    write_events(out / EVENTS, records)
    write_quakeml(out / QUAKEML, found)
    qualities = Counter(record.event["quality"] for record in found).most_common()
    detail = f" ({', '.join(f'{count} {name}' for name, count in qualities)})" if found else ""
    return f"Located {len(found)} of {len(records)} events{detail}\nResults are in {out}"


def _grouped(paths: Sequence[Path]) -> dict[str, list[ListedPick]]:
    groups: dict[str, list[ListedPick]] = {}
    for path in paths:
        if path.is_file() and is_mseed(read_bytes(path)):
            raise FumaroleError(f"{path}: holds waveforms, not picks: add --method, or use replay")
        for pick in read_picks(path):
            groups.setdefault(pick.event_id, []).append(pick)
    loose = groups.pop("", [])
    if not groups:
        raise FumaroleError(f"{paths[0]}: no P or S pick has an event_id")
    if loose:
        log.info("%d picks have no event_id, and are not used", len(loose))
    return groups


def _locate(event_id: str, picks: list[ListedPick], locator: Locator) -> Record:
    times_s = [pick.time_s for pick in picks]
    try:
        if (spread_s := max(times_s) - min(times_s)) > LONGEST_EVENT_S:
            raise FumaroleError(
                f"its picks lie {spread_s:.0f} s apart: is a date mistyped, or its ID used twice?"
            )
        arrivals = _arrivals(picks, locator)
        return located(event_id, locator.locate(arrivals), arrivals)
    except FumaroleError as error:
        log.warning("event %s is not located: %s", event_id, error)
        return unlocated(event_id, min(times_s), str(error))


def _arrivals(picks: list[ListedPick], locator: Locator) -> list[Arrival]:
    """Of one phase read on several channels, the most certain reading counts, else the earliest."""
    arrivals = [
        Arrival(pick.station, pick.phase, pick.time_s, pick.uncertainty_s or USUAL_UNCERTAINTY_S[pick.phase])
        for pick in picks
        if locator.site(pick.station)
    ]
    best: dict[int, Arrival] = {}
    for arrival in sorted(arrivals, key=lambda each: (each.uncertainty_s, each.time_s, each.station)):
        best.setdefault(locator.ray(arrival.station, arrival.phase), arrival)
    return list(best.values())
