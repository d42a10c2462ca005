"""Which files under a folder may hold a station's samples, judged by their names."""

import math
import re
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from fumarole_edge.feeds.selection import Selection

DAY_S = 86_400
SPILL_S = 600  # a day's last record runs into the next day

_SDS_NAME = re.compile(r"(\w*\.\w+)\.\w*\.\w+\.[A-Z]\.([12]\d{3})\.(\d{3})")
_UNFINISHED = re.compile(r"\..*|.*\.(part|tmp)")


class Listing:
    """With no time to resume from, it lists a plain folder in full and an SDS archive from its newest day."""

    def __init__(self, folder: Path, selection: Selection, resume_s: float | None) -> None:
        self.other = ""  # a station in it that is not wanted
        self._folder, self._selection = folder, selection
        self._first_day_s = None if resume_s is None else resume_s - DAY_S - SPILL_S

    def paths(self) -> list[Path]:
        name = self._selection.station.rpartition(".")[2].upper()
        in_sds = list(self._folder.glob(f"[12][0-9][0-9][0-9]/*/{name}/*/*"))
        days_s = dict(self._days_s(in_sds or list(self._folder.rglob("*"))))
        if self._first_day_s is None:
            self._first_day_s = max((day_s for day_s in days_s.values() if day_s < time.time()), default=None)
        return [path for path, day_s in days_s.items() if day_s >= (self._first_day_s or -math.inf)]

    def _days_s(self, paths: list[Path]) -> Iterator[tuple[Path, float]]:
        """Each with the day in its name, or infinity."""
        for path in paths:
            if not (sds := _SDS_NAME.fullmatch(path.name)):
                if not _UNFINISHED.fullmatch(path.name):
                    yield path, math.inf
            elif self._selection.has_station(sds[1]):
                yield path, datetime(int(sds[2]), 1, 1, tzinfo=UTC).timestamp() + (int(sds[3]) - 1) * DAY_S
            else:
                self.other = sds[1]
