"""Wires the archive reader and the locator to the family finder."""

import logging
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from tqdm import tqdm

from fumarole._replay.archive import Archive, Period, Span, read_spans, survey
from fumarole._replay.inputs import Inputs
from fumarole_shared.bundle import write_bundle
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.tables.writer import write_rows
from fumarole_shared.packets import Packet
from fumarole_shared.tasks import Workers
from fumarole_shared.times import to_iso
from fumarole_trainer.families.banks import add_templates
from fumarole_trainer.families.drawing import draw_families
from fumarole_trainer.families.learning import Found, Survey, find_families

if TYPE_CHECKING:
    from fumarole_collector.location.locator import Locator

PIECE_S, MARGIN_S = 6 * 3600.0, 120.0
MISFIT_S = 0.4
COLUMNS = "family,label,events,first,last,stations,inside,between,latitude,longitude,depth_km"

Piece = tuple[list[Span], Period]

log = logging.getLogger(__name__)


def learn_templates(inputs: Inputs, out: Path, workers: Workers) -> Survey:
    """Writes the bundle and its drawings. To find no family is a result too."""
    if out.is_dir():
        raise FumaroleError(f"{out}: is a folder, where a bundle file is wanted")
    archive = survey(inputs.files, inputs.period, workers)
    locator = _locator(inputs, archive)
    found = find_families(partial(_for_each, _pieces(archive, inputs.period), workers), inputs.bundle)
    if locator:
        for family in found.families:
            place(family, locator)
    write_bundle(add_templates(found, inputs.bundle), out)
    pictures = ", ".join(map(str, draw_families(found, out)))
    if found.families:
        count = len(found.families)
        log.info("%d families among %d events: wrote %s and %s", count, found.events, out, pictures)
    else:
        log.warning("no repeating family among %d events: wrote %s with no new templates", found.events, out)
    return found


def list_families(found: Survey, file: TextIO) -> None:
    rows = (
        (
            *(family.name, family.label, len(family.times_s)),
            *(to_iso(family.times_s[0]), to_iso(family.times_s[-1]), len(family.stacks)),
            *(round(family.inside, 3), family.between and round(family.between, 3)),
            *(family.hypocentre or [None] * 3),
        )
        for family in found.families
    )
    write_rows(file, COLUMNS.split(","), rows)


def place(family: Found, locator: "Locator") -> None:
    """Locate the family. A template whose onset does not fit would mislocate every repeat, so it goes."""
    from fumarole_collector.location.locator import FEWEST_STATIONS
    from fumarole_collector.location.solution import Arrival

    arrivals = [
        Arrival(station, "P", family.times_s[0] + stack.delay_s, stack.uncertainty_s)
        for station, stack in family.stacks.items()
        if locator.site(station)
    ]
    while len(arrivals) >= FEWEST_STATIONS:
        solution = locator.locate(arrivals)
        misfit_s, worst = max((abs(each), index) for index, each in enumerate(solution.residuals_s))
        if misfit_s <= MISFIT_S or len(arrivals) == FEWEST_STATIONS:
            where = round(solution.latitude, 4), round(solution.longitude, 4), round(solution.depth_km, 2)
            family.hypocentre = (
                where if len(arrivals) > FEWEST_STATIONS and solution.quality != "poor" else None
            )
            return
        station = arrivals.pop(worst).station
        del family.stacks[station]
        log.info(
            "family %s: the onset at %s is %.1f s off, so it has no template", family.name, station, misfit_s
        )


def _locator(inputs: Inputs, archive: Archive) -> "Locator | None":
    if not inputs.sites:
        return None
    from fumarole_collector.location.locator import Locator  # only --stations needs the collector's extra

    if unplaced := archive.unplaced(inputs.sites):
        log.warning("no coordinates, so their onsets are not checked: %s", ", ".join(unplaced))
    sites = archive.network(inputs.sites)
    return Locator(sites, inputs.velocity) if sites else None


def _pieces(archive: Archive, period: Period) -> list[Piece]:
    """One station's few hours each. They overlap, so that no event is cut in two."""
    pieces = []
    for start_s, end_s in archive.windows(PIECE_S, period):
        wider = max(start_s - MARGIN_S, period[0]), min(end_s + MARGIN_S, period[1])
        spans = archive.within(*wider)
        for station in sorted({span.station for span in spans}):
            pieces.append(([span for span in spans if span.station == station], wider))
    return pieces


def _for_each(
    pieces: list[Piece], workers: Workers, function: Callable[[Sequence[Packet]], Any]
) -> Iterable[Any]:
    results = workers.map(partial(_read_and_apply, function), pieces)
    yield from tqdm(results, "Searching", len(pieces), unit="piece", disable=None, leave=False)


def _read_and_apply(function: Callable[[Sequence[Packet]], Any], piece: Piece) -> Any:
    spans, period = piece
    return function(read_spans(spans, *period).get(spans[0].station, []))
