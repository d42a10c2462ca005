"""Cuts the stacks into templates, and adds them to a bundle's banks."""

import logging

import numpy as np
from msgspec.structs import replace

from fumarole_shared.arrays import Floats
from fumarole_shared.bundle import Bundle
from fumarole_shared.network import find_code
from fumarole_shared.signal.mncc import mncc_matrix
from fumarole_shared.templates import (
    MAX_TEMPLATES,
    PART,
    Bank,
    Family,
    Layout,
    pack_templates,
    read_banks,
    read_families,
)
from fumarole_trainer.families.gather import Gather
from fumarole_trainer.families.learning import Found, Survey
from fumarole_trainer.families.stacking import Stack

LEAD_S, LENGTH_S = 0.5, 8.0
KNOWN = 0.8  # stacks this alike, on the median station, are one family

log = logging.getLogger(__name__)


def add_templates(survey: Survey, base: Bundle | None = None) -> Bundle:
    """The base's own families stay as they are, and are not added again."""
    base = base or Bundle()
    old_families = read_families(base.parts[PART]) if PART in base.parts else {}
    old_banks = read_banks(base.parts[PART]) if PART in base.parts else {}
    families, banks = list(old_families.values()), dict(old_banks)
    for found in survey.families:
        if known := found.name if found.name in old_families else _known_as(found, survey, old_banks):
            log.info("family %s is in the bundle already, as %s", found.name, known)
            continue
        families.append(Family(found.name, found.label, len(found.times_s), found.delays_s, found.hypocentre))
        for station, stack in found.stacks.items():
            code = find_code(old_banks, station) or station
            banks[code] = _appended(banks.get(code), found.name, stack, survey.gathers[station])
    return base.with_part(PART, pack_templates(families, banks))


def template_of(stack: Stack, rate_hz: float) -> Floats:
    first = stack.onset - round(LEAD_S * rate_hz)
    return stack.samples[:, first : first + round(LENGTH_S * rate_hz)]


def _appended(bank: Bank | None, name: str, stack: Stack, gather: Gather) -> Bank:
    template = template_of(stack, gather.rate_hz)[None]
    onset_s = round(LEAD_S * gather.rate_hz) / gather.rate_hz
    if bank is None:
        return Bank(Layout(gather.channels, gather.rate_hz, gather.band_hz, (name,), (onset_s,)), template)
    if len(bank.stacks) == MAX_TEMPLATES:
        log.warning("%s: its bank is full, so family %s is left out of it", gather.station, name)
        return bank
    layout = replace(
        bank.layout, families=(*bank.layout.families, name), onsets_s=(*bank.layout.onsets_s, onset_s)
    )
    return Bank(layout, np.concatenate([bank.stacks, template]))


def _known_as(found: Found, survey: Survey, banks: dict[str, Bank]) -> str | None:
    scores: dict[str, list[float]] = {}
    for station, stack in found.stacks.items():
        if code := find_code(banks, station):
            vertical = template_of(stack, survey.gathers[station].rate_hz)[:1]
            row = mncc_matrix(vertical, banks[code].stacks[:, 0], signed=True)[0]
            for name, score in zip(banks[code].layout.families, row.tolist(), strict=True):
                scores.setdefault(name, []).append(score)
    return next((name for name, each in scores.items() if np.median(each) >= KNOWN), None)
