"""How many templates a host can carry, measured on made-up ones."""

import os
import time

import numpy as np

from fumarole_edge.matching.stage import TARGET_LOAD, load
from fumarole_edge.segment import Segment
from fumarole_shared.bundle import Part
from fumarole_shared.signal.filters import butterworth, filtered
from fumarole_shared.templates import MAX_TEMPLATES, Bank, Family, Layout, pack_templates

BAND_HZ = (1.0, 15.0)  # the widest that is learnt
LENGTH_S = 8.0
TRIAL_TEMPLATES, TRIAL_S = 200, 60.0
BYTES_A_SAMPLE = 16  # the bundle's copy, the spectrum and the correlations, with room for a change of bundle
MEMORY_SHARE = 0.25


def random_templates(
    station: str, count: int, rate_hz: float = 100.0, channels: tuple[str, ...] = ("EHZ", "EHN", "EHE")
) -> Part:
    """A bank of decaying bursts of noise, which cost as much to search for as real stacks do."""
    times_s = np.arange(round(LENGTH_S * rate_hz)) / rate_hz
    envelope = (times_s >= 0.5) * np.exp(-times_s / 3)
    bursts = np.random.default_rng(80413).normal(0, 1000, (count * len(channels), len(times_s))) * envelope
    stacks = filtered(bursts, butterworth(*BAND_HZ, rate_hz)).reshape(count, len(channels), -1)
    names = tuple(f"random-{index}" for index in range(count))
    bank = Bank(Layout(channels, rate_hz, BAND_HZ, names, (0.5,) * count), stacks)
    return pack_templates([Family(name, None, 1, {station: 0.0}) for name in names], {station: bank})


def template_capacity(rate_hz: float, channels: int) -> int:
    """The least of what the CPU budget, a quarter of the memory and the bundle's format allow."""
    names = ("EHZ", "EHN", "EHE")[:channels]
    stage = load(random_templates("trial", TRIAL_TEMPLATES, rate_hz, names), "trial")
    assert stage is not None
    segment = Segment(names, rate_hz, 0.0)
    stage.begin(segment)
    noise = np.random.default_rng(1).normal(
        size=(segment.length(TRIAL_S) // segment.block, channels, segment.block)
    )
    started_s = time.process_time()
    for block in noise:
        segment.append(segment.time_at(segment.count), block, np.ones(block.shape, bool))
        stage.advance(segment)
    load_each = max(time.process_time() - started_s, 1e-6) / (TRIAL_S - LENGTH_S) / TRIAL_TEMPLATES
    memory = MEMORY_SHARE * os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    bytes_each = BYTES_A_SAMPLE * channels * LENGTH_S * rate_hz
    return int(min(TARGET_LOAD / load_each, memory / bytes_each, MAX_TEMPLATES))
