"""Picks as the associator weighs them."""

import math
from collections.abc import Sequence

import numpy as np

from fumarole_collector.location.locator import Locator
from fumarole_collector.location.solution import Arrival
from fumarole_shared.arrays import Floats
from fumarole_shared.messages import Match, Phase, Pick

DOUBTFUL_CLOCK_S = 2.0
MATCH_UNCERTAINTY_S = 0.03
RATE_WINDOW_S = 100.0
CODA_RATE_HZ = 1.0  # over the square of their SNR: how often the swells of a coda give picks
# In log odds:
STRONGEST = 2.5  # for a pick's strength
MISREAD = 1.5  # against overruling the station's phase
VERTICAL_S = 1.0  # against an S seen on one component
SHADOW = 3.0  # against a pick beside a clearer one


class Onsets:
    """A window's picks in order of time, from stations with coordinates."""

    def __init__(self, picks: Sequence[tuple[str, Pick]], locator: Locator) -> None:
        self.picks = sorted(
            (each for each in picks if locator.site(each[0])), key=lambda each: (each[1].time_s, each[0])
        )
        self.time_s = np.array([pick.time_s for _, pick in self.picks])
        self.station = np.array([locator.ray(station, "P") // 2 for station, _ in self.picks], int)
        self.uncertainty_s = np.array([_uncertainty_s(pick) for _, pick in self.picks])
        self.free = np.ones(len(self.picks), bool)
        self.heard = np.unique(self.station)  # the stations known to be working
        # (pick, phase): the log odds, before its timing counts, that a pick is that arrival and not chance.
        own: dict[str, list[Pick]] = {}
        for code, pick in self.picks:
            own.setdefault(code, []).append(pick)
        self.odds = np.array([_phase_odds(pick, own[code]) for code, pick in self.picks]).reshape(-1, 2)
        # Which reading wins a pick favours the strong ones. Whether an event is real must not.
        self.strength = np.array([_strength(pick) for _, pick in self.picks])
        self.odds += self.strength[:, None] - np.log(self._rates_hz() * np.sqrt(2 * np.pi))[:, None]

    def take(self, keys: set[tuple[str, float]]) -> None:
        self.free[[index for index, (code, pick) in enumerate(self.picks) if (code, pick.time_s) in keys]] = (
            False
        )

    def arrival(self, index: int, phase: Phase) -> Arrival:
        station, pick = self.picks[index]
        return Arrival(station, phase, pick.time_s, _uncertainty_s(pick), "pick", pick.detection_s)

    def _rates_hz(self) -> Floats:
        """How often each pick's station gives one about as strong: a busy station agrees by chance."""
        snr = np.array([pick.snr for _, pick in self.picks])
        counts = np.zeros(len(snr))
        for station in self.heard:
            own = self.station == station
            counts[own] = (snr[own] >= 0.6 * snr[own, None]).sum(axis=1)
        in_coda = np.array([pick.time_s != pick.detection_s for _, pick in self.picks], bool)
        coda_hz: Floats = in_coda * CODA_RATE_HZ / np.maximum(snr, 1) ** 2
        return np.maximum(counts / RATE_WINDOW_S, coda_hz)


def match_arrival(station: str, match: Match) -> Arrival:
    uncertainty_s = MATCH_UNCERTAINTY_S if match.clock_ok else DOUBTFUL_CLOCK_S
    return Arrival(station, "P", match.time_s, uncertainty_s, "match", match.detection_s)


def _uncertainty_s(pick: Pick) -> float:
    return pick.uncertainty_s if pick.clock_ok else max(pick.uncertainty_s, DOUBTFUL_CLOCK_S)


def _strength(pick: Pick) -> float:
    return min(math.log(max(pick.snr, 1) / 3), STRONGEST)


def _phase_odds(pick: Pick, neighbours: list[Pick]) -> tuple[float, float]:
    """As P and as S, judged beside the other picks of its station."""
    as_p, as_s = (0.0, -MISREAD) if pick.phase == "P" else (-MISREAD, 0.0)
    if pick.vertical_share is None:
        as_s -= VERTICAL_S
    if pick.time_s == pick.detection_s:
        # A clear S would have shown its P. Read so, it is more likely the P of an overlapping event.
        as_s -= (1.5 if pick.phase == "S" else 3.0) * max(0.0, _strength(pick))
    elif any(each.time_s == pick.detection_s and each.snr > pick.snr for each in neighbours):
        as_p -= SHADOW  # in the coda of a clearer onset
    if any(
        0 < each.time_s - pick.time_s < 3 and each.phase == "P" and each.snr > 4 * pick.snr
        for each in neighbours
    ):
        as_p, as_s = as_p - SHADOW, as_s - SHADOW  # a precursor of a far clearer one
    if pick.p_probability is not None:
        as_p += float(np.log(0.2 + pick.p_probability))
    return as_p, as_s
