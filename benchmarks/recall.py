"""Recall against SNR, for STA/LTA and for templates. Draws docs/recall.png.

A real St Helens event of the second half hour, as HSR recorded it, is scaled down into the real noise of JUN,
SOS and STD between their own events. HSR's templates come from the first half hour. SNR is the event's RMS
over 4 s against that of the noise, both in the templates' band. For equal false alarms, ObsPy's STA/LTA (0.5
s, 8 s, the same band) and our correlation each get the threshold that the noise passes twice an hour. The
station's own detectors, at their defaults, are shown beside them. A hit is an alarm from 1 s before the onset
to 3 s after.
"""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from _repeats import HOUR_S, learn_first_half, traces_by_station
from matplotlib.figure import Figure
from obspy.signal.trigger import recursive_sta_lta
from scipy.ndimage import maximum_filter1d
from scipy.signal import find_peaks

from fumarole_edge.matching.correlator import Correlator
from fumarole_edge.matching.stage import load
from fumarole_edge.recording import run_recording
from fumarole_edge.station import Station
from fumarole_shared.messages import Match, Pick
from fumarole_shared.signal.filters import butterworth, filtered
from fumarole_shared.templates import read_banks

SOURCE, NOISY, RATE_HZ = "UW.HSR", ("UW.JUN", "UW.SOS", "UW.STD"), 100
EVENT_S = HOUR_S + 3501.8  # a clear member of the largest family
SNRS_DB = range(-15, 13, 3)
FALSE_AN_HOUR = 2
PICTURE = Path(__file__).parents[1] / "docs" / "recall.png"


def joined(traces):
    samples = np.concatenate([trace.samples for trace in traces]).astype(float)
    return replace(traces[0], start_s=0.0, samples=samples - samples.mean())


class Trial:
    def __init__(self, part, records):
        self.part, self.bank = part, read_banks(part)[SOURCE]
        source = self.band(records[SOURCE].samples)
        first = round((EVENT_S - HOUR_S - 1) * RATE_HZ)
        self.event = records[SOURCE].samples[first : first + 1200] / source[first + 100 : first + 500].std()
        # HSR is far quieter than the three, so it tells when they hold any event or spike of their own.
        busy = maximum_filter1d(np.abs(source) > 12 * np.median(np.abs(source)), 1600, origin=100)
        busy[:3000] = busy[-3000:] = True
        self.quiet, self.slots = ~busy, []
        for first in range(0, len(busy), 100):
            if self.quiet[first - 400 : first + 400].all() and first - max(self.slots, default=0) >= 3000:
                self.slots.append(first)

    def band(self, samples):
        return filtered(samples, butterworth(*self.bank.layout.band_hz, RATE_HZ))

    def planted(self, trace, snr_db):
        samples, size = trace.samples.copy(), self.band(trace.samples)[self.quiet].std() * 10 ** (snr_db / 20)
        for onset in self.slots:
            samples[onset - 100 : onset + 1100] += size * self.event
        return replace(trace, samples=samples)

    def alarms(self, trace):
        """By detector: the sample and the height of each alarm."""
        band = self.band(trace.samples)
        correlations = Correlator(self.bank.stacks, len(band))(band[None])[0].max(axis=0)
        statistics = {"STA/LTA": recursive_sta_lta(band, 50, 800), "templates": np.pad(correlations, (50, 0))}
        alarms = {
            name: (at := find_peaks(each, distance=400)[0], each[at]) for name, each in statistics.items()
        }
        station = Station(trace.station)
        station.add(load(self.part, SOURCE))
        messages = list(run_recording(station, [trace]))
        for name, kind in (("the station's STA/LTA", Pick), ("the station's templates", Match)):
            at = np.array([round(each.time_s * RATE_HZ) for each in messages if isinstance(each, kind)], int)
            alarms[name] = at, np.full(len(at), np.inf)
        return alarms

    def hits(self, at):
        return np.mean([((at >= onset - 100) & (at <= onset + 300)).any() for onset in self.slots])


def measure(trial, noises):
    """By detector: false alarms an hour, and recall at each SNR."""
    hours = len(noises) * trial.quiet.sum() / RATE_HZ / 3600
    in_noise = [trial.alarms(trace) for trace in noises]
    limits, results = {}, {}
    for name in in_noise[0]:
        heights = np.sort(np.concatenate([each[name][1][trial.quiet[each[name][0]]] for each in in_noise]))
        limits[name] = heights[-1 - round(FALSE_AN_HOUR * hours)] if "station" not in name else 0
        results[name] = {"false_an_hour": round((heights > limits[name]).sum() / hours, 1)}
    for snr_db in SNRS_DB:
        found = [trial.alarms(trial.planted(trace, snr_db)) for trace in noises]
        for name, limit in limits.items():
            recall = np.mean([trial.hits(each[name][0][each[name][1] > limit]) for each in found])
            results[name][f"{snr_db} dB"] = round(recall, 2)
    return results, hours


def draw(results):
    figure = Figure((7, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, row in results.items():
        style = {"color": "tab:red" if "STA" in name else "tab:blue", "ls": ":" if "station" in name else "-"}
        label = f"{name} ({row['false_an_hour']:g} false an hour)"
        axes.plot(SNRS_DB, [row[f"{snr_db} dB"] for snr_db in SNRS_DB], marker=".", label=label, **style)
    axes.set(
        xlabel="SNR, dB", ylabel="share of the events found", title="A real event scaled into real noise"
    )
    figure.legend(loc="outside lower center", ncols=2, fontsize=8, frameon=False)
    axes.grid(alpha=0.3)
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        part = learn_first_half(Path(folder) / "bundle").parts["templates"]
    records = {code: joined(traces) for code, traces in traces_by_station().items()}
    trial = Trial(part, records)
    results, hours = measure(trial, [records[code] for code in NOISY])
    draw(results)
    print(
        json.dumps(
            {
                "events_an_snr": len(trial.slots) * len(NOISY),
                "noise_hours": round(hours, 1),
                "recall": results,
            }
        )
    )
