"""Groups template matches into events by their family's known delays, so that weak repeats are located."""

from collections.abc import Mapping, Sequence
from functools import cache

from fumarole_shared.messages import Match
from fumarole_shared.network import find_code
from fumarole_shared.templates import Family

TOLERANCE_S = 0.15
FEWEST_OWN = 2  # the rest may name another family: stations often choose differently between close kin

StationMatch = tuple[str, Match]


class Families:
    def __init__(self, families: Mapping[str, Family]) -> None:
        self._families = families
        self._delay_s = cache(self._find_delay_s)

    def group(self, matches: Sequence[StationMatch], min_stations: int) -> list[list[StationMatch]]:
        """The best supported first, with no match in two groups, whatever the order given."""
        free = sorted(
            (each for each in matches if each[1].clock_ok), key=lambda each: (each[1].time_s, each[0])
        )
        groups = []
        while free:
            best = max((self._around(anchor, free) for anchor in free), key=_support)
            if len(best) < max(min_stations, FEWEST_OWN):
                break
            groups.append(best)
            free = [each for each in free if each not in best]
        return groups

    def _around(self, anchor: StationMatch, matches: list[StationMatch]) -> list[StationMatch]:
        """The matches that fit an event of the anchor's family at the anchor's time."""
        family = anchor[1].family
        if (own_s := self._delay_s(family, anchor[0])) is None:
            return []
        group = {
            station: (station, match)
            for station, match in matches
            if (delay_s := self._delay_s(family, station)) is not None
            and abs(match.time_s - delay_s - anchor[1].time_s + own_s) <= TOLERANCE_S
        }
        own = sum(match.family == family for _, match in group.values())
        return list(group.values()) if own >= FEWEST_OWN else []

    def _find_delay_s(self, family: str, station: str) -> float | None:
        delays_s = self._families[family].delays_s if family in self._families else {}
        return delays_s.get(find_code(delays_s, station) or "")


def _support(group: list[StationMatch]) -> tuple[int, float]:
    return len(group), sum(match.correlation for _, match in group)
