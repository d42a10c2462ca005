"""What every route works with."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from sqlalchemy import Connection

from fumarole_collector.collector import Collector
from fumarole_collector.console.access import Access
from fumarole_collector.console.queries.bins import catalogue_span
from fumarole_collector.console.settings import ConsoleSettings


@dataclass(frozen=True)
class Context:
    collector: Collector
    settings: ConsoleSettings
    access: Access
    live: bool
    revise: Callable[[], object]
    problems: Callable[[], list[str]]

    def connect(self) -> Connection:
        return self.collector.engine.connect()

    def now_s(self, connection: Connection) -> float:
        """In a replay, the present is the end of the record."""
        span = None if self.live else catalogue_span(connection)
        return span[1] if span else time.time()


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Console = Annotated[Context, Depends(_context)]


def _author(request: Request, console: Console) -> str:
    if (name := console.access.user(request)) is None:
        raise HTTPException(401, "log in to make changes")
    return name


Author = Annotated[str, Depends(_author)]
