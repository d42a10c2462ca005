"""Arguments that several commands share."""

import math
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from fumarole_shared.errors import FumaroleError

Catalogue = Annotated[
    str, typer.Argument(help="A replay's folder, a catalogue file, a database URL or OBSERVATORY.toml.")
]
Start = Annotated[
    str | None, typer.Option(metavar="TIME", help="From this time, such as 2004-09-24T06:00 (UTC).")
]
End = Annotated[str | None, typer.Option(metavar="TIME", help="Up to this time.")]
Delays = Annotated[Path | None, typer.Option(help="A table of station delays, added to the travel times.")]


def parse_period(start: str | None, end: str | None) -> tuple[float, float]:
    start_s = _seconds("--start", start) if start else -math.inf
    end_s = _seconds("--end", end) if end else math.inf
    if end_s <= start_s:
        raise FumaroleError(f"--end {end} is not after --start {start}")
    return start_s, end_s


def _seconds(option: str, text: str) -> float:
    try:
        time = datetime.fromisoformat(text.strip())
    except ValueError:
        raise FumaroleError(
            f"{option} {text!r} is not a time such as 2004-09-24 or 2004-09-24T06:00"
        ) from None
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
