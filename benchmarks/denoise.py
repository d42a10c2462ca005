"""The five denoisers on strong real events with noise added to -3.5 dB, and their effect on picking.

The events are Montserrat's 20 strongest vertical records of each of LP, hybrid and VT, one an event, by RMS
over that of the first 4 s. The noise is white, or real: an hour of a broadband at Strokkur, with its drift
and its geyser. Its spectrum comes from another 30 s of it. SNR is 10 log10(sum s^2 / sum (output - s)^2) over
the whole record; figures are medians in dB. Picking is the station's own, with a denoiser ahead of its onset
refinement, scored as the share of reference P picks found within 0.1 s (0.25 s on the Alpine Fault).
"""

import json
from collections import defaultdict
from itertools import groupby

import numpy as np
from _data import data_folder, scorer

from fumarole_edge.recording import run_recording
from fumarole_edge.settings import DetectionSettings
from fumarole_edge.station import Station
from fumarole_shared.files.waveforms import find_files, read_traces
from fumarole_shared.messages import Pick
from fumarole_shared.signal.denoise import METHODS, denoise, noise_spectrum
from fumarole_shared.times import to_iso

LABELS = ("LP", "HB", "VT")
EACH = 20
SNR_DB = -3.5
QUIET_S = 30
PICKED_SETS = {"california_picks": 0.1, "alpine_fault_2013": 0.25}


def strong_records(folder):
    """(label, samples, rate)."""
    by_label = defaultdict(list)
    for row in scorer().read(folder / "labels.csv"):
        if row["label"] in LABELS:
            verticals = [each for each in read_traces(folder / row["file"]) if each.channel.endswith("Z")]
            by_label[row["label"]].append(max(verticals, key=strength))
    return [
        (label, trace.samples - trace.samples.mean(), trace.rate_hz)
        for label in LABELS
        for trace in sorted(by_label[label], key=strength)[-EACH:]
    ]


def strength(trace):
    before = trace.samples[: round(4 * trace.rate_hz)].std()
    return trace.samples.std() / before if before > 0.5 else 0.0  # else the channel is dead


def real_noise(folder):
    trace = next(each for each in read_traces(find_files([folder])[0]) if each.channel.endswith("Z"))

    def draw(rng, length, rate_hz):
        count = round(length * trace.rate_hz / rate_hz)
        first = rng.integers(len(trace.samples) - count)
        stretch = trace.samples[first : first + count]
        return np.fft.irfft(np.fft.rfft(stretch - stretch.mean()), length)

    return draw


def snrs_db(records, draw):
    rng, found = np.random.default_rng(0), defaultdict(list)
    for _, clean, rate_hz in records:
        quiet, noise = np.split(
            draw(rng, len(clean) + round(QUIET_S * rate_hz), rate_hz), [round(QUIET_S * rate_hz)]
        )
        noise = noise - noise.mean()
        gain = clean.std() / noise.std() * 10 ** (-SNR_DB / 20)
        for method in METHODS:
            output = denoise(clean + gain * noise, rate_hz, method, noise_spectrum(gain * quiet, rate_hz))
            found[method].append(10 * np.log10(np.sum(clean**2) / np.sum((output - clean) ** 2)))
    return {method: np.array(each) for method, each in found.items()}


def picking(folder, limit_s):
    reference = scorer().read(folder / "picks.csv")
    picked = {row["station"] for row in reference}
    stations = [
        (code, list(traces))
        for path in find_files([folder])
        for code, traces in groupby(read_traces(path), lambda trace: trace.station)
        if code.rpartition(".")[2] in picked
    ]
    for method in (None, "modified-subtraction", "modified-wiener"):
        rows = [
            {"station": code.rpartition(".")[2], "phase": each.phase, "time": to_iso(each.time_s)}
            for code, traces in stations
            for each in run_recording(Station(code, DetectionSettings(denoise=method)), traces)
            if isinstance(each, Pick)
        ]
        yield method or "none", scorer().picks(rows, reference)[f"P_within_{limit_s}_s"]


def main():
    data = data_folder()
    records = strong_records(data / "montserrat")
    white = snrs_db(records, lambda rng, length, _: rng.standard_normal(length))
    real = snrs_db(records, real_noise(data / "strokkur_2018"))
    labels = np.array([label for label, _, _ in records])
    table = {
        method: {
            "white": round(float(np.median(white[method])), 1),
            **{
                f"white_{label}": round(float(np.median(white[method][labels == label])), 1)
                for label in LABELS
            },
            "real": round(float(np.median(real[method])), 1),
        }
        for method in METHODS
    }
    picks = {name: dict(picking(data / name, limit_s)) for name, limit_s in PICKED_SETS.items()}
    print(json.dumps({"records": len(records), "snr_db": table, "p_picks_found": picks}))


if __name__ == "__main__":
    main()
