import logging
import os
import signal
import subprocess
import sys

import pytest

from fumarole_shared.errors import FumaroleError
from fumarole_shared.tasks import Workers


@pytest.mark.parametrize("count", [1, 2])
def test_results_and_warnings_come_in_order(count, caplog):
    def square(number):
        logging.getLogger("task").warning("at %d%%", number)
        return number**2

    with Workers(count=count) as workers:
        assert list(workers.map(square, range(20))) == [number**2 for number in range(20)]
    assert caplog.messages == [f"at {number}%" for number in range(20)]


def test_endless_items_are_taken_only_as_needed():
    numbers = iter(range(10**9))
    with Workers(count=2) as workers:
        assert next(workers.map(abs, numbers)) == 0
    assert next(numbers) < 10


def test_a_killed_worker_loses_nothing(tmp_path):
    def die_once(number):
        if number == 3 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return number

    with Workers(count=2) as workers:
        assert list(workers.map(die_once, range(12))) == list(range(12))
    assert (tmp_path / "died").exists()


def test_a_task_that_always_kills_its_worker_is_an_error():
    with Workers(count=2) as workers, pytest.raises(FumaroleError, match="died 3 times"):
        list(workers.map(lambda _: os.kill(os.getpid(), signal.SIGKILL), range(2)))


def test_workers_end_when_their_parent_is_killed():
    code = "import os; from fumarole_shared.tasks import Workers; w = Workers(count=2); "
    code += "print(list(w.map(abs, [-1, -2])), flush=True); os.kill(os.getpid(), 9)"
    # Workers share the pipe, so this returns only when they have all gone.
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=120).stdout == b"[1, 2]\n"
    )
