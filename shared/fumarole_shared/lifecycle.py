"""What a long-running process owes its supervisor: a clean stop, and signs of life."""

import os
import signal
import socket
import threading
import time
from contextlib import suppress

FEED_EVERY_S = 2.0


def stop_on_signals() -> threading.Event:
    """Set by SIGTERM or Ctrl-C. Poll it with `is_set`: a signal that lands inside `wait` can deadlock."""
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    return stop


class Watchdog:
    """systemd's notifications, as in sd_notify(3). Does nothing under any other supervisor."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._due_s = 0.0
        self._notify(b"READY=1")

    def feed(self) -> None:
        """Call it from the loop that does the work, so that it stops when the work does."""
        if self._address and (now_s := time.monotonic()) >= self._due_s:
            self._due_s = now_s + FEED_EVERY_S
            self._notify(b"WATCHDOG=1")

    def _notify(self, state: bytes) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as supervisor:
                supervisor.sendto(state, socket.MSG_DONTWAIT, self._address)
