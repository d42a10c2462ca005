"""Stores the stations' messages, and reads them back as messages."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import msgspec
from msgspec.inspect import VarTupleType, type_info
from sqlalchemy import Connection, Executable, Table, bindparam, select

from fumarole_collector.catalogue.database import insert_new, upsert
from fumarole_collector.catalogue.tables import reports
from fumarole_shared import messages
from fumarole_shared.messages import Message

Kind = TypeVar("Kind", bound=Message)

TABLES: dict[type[Message], Table] = {
    messages.Pick: reports.picks,
    messages.Match: reports.matches,
    messages.Summary: reports.summaries,
    messages.Classification: reports.classifications,
    messages.Snippet: reports.snippets,
    messages.Health: reports.health,
    messages.Status: reports.statuses,
    messages.Episode: reports.episodes,
    messages.Envelope: reports.envelopes,
}

# Stored as JSON lists, but tuples in a message.
_SEQUENCES: dict[type, list[str]] = {
    kind: [field.name for field in type_info(kind).fields if isinstance(field.type, VarTupleType)]  # type: ignore[attr-defined]
    for kind in TABLES
}
_BETWEEN: dict[type, Executable] = {
    kind: select(table.c.station, *(table.c[name] for name in kind.__struct_fields__))
    .where(table.c.time_s >= bindparam("start_s"), table.c.time_s < bindparam("end_s"))
    .order_by(table.c.time_s)
    for kind, table in TABLES.items()
}


def store_reports(connection: Connection, batch: Iterable[tuple[str, Message]]) -> None:
    """A message that is there already changes nothing, but an episode's end replaces its start."""
    rows: dict[type[Message], list[dict[str, Any]]] = {}
    for station, message in batch:
        row = {"station": station, **msgspec.structs.asdict(message)}
        if isinstance(message, messages.Episode) and message.end_s is not None:
            upsert(connection, reports.episodes, [row])
        else:
            rows.setdefault(type(message), []).append(row)
    for kind, of_kind in rows.items():
        insert_new(connection, TABLES[kind], of_kind)


def load_reports(
    connection: Connection, kind: type[Kind], start_s: float, end_s: float
) -> list[tuple[str, Kind]]:
    """In order of time, then of station."""
    rows = connection.execute(_BETWEEN[kind], {"start_s": start_s, "end_s": end_s}).all()
    make: Callable[..., Kind] = kind
    found = [(station, make(*fields)) for station, *fields in rows]
    for name in _SEQUENCES[kind]:
        for _, message in found:
            setattr(message, name, tuple(getattr(message, name)))
    return sorted(found, key=lambda each: (each[1].time_s, each[0], getattr(each[1], "length", 0)))
