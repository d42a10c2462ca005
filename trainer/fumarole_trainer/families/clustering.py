"""Sorts events into families by the correlation of their waveforms across the network."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.ndimage import map_coordinates
from scipy.spatial.distance import squareform

from fumarole_shared.arrays import Floats, Ints, Mask
from fumarole_shared.signal.mncc import mncc_matrix
from fumarole_trainer.families.gather import NOISE_S, SIGNAL_S, Gather, span

MAX_LAG_S = 2.5
HIGHEST_RATE_HZ = 100.0
LEAST_SNR = 1.3  # below it a station has no say
# Families form at the first level. What none of them covers may then form looser ones.
LEVELS = (0.6, 0.45, 0.3)
SIGMAS = 5.0  # above chance: two bursts of one pitch correlate well without being repeats
PAIRS_UP_TO = 200  # events; among more, some pair would pass by chance, so a family needs three


@dataclass(frozen=True)
class Similarity:
    """Of each pair of events."""

    correlation: Floats  # the mean over the stations that saw both, at one lag for all; 0 if none did
    significant: Mask

    def mean(self, first: Ints, second: Ints) -> float:
        """Over the pairs of different events that some station saw."""
        values = self.correlation[np.ix_(first, second)][first[:, None] != second]
        return float(values.sum() / max(1, np.count_nonzero(values)))


def network_similarity(gathers: Sequence[Gather], events: int) -> Similarity:
    """An event's stations are laid end to end, with gaps between, so that one MNCC sums over them all."""
    rate_hz = min(HIGHEST_RATE_HZ, max(gather.rate_hz for gather in gathers))
    length, gap = round((SIGNAL_S[1] - SIGNAL_S[0]) * rate_hz), round(MAX_LAG_S * rate_hz)
    rows = np.zeros((events, len(gathers), length + gap), np.float32)
    variance = np.zeros((events, events), np.float32)
    for index, gather in enumerate(gathers):
        rows[:, index, :length] = _unit_windows(gather, events, rate_hz, length)
        power = np.abs(np.fft.rfft(rows[:, index, :length])) ** 2 / length
        variance += 2 * power @ power.T  # of the correlation over all lags, by Parseval's theorem
    saw: Floats = np.asarray(rows.any(axis=2), np.float32)
    shared, norms = saw @ saw.T, np.sqrt(saw.sum(axis=1))
    sums = mncc_matrix(rows.reshape(events, -1), max_lag=gap, signed=True) * np.outer(norms, norms)
    correlation = np.minimum(sums * (shared > 0) / np.maximum(shared, 1), 0.9999)
    return Similarity(correlation, np.arctanh(correlation) * shared > SIGMAS * np.sqrt(variance))


def cluster(similarity: Similarity) -> list[Ints]:
    """The largest family first, and in each its most typical event first."""
    links = similarity.correlation * similarity.significant
    families: list[Ints] = []
    for level in LEVELS:
        free = links.any(axis=1)
        for members in families:
            free &= links[:, members].mean(axis=1) < level
            free[members] = False
        families += _linked(links, np.flatnonzero(free), level)
    ranked = [each[np.argsort(-links[np.ix_(each, each)].sum(axis=1), kind="stable")] for each in families]
    return sorted(ranked, key=lambda members: (-len(members), members.min()))


def _linked(links: Floats, events: Ints, level: float) -> list[Ints]:
    """Average linkage, which does not chain one family to the next."""
    fewest = 2 if len(links) <= PAIRS_UP_TO else 3
    if len(events) < fewest:
        return []
    tree = linkage(squareform(1 - links[np.ix_(events, events)], checks=False), "average")
    numbers = fcluster(tree, 1 - level, "distance")
    groups = (events[numbers == number] for number in np.unique(numbers))
    return [members for members in groups if len(members) >= fewest]


def _unit_windows(gather: Gather, events: int, rate_hz: float, length: int) -> Floats:
    """Zero for an event that does not stand out here."""
    windows = np.zeros((events, length))
    noise, signal = span(NOISE_S, gather.rate_hz), span(SIGNAL_S, gather.rate_hz)
    for event, cut in gather.cuts.items():
        samples = gather.vertical(event)
        if samples[signal].std() > LEAST_SNR * samples[noise].std():
            times_s = cut.onset_s - cut.start_s + SIGNAL_S[0] + np.arange(length) / rate_hz
            window = map_coordinates(samples, [times_s * gather.rate_hz])
            windows[event] = window / np.linalg.norm(window)
    return windows
