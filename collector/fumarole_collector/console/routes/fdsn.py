"""fdsnws-event."""

import time
from collections.abc import Iterator
from http import HTTPStatus
from typing import Annotated, Any
from xml.sax.saxutils import quoteattr

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import PlainTextResponse
from sqlalchemy import RowMapping

from fumarole_collector.console.context import Console
from fumarole_collector.console.queries.fdsn import CATALOG, MOST_EVENTS, EventQuery, matching_ids, rows_of
from fumarole_collector.export.quakeml import quakeml
from fumarole_collector.export.records import to_records
from fumarole_shared.times import to_iso

VERSION = "1.2.0"
XML = "application/xml"
TEXT_HEADER = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID"
    "|MagType|Magnitude|MagAuthor|EventLocationName\n"
)
XML_TYPES = {"date-time": "dateTime", "number": "double", "integer": "int"}

router = APIRouter(prefix="/fdsnws/event/1", tags=["fdsnws-event"], default_response_class=PlainTextResponse)


@router.get("/query")
def query_events(console: Console, request: Request, query: Annotated[EventQuery, Query()]) -> Response:
    """Events as QuakeML or text. Rejected ones are given only by their ID."""
    with console.connect() as connection:
        ids = matching_ids(connection, query)
        if not ids:
            return (
                Response(status_code=204)
                if query.nodata == "204"
                else error_response(request, 404, "no event matches")
            )
        if len(ids) > MOST_EVENTS:
            return error_response(request, 413, f"more than {MOST_EVENTS} events match: use limit and offset")
        rows = rows_of(connection, ids)
        if query.format == "text":
            return PlainTextResponse(TEXT_HEADER + "".join(map(_text_line, rows)))
        return Response("".join(quakeml(to_records(connection, rows, query.includearrivals))), media_type=XML)


@router.get("/version")
def get_version() -> str:
    """The specification's version."""
    return VERSION


@router.get("/catalogs")
def get_catalogs() -> Response:
    """The name of the one catalogue."""
    return Response(f"<Catalogs><Catalog>{CATALOG}</Catalog></Catalogs>", media_type=XML)


@router.get("/contributors")
def get_contributors() -> Response:
    """The name of the one contributor."""
    return Response(f"<Contributors><Contributor>{CATALOG}</Contributor></Contributors>", media_type=XML)


@router.get("/application.wadl")
def get_wadl(request: Request) -> Response:
    """The parameters, for clients that discover them."""
    base = quoteattr(str(request.url).rpartition("/")[0] + "/")
    others = "".join(
        f'<resource path="{path}"><method name="GET"/></resource>'
        for path in ("version", "catalogs", "contributors", "application.wadl")
    )
    document = (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<application xmlns="http://wadl.dev.java.net/2009/02" xmlns:xs="http://www.w3.org/2001/XMLSchema">'
        f'<resources base={base}><resource path="query"><method id="query" name="GET">'
        f"<request>{''.join(_wadl_parameters())}</request></method></resource>{others}</resources></application>"
    )
    return Response(document, media_type=XML)


def error_response(request: Request, status: int, reason: str) -> Response:
    """In the layout that the specification gives."""
    parts = (
        f"Error {status}: {HTTPStatus(status).phrase}",
        reason,
        f"Usage details are available from {request.base_url}#/api",
        f"Request:\n{request.url}",
        f"Request Submitted:\n{to_iso(time.time())}",
        f"Service version:\n{VERSION}\n",
    )
    return PlainTextResponse("\n\n".join(parts), status)


def _wadl_parameters() -> Iterator[str]:
    for name, field in EventQuery.model_json_schema()["properties"].items():
        schema: dict[str, Any] = field.get("anyOf", [field])[0]
        kind = schema.get("format", schema["type"])
        options = "".join(f'<option value="{each}"/>' for each in schema.get("enum", ()))
        yield f'<param name="{name}" style="query" type="xs:{XML_TYPES.get(kind, kind)}">{options}</param>'


def _text_line(event: RowMapping) -> str:
    sized = event["magnitude"] is not None
    magnitude = (
        (event["magnitude_type"] or "", f"{event['magnitude']:.2f}", CATALOG) if sized else ("", "", "")
    )
    place = f"{event['latitude']:.5f}", f"{event['longitude']:.5f}", f"{event['depth_km']:.3f}"
    source = CATALOG, CATALOG, CATALOG, event["id"]
    return (
        "|".join(map(str, (event["id"], to_iso(event["time_s"])[:-1], *place, *source, *magnitude, "")))
        + "\n"
    )
