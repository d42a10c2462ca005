"""Aligns a family's members, stacks them at each station, and finds the stack's P onset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from fumarole_edge.matching.correlator import correlate_directly, unit_rows
from fumarole_shared.arrays import Floats
from fumarole_trainer.families.clustering import MAX_LAG_S
from fumarole_trainer.families.events import Event
from fumarole_trainer.families.gather import SIGNAL_S, Gather, span
from fumarole_trainer.families.onsets import ONSET_SPAN_S, find_onset

MAX_STACKED = 100
SHIFTS_S = np.arange(-MAX_LAG_S, MAX_LAG_S, 0.005)
# A member that is this clear at a station may shift this much more there, for its own position and the clock.
OWN_CORRELATION, OWN_SHIFT_S = 0.5, 0.25
LEAST_COHERENCE = 0.25  # of the members with the stack of the others
# Two stacks are kin at this correlation, or this far above the rest of their correlation function.
KIN_CORRELATION, KIN_SIGMAS = 0.6, 4.5
KIN_LENGTH_S, MAX_ELDERS = 8.0, 50


@dataclass(frozen=True)
class Stack:
    samples: Floats  # filtered, (channels, length), in the counts of a typical member
    onset: int
    delay_s: float  # of the onset, after a time common to the family's stations
    uncertainty_s: float


def stack_family(
    members: Sequence[int], events: Sequence[Event], gathers: Sequence[Gather]
) -> dict[str, Stack]:
    """By station, where the members agree and the onset can be found. The most typical member comes first."""
    members = members[:MAX_STACKED]
    curves = {gather.station: _against_reference(gather, members) for gather in gathers}
    # One source moves all stations alike, so the clear ones align the noisy ones.
    common = {}
    for event in members:
        total = sum(
            by_event[event] * np.abs(by_event[event]) for by_event in curves.values() if event in by_event
        )
        common[event] = float(SHIFTS_S[np.argmax(total)])
    stacks = {}
    for gather in gathers:
        shifts_s = {
            event: _own_shift_s(curve, common[event]) for event, curve in curves[gather.station].items()
        }
        if stack := _stack(gather, events, shifts_s, common):
            stacks[gather.station] = stack
    return stacks


def share_onsets(families: Sequence[dict[str, Stack]], gathers: Mapping[str, Gather]) -> None:
    """A small family takes its onsets from larger kin: they are clearer, and kin then agree on delays."""
    for index, stacks in enumerate(families):
        for station, stack in stacks.items():
            elders = [family[station] for family in families[: min(index, MAX_ELDERS)] if station in family]
            stacks[station] = _borrowed(stack, elders, gathers[station].rate_hz)


def _against_reference(gather: Gather, members: Sequence[int]) -> dict[int, Floats]:
    """Each member's correlation with the most typical one, at each of `SHIFTS_S`."""
    if members[0] not in gather.cuts:
        return {event: np.zeros(len(SHIFTS_S)) for event in members if event in gather.cuts}
    signal, reach = span(SIGNAL_S, gather.rate_hz), round(MAX_LAG_S * gather.rate_hz)
    reference = gather.vertical(members[0])[None, signal]
    lags_s = np.arange(-reach, reach + 1) / gather.rate_hz
    wider = slice(signal.start - reach, signal.stop + reach)
    return {
        event: np.interp(SHIFTS_S, lags_s, correlate_directly(reference, gather.vertical(event)[None, wider]))
        for event in members
        if event in gather.cuts
    }


def _own_shift_s(curve: Floats, common_s: float) -> float:
    near = np.where(np.abs(SHIFTS_S - common_s) <= OWN_SHIFT_S, curve, 0)
    return float(SHIFTS_S[near.argmax()]) if near.max() >= OWN_CORRELATION else common_s


def _stack(
    gather: Gather, events: Sequence[Event], shifts_s: dict[int, float], common_s: dict[int, float]
) -> Stack | None:
    rate_hz, rows = gather.rate_hz, len(gather.channels)
    shifts = {
        event: round(shift_s * rate_hz)
        for event, shift_s in shifts_s.items()
        if len(gather.cuts[event].channels) >= rows
    }
    if len(shifts) < 2:
        return None
    raw = np.array([_shifted(gather.cuts[event].samples[:rows], shift) for event, shift in shifts.items()])
    weights = _weights(gather.filter(raw[:, 0])[:, span(SIGNAL_S, rate_hz)])
    if weights is None:
        return None
    stacked = np.tensordot(weights, raw, 1)
    starts_s = {event: gather.cuts[event].start_s + shift / rate_hz for event, shift in shifts.items()}
    picked_s = [
        events[event].onsets[gather.station].time_s - start_s
        for event, start_s in starts_s.items()
        if gather.station in events[event].onsets
    ]
    if not (onset := find_onset(gather, stacked, picked_s)):
        return None
    start_s = median(start_s - events[event].time_s - common_s[event] for event, start_s in starts_s.items())
    index = round(onset[0] * rate_hz)
    return Stack(gather.filter(stacked), index, start_s + index / rate_hz, onset[1])


def _shifted(samples: Floats, shift: int) -> Floats:
    reach = abs(shift)
    return np.pad(samples, ((0, 0), (reach, reach)), "reflect")[:, reach + shift :][:, : samples.shape[1]]


def _weights(windows: Floats) -> Floats | None:
    """Members count by their likeness to the others, not by their size. None if they are not alike."""
    units = unit_rows(windows)
    likeness = np.maximum((units * unit_rows(units.sum(axis=0) - units)).sum(axis=1), 0)
    if np.mean(np.sort(likeness)[len(likeness) // 2 :]) < LEAST_COHERENCE:
        return None
    sizes = np.maximum(windows.std(axis=1), 1e-300)
    return np.asarray(likeness**2 / sizes * np.median(sizes) / (likeness**2).sum())


def _borrowed(stack: Stack, elders: list[Stack], rate_hz: float) -> Stack:
    """With the onset of the first elder that is enough like it."""
    lead, length = round(-SIGNAL_S[0] * rate_hz), round(KIN_LENGTH_S * rate_hz)
    allowed = span(ONSET_SPAN_S, rate_hz)
    block = stack.samples[:1, allowed.start - lead : allowed.stop - lead + length]
    for elder in elders:
        values = correlate_directly(elder.samples[:1, elder.onset - lead :][:, :length], block)
        if values.max() >= min(KIN_CORRELATION, KIN_SIGMAS * values.std()):
            onset = allowed.start + int(values.argmax())
            return Stack(
                stack.samples, onset, stack.delay_s + (onset - stack.onset) / rate_hz, elder.uncertainty_s
            )
    return stack
