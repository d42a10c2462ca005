"""Empirical mode decomposition against EMD-signal, on twelve simulated events of 60 s at 50 Hz.

CPU time on one thread. The two stop sifting by different rules, so they are compared at their defaults, and
with EMD-signal held to ten sifts a mode, which is our most.
"""

import json
import time

import numpy as np
from PyEMD import EMD
from threadpoolctl import threadpool_limits

from fumarole._simulation import LABELS, SITES, START_S, Simulation, random_event
from fumarole_shared.signal import emd

ROUNDS = 3


def cpu_ms(decompose, signals):
    def once():
        began = time.process_time()
        for signal in signals:
            decompose(signal)
        return 1000 * (time.process_time() - began) / len(signals)

    return min(once() for _ in range(ROUNDS))


def main():
    rng, simulation = np.random.default_rng(0), Simulation(sites=SITES[:1], rate_hz=50, channels=("EHZ",))
    records = [
        simulation.record([random_event(rng, label, START_S + 10)], 60)[0].samples for label in LABELS * 2
    ]
    signals = [samples - samples.mean() for samples in records]
    with threadpool_limits(1):
        ours, theirs, fixed = (
            cpu_ms(each, signals) for each in (emd.decompose, EMD(), EMD(FIXE=emd.MOST_SIFTS))
        )
    figures = {"cpu_ms": ours, "speedup_at_defaults": theirs / ours, "speedup_at_ten_sifts": fixed / ours}
    print(json.dumps({name: round(value, 1) for name, value in figures.items()}))


if __name__ == "__main__":
    main()
