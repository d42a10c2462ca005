"""Cuts equal numbers of windows with and without a P onset."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fumarole_shared.arrays import Floats
from fumarole_shared.p_wave.features import AFTER_S, BEFORE_S, SETTLE_S, window_features
from fumarole_shared.signal.filters import butterworth, filtered
from fumarole_trainer.p_detector.records import PickedRecord

JITTER_S = 0.1  # a station's onset is not the analyst's
CLEAR_S = 1.0  # between a noise window's end and the P wave
CODA_S = (2.0, 15.0)
# A station asks only about its triggers, so half of the other windows lie on the sharpest rise: a burst of
# noise, or the S wave. Noise cut at random would teach it to confirm everything.
OTHERS = ("noise", "coda", "noise_rise", "coda_rise")


@dataclass(frozen=True)
class Example:
    """One record's windows, in pairs: a P window for each kind of other window that it has room for."""

    event: str
    station: str
    pairs: dict[str, tuple[Floats, Floats]]


def cut_examples(records: Iterable[PickedRecord], rng: np.random.Generator) -> list[Example]:
    examples = []
    for record in records:
        pairs = {}
        for kind, at in _other_onsets(record, rng).items():
            onset = record.p_index + round(rng.uniform(-JITTER_S, JITTER_S) * record.rate_hz)
            with_p, without = (window_features(record.samples, record.rate_hz, each) for each in (onset, at))
            if with_p is not None and without is not None:
                pairs[kind] = with_p, without
        if pairs:
            examples.append(Example(record.event, record.station, pairs))
    return examples


def _other_onsets(record: PickedRecord, rng: np.random.Generator) -> dict[str, int]:
    rate_hz, p_s = record.rate_hz, record.p_index / record.rate_hz
    last_s = record.samples.shape[1] / rate_hz - AFTER_S
    spans_s = {
        "noise": (SETTLE_S + BEFORE_S, p_s - CLEAR_S - AFTER_S),
        "coda": (p_s + CODA_S[0], min(p_s + CODA_S[1], last_s)),
    }
    rise, onsets = _rise(record), {}
    for kind, span_s in spans_s.items():
        first, stop = (round(each * rate_hz) for each in span_s)
        if first < stop:
            onsets[kind] = int(rng.integers(first, stop))
            onsets[f"{kind}_rise"] = first + int(rise[first:stop].argmax())
    return onsets


def _rise(record: PickedRecord) -> Floats:
    """At each sample, the energy just after it over that just before."""
    rows = filtered(record.samples - record.samples[:, :1], butterworth(2, 20, record.rate_hz))
    total = np.cumsum((rows**2).sum(axis=0))
    at = np.arange(len(total))
    after, before = (
        total.take(at + round(s * record.rate_hz), mode="clip") for s in (AFTER_S / 2, -BEFORE_S)
    )
    rise: Floats = (after - total) / (total - before + 1e-12 * total[-1] + 1e-100)
    return rise
