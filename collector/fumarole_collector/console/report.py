"""A replay's report: the console's own pages and the data for them, in one file that needs no server."""

import base64
import posixpath
import re
import time
from pathlib import Path
from typing import Any

from pydantic_core import to_json
from sqlalchemy import Engine

from fumarole_collector.console.queries.bins import catalogue_span
from fumarole_collector.console.queries.overview import overview
from fumarole_collector.console.queries.stations import station_histories
from fumarole_shared.files.output import replacing

STATIC = Path(__file__).with_name("static")
IMPORT = re.compile(r'from "(\.[^"]+)"')
PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline' data:">
<title>Fumarole</title>
<link rel="icon" href="{icon}">
<style>{styles}</style>
<header></header>
<main><noscript>This report needs JavaScript. Este informe necesita JavaScript.</noscript></main>
<script type="application/json" id="data">{data}</script>
<script type="importmap">{modules}</script>
<script type="module">import "report.js";</script>
</html>
"""


def write_report(engine: Engine, path: Path) -> None:
    with engine.connect() as connection:
        end_s = (catalogue_span(connection) or (0.0, time.time()))[1]
        stations = station_histories(connection, end_s, live=False)
        data = {"overview": overview(connection, end_s), "stations": stations}
    page = PAGE.format(
        icon=_data_url("image/svg+xml", _read("icon.svg")),
        styles="".join(_read(f"styles/{name}.css") for name in ("page", "widgets", "views", "plots")),
        data=_embedded(data),
        modules=_embedded({"imports": _modules("report.js", {})}),
    )
    with replacing(path) as file:
        file.write(page)


def _modules(name: str, found: dict[str, str]) -> dict[str, str]:
    """The module and all that it imports, as data URLs. Those have no folder, so imports go by full name."""

    def full_name(match: re.Match[str]) -> str:
        imported = posixpath.normpath(posixpath.join(posixpath.dirname(name), match[1]))
        _modules(imported, found)
        return f'from "{imported}"'

    if name not in found:
        found[name] = _data_url("text/javascript", IMPORT.sub(full_name, _read(name)))
    return found


def _embedded(value: Any) -> str:
    """JSON that cannot end its script element, whatever text it holds."""
    return to_json(value).decode().replace("<", "\\u003c")


def _data_url(kind: str, text: str) -> str:
    return f"data:{kind};charset=utf-8;base64,{base64.b64encode(text.encode()).decode()}"


def _read(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")
