"""The bundle's "templates" part: families of repeating events, and each station's bank of their stacks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from fumarole_shared.arrays import Floats
from fumarole_shared.bundle import Part
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Count, Name

PART = "templates"
FORMAT = 1
MAX_TEMPLATES = 5000  # a station
LENGTH_LIMITS_S = (1.0, 30.0)

Seconds = Annotated[float, Meta(ge=0, le=600)]
Corner = Annotated[float, Meta(ge=0.1, le=500)]


class Family(msgspec.Struct, frozen=True):
    name: Name
    label: Name | None
    events: Count  # how many were stacked
    delays_s: dict[Name, Seconds]  # by station: its P onset after the earliest one
    hypocentre: tuple[float, float, float] | None = None  # latitude, longitude, depth_km


class Layout(msgspec.Struct, frozen=True):
    """What a station's stacks are: one entry of `families` and of `onsets_s` each, the most useful first."""

    channels: Annotated[tuple[Name, ...], Meta(min_length=1, max_length=3)]  # the vertical first
    rate_hz: Annotated[float, Meta(ge=10, le=1000)]
    band_hz: tuple[
        Corner, Corner
    ]  # of the causal fourth-order Butterworth filter that they have been through
    families: Annotated[tuple[Name, ...], Meta(min_length=1, max_length=MAX_TEMPLATES)]
    onsets_s: tuple[Seconds, ...]  # of P, after a stack's first sample


@dataclass(frozen=True)
class Bank:
    layout: Layout
    stacks: Floats  # (templates, channels, samples), in the counts of a typical member


class _Contents(msgspec.Struct):
    format: int
    families: list[Family]
    stations: dict[Name, Layout]


def pack_templates(families: Sequence[Family], banks: Mapping[str, Bank]) -> Part:
    contents = _Contents(FORMAT, list(families), {code: bank.layout for code, bank in banks.items()})
    meta = msgspec.json.decode(msgspec.json.encode(contents))
    return Part(meta, {code: bank.stacks.astype(np.float32) for code, bank in banks.items()})


def read_families(part: Part) -> dict[str, Family]:
    return {family.name: family for family in _read(part).families}


def read_banks(part: Part) -> dict[str, Bank]:
    """By station."""
    contents = _read(part)
    names = {family.name for family in contents.families}
    banks = {}
    for code, layout in contents.stations.items():
        banks[code] = Bank(layout, part.arrays.get(code, np.zeros(0)))
        if fault := _fault(banks[code], names):
            raise FumaroleError(f"the bundle's templates for {code} are not usable: {fault}")
    return banks


def _read(part: Part) -> _Contents:
    return part.read_meta(_Contents, "templates", FORMAT)


def _fault(bank: Bank, families: set[str]) -> str | None:
    layout, stacks = bank.layout, bank.stacks
    shape = len(layout.families), len(layout.channels)
    if stacks.shape[:-1] != shape or stacks.dtype.kind != "f" or len(layout.onsets_s) != shape[0]:
        return "the stacks do not fit their description"
    length_s, (shortest_s, longest_s) = stacks.shape[-1] / layout.rate_hz, LENGTH_LIMITS_S
    if not shortest_s <= length_s <= longest_s or max(layout.onsets_s) >= length_s:
        return f"a stack must last {shortest_s:g} to {longest_s:g} s and hold its onset"
    if not layout.band_hz[0] < min(layout.band_hz[1], layout.rate_hz / 2):
        return "the band is empty"
    if not np.isfinite(stacks).all() or not np.ptp(stacks, axis=-1).all():
        return "a stack is flat or not finite"
    return None if families.issuperset(layout.families) else "a stack belongs to no family"
