"""Requests for snippets are kept with the events that made them, so that a crash or a cut link loses none."""

from collections.abc import Iterable

from sqlalchemy import Connection, select, update

from fumarole_collector.catalogue.database import insert_new
from fumarole_collector.catalogue.tables.requests import snippet_requests as table
from fumarole_shared.messages import Message, Snippet, SnippetRequest

TRIES = 10
AT_ONCE = 100  # for one station
SAME_START_S = 0.1

Request = tuple[str, SnippetRequest]


def store_requests(connection: Connection, requests: Iterable[Request]) -> None:
    rows = [
        {"station": station, "start_s": each.start_s, "end_s": each.end_s, "tries_left": TRIES}
        for station, each in requests
    ]
    insert_new(connection, table, rows)


def take_requests(connection: Connection, station: str, again: bool) -> list[SnippetRequest]:
    """The newest that were never sent or, with `again`, never answered. Each uses up a try."""
    tries = range(1, TRIES + 1) if again else [TRIES]
    query = select(table.c.start_s, table.c.end_s).where(
        table.c.station == station, table.c.tries_left.in_(tries)
    )
    rows = connection.execute(query.order_by(table.c.start_s.desc()).limit(AT_ONCE)).all()
    if rows:
        taken = (
            table.c.station == station,
            table.c.tries_left.in_(tries),
            table.c.start_s >= rows[-1].start_s,
        )
        connection.execute(update(table).where(*taken).values(tries_left=table.c.tries_left - 1))
    return [SnippetRequest(*row) for row in rows]


def mark_answered(connection: Connection, messages: Iterable[tuple[str, Message]]) -> None:
    """An answer that a gap has cut short matches no request, which then runs out of tries."""
    for station, message in messages:
        if isinstance(message, Snippet) and message.detection_s is None:
            start_s, end_s = message.time_s, message.time_s + message.length / message.rate_hz
            answered = (
                table.c.station == station,
                table.c.start_s.between(start_s - SAME_START_S, start_s + SAME_START_S),
                table.c.end_s <= end_s + SAME_START_S,
            )
            connection.execute(update(table).where(*answered).values(tries_left=0))
