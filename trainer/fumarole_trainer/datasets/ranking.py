"""Ranks stations by the share of events that each recorded, then by distance (Miranda et al. 2020)."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from obspy.geodetics import gps2dist_azimuth

from fumarole_shared.network import Site, find_site
from fumarole_shared.packets import Packet
from fumarole_shared.times import to_iso
from fumarole_trainer.datasets.events import LabelledEvent

INACTIVE_S = 30 * 86400.0


class Rank(NamedTuple):
    station: str
    share: float  # of the events, that it recorded
    triggered: float  # of those
    distance_km: float | None  # this and the next are medians
    snr: float | None
    sensors: str
    notes: str


@dataclass
class _History:
    times_s: list[float] = field(default_factory=list)
    distances_km: list[float] = field(default_factory=list)
    snrs: list[float] = field(default_factory=list)
    sensors: Counter[tuple[tuple[str, ...], int]] = field(default_factory=Counter)  # channels and rate
    dead: int = 0


class Ranking:
    def __init__(self, sites: Sequence[Site]) -> None:
        self._sites = sites
        self._times_s: list[float] = []
        self._stations: dict[str, _History] = defaultdict(_History)

    def add(self, event: LabelledEvent, traces: Sequence[Packet]) -> None:
        self._times_s.append(event.time_s)
        for code in {trace.station for trace in traces}.difference(event.live_stations):
            self._stations[code].dead += 1
        for code in event.live_stations:
            self._stations[code].times_s.append(event.time_s)
            if (site := find_site(self._sites, code)) and (epicentre := event.record.epicentre):
                metres = gps2dist_azimuth(*epicentre, site.latitude, site.longitude)[0]
                self._stations[code].distances_km.append(metres / 1000)
        for window in event.windows:
            channels = tuple(name for name, live in zip(window.channels, window.live, strict=True) if live)
            self._stations[window.station].snrs.append(window.snr)
            self._stations[window.station].sensors[channels, round(window.rate_hz)] += 1

    def ranks(self) -> list[Rank]:
        ranks = [self._rank(code, history) for code, history in sorted(self._stations.items())]
        return sorted(ranks, key=lambda each: (-each.share, each.distance_km or math.inf, -(each.snr or 0)))

    def _rank(self, code: str, history: _History) -> Rank:
        return Rank(
            station=code,
            share=round(len(history.times_s) / len(self._times_s), 2),
            triggered=round(len(history.snrs) / max(len(history.times_s), 1), 2),
            distance_km=round(median(history.distances_km), 1) if history.distances_km else None,
            snr=round(median(history.snrs), 1) if history.snrs else None,
            sensors="; ".join(
                f"{' '.join(names)} at {rate} Hz ({n})" for (names, rate), n in history.sensors.most_common()
            ),
            notes="; ".join(self._notes(history)),
        )

    def _notes(self, history: _History) -> list[str]:
        notes = [f"flat in {history.dead} records"] if history.dead else []
        if history.times_s and min(history.times_s) > min(self._times_s) + INACTIVE_S:
            notes.append(f"inactive before {to_iso(min(history.times_s))[:10]}")
        if history.times_s and max(history.times_s) < max(self._times_s) - INACTIVE_S:
            notes.append(f"inactive after {to_iso(max(history.times_s))[:10]}")
        kinds = {(names[0][:-1], len(names), rate) for names, rate in history.sensors if names}
        if len({name for name, _, _ in kinds}) > 1:
            notes.append("the sensor changed")
        if len({(name, size) for name, size, _ in kinds}) > len({name for name, _, _ in kinds}):
            notes.append("components are missing at times")
        if len({rate for _, _, rate in kinds}) > 1:
            notes.append("mixed rates")
        return notes
