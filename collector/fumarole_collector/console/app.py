"""Puts the routes together, behind the checks and headers that every request gets."""

import mimetypes
from collections.abc import Awaitable, Callable
from typing import Any
from urllib.parse import urlsplit

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles

from fumarole_collector.console.context import Context
from fumarole_collector.console.report import STATIC
from fumarole_collector.console.routes import api, fdsn, internal, monitoring
from fumarole_shared.errors import FumaroleError

TAGS = [
    {"name": "api", "description": "Stable: fields and parameters are only ever added."},
    {"name": "fdsnws-event", "description": "The FDSN event web service, for ObsPy and its like."},
    {"name": "monitoring", "description": "For uptime checks and Prometheus."},
]


def build_app(context: Context) -> FastAPI:
    # FastAPI's own documentation pages load scripts from a CDN; the console has one of its own.
    app = FastAPI(title="Fumarole", version="1", docs_url=None, redoc_url=None, openapi_tags=TAGS)
    app.state.context = context
    for module in (api, fdsn, monitoring, internal):
        app.include_router(module.router)
    mimetypes.add_type("text/javascript", ".js")  # some systems say text/plain, which modules may not be
    app.mount("/", StaticFiles(directory=STATIC, html=True))
    app.add_exception_handler(FumaroleError, _bad_input)
    app.add_exception_handler(RequestValidationError, _bad_input)
    app.add_middleware(GZipMiddleware, compresslevel=3)
    app.middleware("http")(_guard)
    return app


async def _guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
    context: Context = request.app.state.context
    refusal = context.access.refusal(request.method, request.headers)
    response = JSONResponse({"detail": refusal[1]}, refusal[0]) if refusal else await answer(request)
    tiles = urlsplit(context.settings.tiles or "")
    images = f"'self' {tiles.scheme}://{tiles.netloc}" if tiles.netloc else "'self'"
    response.headers["Content-Security-Policy"] = (
        f"default-src 'self'; img-src {images}; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    )
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Cache-Control"] = "no-cache"
    return response


def _bad_input(request: Request, error: Exception) -> Response:
    reason = str(error)
    if isinstance(error, RequestValidationError):
        reason = "; ".join(map(_cause, error.errors()))
    reason = reason.encode(errors="replace").decode()
    if request.url.path.startswith(fdsn.router.prefix):
        return fdsn.error_response(request, 400, reason)
    return JSONResponse({"detail": reason}, 422)


def _cause(error: dict[str, Any]) -> str:
    name = error["loc"][-1]
    plainer = {
        "extra_forbidden": f"{name}: no such parameter; /openapi.json lists them",
        "json_invalid": f"the body is not valid JSON at character {name}",
    }
    return plainer.get(error["type"], f"{name}: {error['msg'].removeprefix('Value error, ')}")
