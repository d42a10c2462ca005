"""Whether the times on the data can be believed."""

import ctypes
import math
import sys
import time
from dataclasses import replace

from fumarole_shared.packets import Packet

UNSET_BEFORE_S = 365 * 86_400.0  # a clock that was never set counts from 1970
TOLERANCE_S = 10.0
RECHECK_S = 10.0
TIME_ERROR = 5  # adjtimex(2): the clock is not synchronised


def host_is_synchronised() -> bool:
    """Whether the kernel says that NTP or GPS steers this computer's clock."""
    if sys.platform != "linux":
        return False
    timex = ctypes.create_string_buffer(512)  # all zeros: it only reads
    return bool(0 <= ctypes.CDLL(None).adjtimex(timex) < TIME_ERROR)


class ClockCheck:
    """A synchronised host is a second opinion on the digitizer. Without one, only 1970 shows."""

    def __init__(self, fresh: bool) -> None:
        """`fresh` data cannot be a backlog, so it is doubted for being late too."""
        self.problem: str | None = None
        self._fresh = fresh
        self._synchronised = False
        self._checked_s = -math.inf

    def mark(self, packets: list[Packet]) -> list[Packet]:
        if not packets:
            return packets
        earliest_s, latest_s = self._believable()
        marked = [
            each if earliest_s <= each.start_s <= latest_s else replace(each, clock_ok=False)
            for each in packets
        ]
        self.problem = None if marked[-1].clock_ok else _why(packets[-1])
        return marked

    def _believable(self) -> tuple[float, float]:
        if time.monotonic() - self._checked_s > RECHECK_S:
            self._checked_s, self._synchronised = time.monotonic(), host_is_synchronised()
        if not self._synchronised:
            return UNSET_BEFORE_S, math.inf
        now_s = time.time()
        return now_s - TOLERANCE_S if self._fresh else UNSET_BEFORE_S, now_s + TOLERANCE_S


def _why(packet: Packet) -> str:
    if packet.start_s < UNSET_BEFORE_S:
        return "the digitizer's clock was never set"
    if not packet.clock_ok:
        return "the digitizer doubts its own clock"
    side = "ahead of" if packet.start_s > time.time() else "behind"
    return f"the digitizer's clock is {side} this computer's, which is synchronised"
