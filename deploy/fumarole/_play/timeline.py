"""When each piece of a recording is due."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace

from fumarole_shared.packets import Packet

LONGEST_SILENCE_S = 10.0  # so that event files years apart follow each other


def stretches(traces: Iterable[Packet], present_s: float | None = None) -> list[tuple[float, list[Packet]]]:
    """Runs of traces with no long silence, each with the data time that is zero on the player's clock.

    With `present_s` the traces are moved to start then, and long silences are cut from their times too.
    """
    runs: list[tuple[float, list[Packet]]] = []
    end_s = -math.inf
    for trace in sorted(traces, key=lambda trace: trace.start_s):
        if trace.start_s > end_s + LONGEST_SILENCE_S:
            played_s = end_s - runs[-1][0] + LONGEST_SILENCE_S if runs else 0.0
            runs.append((trace.start_s - played_s, []))
        runs[-1][1].append(trace)
        end_s = max(end_s, trace.end_s)
    if present_s is None:
        return runs
    return [
        (present_s, [replace(trace, start_s=trace.start_s - zero_s + present_s) for trace in run])
        for zero_s, run in runs
    ]


class Clock:
    """Seconds of recording played. Unless started, it starts when it is first read."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._started: float | None = None

    def start(self) -> None:
        self._started = time.monotonic()

    def played_s(self) -> float:
        if self._started is None:
            self.start()
            return 0.0
        return (time.monotonic() - self._started) * self._speed

    def wait_s(self, due_s: float) -> float:
        return max(0.0, due_s - self.played_s()) / self._speed
