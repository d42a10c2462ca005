"""Runs the console on a thread of its own."""

import logging
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import uvicorn

from fumarole_collector.collector import Collector
from fumarole_collector.console.access import Access, is_loopback
from fumarole_collector.console.accounts import read_accounts
from fumarole_collector.console.app import build_app
from fumarole_collector.console.context import Context
from fumarole_collector.console.settings import ConsoleSettings
from fumarole_shared.errors import FumaroleError

log = logging.getLogger(__name__)


@contextmanager
def running_console(
    collector: Collector,
    settings: ConsoleSettings,
    *,
    live: bool = True,
    revise: Callable[[], object] | None = None,
    problems: Callable[[], list[str]] = list,
) -> Iterator[str]:
    """Yields the console's URL.

    `revise` runs after an analyst's change, and `problems` says what is wrong with the collector itself.
    """
    context = Context(collector, settings, _access(settings), live, revise or collector.revise, problems)
    config = uvicorn.Config(
        build_app(context), log_config=None, access_log=False, ws="none", timeout_graceful_shutdown=5
    )
    server = uvicorn.Server(config)
    with _listen(settings.host, settings.port) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), name="console", daemon=True)
        thread.start()
        try:
            host = f"[{settings.host}]" if ":" in settings.host else settings.host
            yield f"http://{host}:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


def _access(settings: ConsoleSettings) -> Access:
    path = settings.accounts
    if path and not read_accounts(path):
        raise FumaroleError(f"{path}: there is no account in it: add one with `fumarole account`")
    if not is_loopback(settings.host):
        if path is None:
            raise FumaroleError(
                f"the console needs accounts to listen on {settings.host!r}, which is not loopback: "
                "make them with `fumarole account FILE NAME`, and give that file as `accounts`"
            )
        log.warning("the console speaks plain HTTP: outside a trusted network, put a TLS proxy in front")
    return Access(path)


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise FumaroleError(f"the console cannot listen on {host}:{port}: {error.strerror}") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # else each reply waits 40 ms for an ACK
    return listener
