"""Candidate events: the stations' own detections, grouped by time across the network."""

import bisect
import logging
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from fumarole_edge.recording import run_recording
from fumarole_edge.station import Station
from fumarole_shared.bundle import Bundle
from fumarole_shared.messages import Classification, Summary
from fumarole_shared.packets import Packet

MOVEOUT_S = 4.0
# A weaker trigger this near a stronger event is its start or its coda, which would repeat as faithfully.
SHADOW_S = (-8.0, 15.0)
MAX_EVENTS = 2000

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Onset:
    station: str
    time_s: float
    snr: float
    label: str


@dataclass(frozen=True, slots=True)
class Event:
    time_s: float  # plus a station's usual delay: where to look for it there
    onsets: dict[str, Onset]


def detect(traces: Sequence[Packet], bundle: Bundle | None = None) -> list[Onset]:
    """One station's detections, with the classifier's label if the bundle has one."""
    if not traces:
        return []
    code = traces[0].station
    messages = list(run_recording(Station(code, bundle=bundle), traces))
    labels = {
        each.time_s: max(each.probabilities, key=each.probabilities.__getitem__)
        for each in messages
        if isinstance(each, Classification) and not each.unknown
    }
    return [
        Onset(code, each.time_s, each.snr, labels.get(each.time_s, each.rough_class))
        for each in messages
        if isinstance(each, Summary)
    ]


def group_onsets(onsets: Sequence[Onset]) -> tuple[list[Event], dict[str, float]]:
    """The strongest separate events in order of time, and each station's usual delay."""
    groups = _separate(_coincident(onsets))
    if len(groups) > MAX_EVENTS:
        log.warning("of %d events, only the strongest %d are compared", len(groups), MAX_EVENTS)
    groups = groups[:MAX_EVENTS]
    lags_s = defaultdict(list)
    for group in groups:
        for station, onset in group.items():
            if len(group) > 1:
                lags_s[station].append(onset.time_s - _first_s(group))
    delays_s = {station: median(lags) for station, lags in lags_s.items()}
    events = [
        Event(median(onset.time_s - delays_s.get(station, 0) for station, onset in group.items()), group)
        for group in groups
    ]
    return sorted(events, key=lambda event: event.time_s), delays_s


def _coincident(onsets: Sequence[Onset]) -> list[dict[str, Onset]]:
    """Each group forms around the clearest onset that is still free."""
    ordered = sorted(set(onsets), key=lambda onset: (onset.time_s, onset.station))
    times_s = [onset.time_s for onset in ordered]
    free, groups = set(ordered), []
    for seed in sorted(ordered, key=lambda onset: -onset.snr):
        if seed in free:
            first, stop = (bisect.bisect(times_s, seed.time_s + side) for side in (-MOVEOUT_S, MOVEOUT_S))
            near = sorted((each for each in ordered[first:stop] if each in free), key=lambda each: each.snr)
            free.difference_update(near)
            groups.append({each.station: each for each in near})
    return groups


def _separate(groups: list[dict[str, Onset]]) -> list[dict[str, Onset]]:
    """The strongest first, without those in the shadow of another."""
    kept = []
    times_s: list[float] = []
    for group in sorted(groups, key=lambda group: -sum(math.log1p(each.snr) for each in group.values())):
        time_s = _first_s(group)
        if bisect.bisect(times_s, time_s - SHADOW_S[1]) == bisect.bisect(times_s, time_s - SHADOW_S[0]):
            bisect.insort(times_s, time_s)
            kept.append(group)
    return kept


def _first_s(group: dict[str, Onset]) -> float:
    return min(onset.time_s for onset in group.values())
