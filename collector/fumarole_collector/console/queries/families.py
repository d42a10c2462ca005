"""Repeating families, with their stacks and timelines."""

from dataclasses import asdict
from typing import Any

from sqlalchemy import Connection, Table, func, select

from fumarole_collector.catalogue.families import load_families, load_stacks
from fumarole_collector.catalogue.searching import distinct_values
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.catalogue.tables.reports import matches
from fumarole_collector.console.queries.bins import Bins

MOST_BINS = 72
MOST_STACKS = 6


def families(connection: Connection, start_s: float, end_s: float, limit: int, offset: int) -> dict[str, Any]:
    """A page of them, the largest first. A rejected event keeps its place: its waveform did repeat."""
    known, located = load_families(connection), distinct_values(connection, events.c.family)
    table = events if located else matches  # one or two stations locate nothing, but still see repeats
    names = {*known, *located}
    sizes = {
        name: connection.execute(select(func.count()).where(table.c.family == name)).scalar_one()
        for name in names
    }
    bins = Bins.covering(start_s, end_s, MOST_BINS)
    page = []
    for name in sorted(names, key=lambda name: (-sizes[name], name))[offset : offset + limit]:
        family = known.get(name)
        stacks = _stacks(connection, name, family.delays_s if family else {})
        about = {"name": name, "label": family and family.label, "size": sizes[name], "stacks": stacks}
        page.append(about | _timeline(connection, bins, table, name))
    span = {"start_s": start_s, "end_s": end_s, "bins": asdict(bins)}
    return span | {"total": len(names), "located": bool(located), "families": page}


def _stacks(connection: Connection, name: str, delays_s: dict[str, float]) -> list[dict[str, Any]]:
    """Of the stations that its waves reach first."""
    stacks = sorted(load_stacks(connection, name), key=lambda each: delays_s.get(each.station, float("inf")))
    return [
        {"station": each.station, "samples": [float(f"{value:.3g}") for value in each.samples]}
        for each in stacks[:MOST_STACKS]
    ]


def _timeline(connection: Connection, bins: Bins, table: Table, name: str) -> dict[str, Any]:
    member = table.c.family == name
    first_s, last_s = (
        connection.scalar(select(end(table.c.time_s)).where(member)) for end in (func.min, func.max)
    )
    return {"first_s": first_s, "last_s": last_s, "counts": bins.tally(connection, table, member)}
