"""The MNCC matrix of events of 6,000 samples (white noise: the work is the same for any signal).

500 events on one thread, against a loop over ObsPy's `correlate` for the same pairs above the diagonal. ObsPy
is timed on 4,000 of them and scaled up; the two take turns. Then 3,600 events on all cores, in a fresh
process whose peak memory includes the interpreter and the events themselves.
"""

import json
import multiprocessing
import resource
import time

import numpy as np

from fumarole_shared.signal.mncc import mncc_matrix

SAMPLES, TURNS, PAIRS_A_TURN = 6000, 2, 2000


def events(count):
    signals = np.random.default_rng(0).normal(size=(count, SAMPLES))
    signals -= signals.mean(axis=1, keepdims=True)
    return signals


def against_obspy(count=500):
    from obspy.signal.cross_correlation import correlate

    signals, pairs = events(count), np.transpose(np.triu_indices(count, 1))
    ours_s = theirs_s = error = 0.0
    for sample in np.random.default_rng(1).choice(pairs, (TURNS, PAIRS_A_TURN)):
        started_s = time.process_time()
        matrix = mncc_matrix(signals, threads=1)
        between_s = time.process_time()
        theirs = [np.abs(correlate(signals[u], signals[v], SAMPLES - 1)).max() for u, v in sample]
        theirs_s += (time.process_time() - between_s) * len(pairs) / PAIRS_A_TURN / TURNS
        ours_s += (between_s - started_s) / TURNS
        error = max(error, float(np.abs(matrix[tuple(sample.T)] - theirs).max()))
    return {
        "speedup_vs_obspy": round(theirs_s / ours_s, 1),
        "greatest_difference_from_obspy": float(f"{error:.1e}"),
        "cpu_s_500_events": round(ours_s, 1),
    }


def large(count=3600):
    mncc_matrix(events(count))
    return {
        f"cpu_s_{count}_events": round(time.process_time()),
        f"peak_rss_mib_{count}_events": round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024),
    }


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        memory = pool.apply(large)
    print(json.dumps(against_obspy() | memory))
