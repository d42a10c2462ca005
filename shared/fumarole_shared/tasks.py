"""Spreads independent tasks over the local cores or a Dask cluster, with the same results in any case."""

import logging
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from itertools import chain, islice
from typing import Any, Self, TypeVar

from fumarole_shared.errors import FumaroleError

log = logging.getLogger(__name__)

Item = TypeVar("Item")
Result = TypeVar("Result")
ATTEMPTS = 3
CONNECT_S = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers:
    """The Dask cluster at `scheduler`, else `count` local processes (one a core), started on demand."""

    def __init__(self, scheduler: str | None = None, count: int | None = None) -> None:
        import loky

        self._scheduler = scheduler
        self._pool: Any = _connect(scheduler) if scheduler else None
        self._count: int = count or loky.cpu_count()
        if self._pool:
            self._count = max(2, sum(self._pool.nthreads().values()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Results in order, with only a few in memory. What the tasks log is logged here.

        A task whose worker dies is run again, so it must have no side effects. Paths must be absolute.
        """
        rest = iter(items)
        first = list(islice(rest, 2))
        if not self._scheduler and (self._count == 1 or len(first) < 2):
            yield from map(function, chain(first, rest))
            return
        flying: deque[tuple[Item, Any]] = deque()
        for item in chain(first, rest):
            flying.append((item, self._submit(function, item)))
            if len(flying) > 2 * self._count:
                yield self._collect(function, flying)
        while flying:
            yield self._collect(function, flying)

    def _submit(self, function: Callable[[Item], Result], item: Item) -> Any:
        """A future, or None if the local pool has just lost a worker."""
        if self._scheduler:
            return self._pool.submit(_run, function, _Opaque(item), pure=False)
        import loky

        self._pool = self._pool or loky.ProcessPoolExecutor(
            self._count, initializer=_end_with, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        try:
            return self._pool.submit(_run, function, _Opaque(item))
        except BrokenExecutor:
            return None

    def _collect(self, function: Callable[[Item], Result], flying: deque[tuple[Item, Any]]) -> Result:
        for _ in range(ATTEMPTS):
            if outcome := self._wait(flying[0][1]):
                flying.popleft()
                for name, level, message in outcome.logs:
                    logging.getLogger(name).log(level, "%s", message)
                result: Result = outcome.value
                return result
            log.warning("a worker died: running its tasks again")
            self._close()
            for index, (item, _) in enumerate(list(flying)):
                flying[index] = item, self._submit(function, item)
        raise FumaroleError(f"a worker died {ATTEMPTS} times on one task: is the machine short of memory?")

    def _wait(self, future: Any) -> "_Opaque | None":
        if self._scheduler:
            return _wait_on_cluster(future, self._pool, self._scheduler)
        try:
            return future.result() if future else None
        except BrokenExecutor:
            return None

    def _close(self) -> None:
        if self._scheduler:
            self._pool.close()
        elif self._pool:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


class _Opaque:
    """Dask would otherwise walk through every list and dataclass in a task, looking for its own objects."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self.logs: list[tuple[str, int, str]] = []


class _Recorder(logging.Handler):
    """Keeps what this thread logs: a Dask worker runs several tasks at once."""

    def __init__(self, logs: list[tuple[str, int, str]]) -> None:
        super().__init__(logging.WARNING)
        self._logs, self._thread = logs, threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            self._logs.append((record.name, record.levelno, record.getMessage()))


def _end_with(parent_id: int) -> None:
    """A worker whose parent is killed would otherwise wait for ever."""

    def watch() -> None:
        while os.getppid() == parent_id:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _run(function: Callable[[Any], Any], item: _Opaque) -> _Opaque:
    outcome = _Opaque(None)
    logging.root.addHandler(recorder := _Recorder(outcome.logs))
    try:
        outcome.value = function(item.value)
    finally:
        logging.root.removeHandler(recorder)
    return outcome


def _connect(scheduler: str) -> Any:
    from distributed import Client

    try:
        return Client(scheduler, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FumaroleError(f"{scheduler}: no Dask scheduler answers there ({error})") from error


def _wait_on_cluster(future: Any, client: Any, scheduler: str) -> _Opaque:
    """The scheduler itself moves a dead worker's tasks to another."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    while True:
        try:
            outcome: _Opaque = future.result(timeout=30)
        except TimeoutError:
            if client.status == "running" and not client.nthreads():
                log.warning("%s: waiting for a worker to join", scheduler)
        except (KilledWorker, CancelledError) as error:
            raise FumaroleError(f"{scheduler}: the cluster gave up on a task: {error}") from error
        else:
            return outcome
