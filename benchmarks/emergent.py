"""Simulated emergent LP events and tremor on Llaima's three stations, located four ways against SNR.

Sources lie anywhere within 6 km of the summit, at their class's depths, and are located at the fixed depth.
Each path's velocity is off the locator's by its own Gaussian 3%. SNR is the signal's power over the coloured
noise's, at 1-15 Hz over the event's duration, at every station. In the coherent wavefield the stations share
one waveform; in the scattered one, only an LP's first cycles. GCC falls back on envelopes where it finds no
coherence, as the command does. Picks are each station's first, by the station's own code. Figures are median
epicentre errors in km, with no answer counted as the worst; null means that most had no answer.
"""

import json
import math
from dataclasses import replace

import numpy as np

from fumarole._simulation import LLAIMA, START_S, Simulation, distance_km, random_event
from fumarole._waveforms.reading import to_records
from fumarole_collector.correlation.scanning import Options, Scan
from fumarole_collector.location.locator import Locator
from fumarole_collector.location.solution import Arrival
from fumarole_edge.recording import run_recording
from fumarole_edge.station import Station
from fumarole_shared.messages import Pick
from fumarole_shared.signal.filters import butterworth, filtered

EVENTS = 24
SNRS_DB = (-10, 0, 10)
WAVEFIELDS = {"coherent": 0.0, "scattered": 1.0}
RADIUS_KM = 6.0
LP_RISE_S = 2.0
BEFORE_S = 20.0
METHODS = ("gcc-ml", "gcc-phat", "gcc", "envelope")


def emergent_event(rng, label):
    event = random_event(rng, label, START_S + BEFORE_S, RADIUS_KM)
    return replace(event, magnitude=3.0, rise_s=max(event.rise_s, LP_RISE_S))


def signal_and_noise(rng, event, scatter):
    """Each trace with a noise of the same power."""
    pairs, duration_s = [], math.ceil(BEFORE_S + event.duration_s + 15)
    for site in LLAIMA:
        path = Simulation((site,), scatter=scatter, noise_counts=0, vp_km_s=4 * rng.normal(1, 0.03))
        signals = path.record([event], duration_s)
        noises = replace(path, noise_counts=1000, seed=event.seed).record([], duration_s)
        first = round((path.arrival_s(event, site) - START_S) * path.rate_hz)
        during = slice(first, first + round(event.duration_s * path.rate_hz))
        gain = math.sqrt(band_power(signals, during) / band_power(noises, during))
        pairs += [(signal, gain * noise.samples) for signal, noise in zip(signals, noises, strict=True)]
    return pairs


def band_power(traces, during):
    rows = np.array([trace.samples - trace.samples.mean() for trace in traces])
    return np.mean(filtered(rows, butterworth(1, 15, traces[0].rate_hz))[:, during] ** 2)


def by_picks(locator, traces):
    arrivals = []
    for site in LLAIMA:
        messages = run_recording(Station(site.code), [each for each in traces if each.station == site.code])
        picks = (each for each in messages if isinstance(each, Pick) and each.time_s > START_S + BEFORE_S - 2)
        if (pick := next(picks, None)) is None:
            return None
        arrivals.append(Arrival(site.code, "P", pick.time_s, pick.uncertainty_s))
    return locator.locate(arrivals)


def solutions(locator, traces):
    found = {"picks": by_picks(locator, traces)}
    for method in METHODS:
        source = Scan(locator, to_records(traces), Options(method, "P")).strongest()[1]
        found[method] = source and source.solution
    return found


def error_km(solution, event):
    if solution is None:
        return math.inf
    return distance_km((solution.latitude, solution.longitude), (event.latitude, event.longitude))


def main():
    locator, errors, trusted = Locator(LLAIMA, Simulation().velocity), {}, []
    for wavefield, scatter in WAVEFIELDS.items():
        for label in ("LP", "TR"):
            rng = np.random.default_rng(1)
            for _ in range(EVENTS):
                event = emergent_event(rng, label)
                pairs = signal_and_noise(rng, event, scatter)
                for snr_db in SNRS_DB:
                    traces = [
                        replace(each, samples=each.samples + noise / 10 ** (snr_db / 20))
                        for each, noise in pairs
                    ]
                    row = errors.setdefault(f"{wavefield} {label} at {snr_db} dB", {})
                    for method, solution in solutions(locator, traces).items():
                        row.setdefault(method, []).append(error_km(solution, event))
                        if method != "picks" and solution and solution.quality != "poor":
                            trusted.append(row[method][-1] <= solution.major_km)
    at_0_db = [km for label in ("LP", "TR") for km in errors[f"coherent {label} at 0 dB"]["gcc-ml"]]
    table = {name: {method: median_km(each) for method, each in row.items()} for name, row in errors.items()}
    result = {
        "events_a_row": EVENTS,
        "gcc_ml_coherent_0_db_median_km": median_km(at_0_db),
        "share_within_major_axis_unless_poor": round(float(np.mean(trusted)), 2),
        "median_epicentre_km": table,
    }
    print(json.dumps(result))


def median_km(errors_km):
    middle = float(np.median(errors_km))
    return round(middle, 2) if math.isfinite(middle) else None


if __name__ == "__main__":
    main()
