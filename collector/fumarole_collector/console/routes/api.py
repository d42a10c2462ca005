"""The stable JSON API."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path, Query, Request, Response
from sqlalchemy import Connection, Row

from fumarole_collector.catalogue.station_states import station_states
from fumarole_collector.console import schema
from fumarole_collector.console.access import COOKIE, SESSION_S
from fumarole_collector.console.context import Author, Console
from fumarole_collector.console.queries.alerts import list_alerts
from fumarole_collector.console.queries.events import Filter, count_events, find_event, list_events
from fumarole_collector.console.queries.record import event_detail
from fumarole_collector.console.queries.stations import describe_station
from fumarole_collector.console.schema import LARGEST_ID
from fumarole_collector.review.decisions import decide, move_pick

MOST_CLOSED_ALERTS = 100
EventId = Annotated[int, Path(ge=0, le=LARGEST_ID)]

router = APIRouter(prefix="/api/v1", tags=["api"])


@router.get("/events")
def get_events(console: Console, search: Annotated[schema.EventSearch, Query()]) -> schema.EventPage:
    """A page of events. Rejected ones are left out unless the status asks for them."""
    period_s = schema.seconds(search.start), schema.seconds(search.end)
    wanted = Filter(
        *period_s, search.label, search.family, search.quality, search.status, search.min_magnitude
    )
    with console.connect() as connection:
        rows = list_events(connection, wanted, search.order, search.limit, search.offset)
        last = len(rows) < search.limit and (rows or not search.offset)
        total = search.offset + len(rows) if last else count_events(connection, wanted)
    return schema.EventPage(total=total, events=[schema.Event.from_row(row) for row in rows])


@router.get("/events/{event_id}")
def get_event(console: Console, event_id: EventId) -> schema.EventDetail:
    """One event with its arrivals and reviews. The ID of a merged event gives its successor."""
    with console.connect() as connection:
        return event_detail(connection, existing_event(connection, event_id))


@router.post("/events/{event_id}/reviews")
def review_event(
    console: Console, author: Author, event_id: EventId, decision: schema.Decision
) -> schema.EventDetail:
    """Confirm, relabel or reject an event, or comment on it."""
    with console.collector.transaction() as connection:
        event = existing_event(connection, event_id)
        decide(connection, event, author, decision.status, decision.label, decision.comment)
    return get_event(console, event.id)


@router.post("/events/{event_id}/picks")
def move_event_pick(
    console: Console, author: Author, event_id: EventId, pick: schema.MovedPick
) -> schema.EventDetail:
    """Move a pick, and relocate the event."""
    with console.collector.lock:
        with console.connect() as connection:
            event = existing_event(connection, event_id)
        console.collector.touch(event.first_pick_s)  # first, so that a crash cannot lose the relocation
        with console.collector.transaction() as connection:
            move_pick(connection, event, author, pick.station, pick.phase, pick.time.timestamp())
    console.revise()
    return get_event(console, event.id)


@router.get("/stations")
def get_stations(console: Console) -> list[schema.Station]:
    """How each station is doing."""
    with console.connect() as connection:
        return [describe_station(each) for each in station_states(connection, console.now_s(connection))]


@router.get("/alerts")
def get_alerts(console: Console) -> list[schema.Alert]:
    """Every open alert, then the last hundred that closed."""
    with console.connect() as connection:
        return list_alerts(connection, MOST_CLOSED_ALERTS)


@router.post("/session")
def log_in(console: Console, login: schema.Login, request: Request, response: Response) -> dict[str, str]:
    """Log in. The answer sets the cookie that changes need."""
    token = console.access.log_in(login.name, login.password, request.client.host if request.client else "")
    secure = request.url.scheme == "https"
    response.set_cookie(COOKIE, token, SESSION_S, httponly=True, samesite="strict", secure=secure)
    return {"name": login.name}


@router.delete("/session", status_code=204)
def log_out(console: Console, request: Request, response: Response) -> None:
    """Log out."""
    console.access.log_out(request)
    response.delete_cookie(COOKIE)


def existing_event(connection: Connection, event_id: int) -> Row[Any]:
    if (event := find_event(connection, event_id)) is None:
        raise HTTPException(404, f"there is no event {event_id}")
    return event
