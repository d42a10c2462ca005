"""From recordings to the families in them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fumarole_shared.arrays import Ints
from fumarole_shared.bundle import Bundle
from fumarole_shared.network import find_code
from fumarole_shared.packets import Packet
from fumarole_shared.templates import PART, read_banks
from fumarole_shared.times import to_datetime
from fumarole_trainer.families.clustering import Similarity, cluster, network_similarity
from fumarole_trainer.families.cuts import Cut, cut_events
from fumarole_trainer.families.events import Event, detect, group_onsets
from fumarole_trainer.families.gather import Gather, gather_cuts
from fumarole_trainer.families.stacking import Stack, share_onsets, stack_family

# Applies a function to every recording, each being one station's traces, and yields the results.
ForEachRecording = Callable[[Callable[[Sequence[Packet]], Any]], Iterable[Any]]


@dataclass
class Found:
    """One family."""

    name: str  # the time of its first member, so that separate runs never share a name by accident
    label: str | None
    times_s: list[float]
    snrs: list[float]
    inside: float  # the mean correlation of its members
    between: float | None  # and with those of the most alike other family
    stacks: dict[str, Stack]
    hypocentre: tuple[float, float, float] | None = None

    @property
    def delays_s(self) -> dict[str, float]:
        """Each station's P onset after the earliest."""
        first_s = min(stack.delay_s for stack in self.stacks.values())
        return {station: round(stack.delay_s - first_s, 4) for station, stack in self.stacks.items()}


@dataclass(frozen=True)
class Survey:
    events: int  # how many were compared
    families: list[Found]  # the largest first
    gathers: dict[str, Gather]


def find_families(for_each: ForEachRecording, base: Bundle | None = None) -> Survey:
    """Reads the recordings twice. The `base` bundle lends its settings, classifier and banks' bands."""
    parts = (base or Bundle()).parts
    untemplated = Bundle({name: part for name, part in parts.items() if name != PART})
    onsets = [onset for some in for_each(partial(detect, bundle=untemplated)) for onset in some]
    events, delays_s = group_onsets(onsets)
    times_s = np.array([event.time_s for event in events])
    cuts = for_each(partial(cut_events, times_s=times_s, delays_s=delays_s)) if events else []
    gathers = _gather(cuts, base)
    if not gathers:
        return Survey(len(events), [], {})
    similarity = network_similarity(gathers, len(events))
    clusters = cluster(similarity)
    families = [_describe(members, clusters, similarity, events, gathers) for members in clusters]
    by_station = {gather.station: gather for gather in gathers}
    share_onsets([family.stacks for family in families], by_station)
    return Survey(len(events), [family for family in families if family.stacks], by_station)


def _gather(cuts: Iterable[list[Cut]], base: Bundle | None) -> list[Gather]:
    banks = read_banks(base.parts[PART]) if base and PART in base.parts else {}
    by_station: dict[str, dict[int, Cut]] = defaultdict(dict)
    for some in cuts:
        for cut in some:
            by_station[cut.station].setdefault(cut.event, cut)
    gathers = []
    for station, own in sorted(by_station.items()):
        known = find_code(banks, station)
        if gather := gather_cuts(list(own.values()), banks[known].layout if known else None):
            gathers.append(gather)
    return gathers


def _describe(
    members: Ints, clusters: list[Ints], similarity: Similarity, events: list[Event], gathers: list[Gather]
) -> Found:
    own = [events[member] for member in sorted(members)]
    labels = Counter(onset.label for event in own for onset in event.onsets.values())
    del labels["unknown"]
    others = [similarity.mean(members, other) for other in clusters if other is not members]
    return Found(
        name=f"{to_datetime(own[0].time_s):%Y%m%d-%H%M%S}",
        label=labels.most_common(1)[0][0] if labels else None,
        times_s=[event.time_s for event in own],
        snrs=[max(onset.snr for onset in event.onsets.values()) for event in own],
        inside=similarity.mean(members, members),
        between=max(others, default=None),
        stacks=stack_family(members.tolist(), events, gathers),
    )
