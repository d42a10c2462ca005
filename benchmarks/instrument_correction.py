"""Instrument correction: against ObsPy on Etna's records, and what it does for emd-svm on simulated sensors.

The error is the RMS difference from ObsPy's `remove_response` over its RMS, at 0.5-20 Hz, on the middle 80%
of the worst trace. For the ablation, a model learns six simulated classes on broadband sensors. It is tested
on other events, with those sensors and after they give way to 4.5 Hz geophones of a tenth of the gain.
"""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import obspy
from _data import data_folder

from fumarole._simulation import LABELS, SITES, START_S, Simulation, random_event
from fumarole_shared.classification.classifier import Classifier
from fumarole_shared.files.responses import read_responses
from fumarole_shared.signal.response import Response, find_response, remove_response
from fumarole_shared.tasks import Workers
from fumarole_trainer.classifiers.examples import make_examples
from fumarole_trainer.classifiers.options import Options
from fumarole_trainer.classifiers.training import uncalibrated
from fumarole_trainer.datasets.events import cut_events, usable
from fumarole_trainer.datasets.records import Record
from fumarole_trainer.evaluation.predictions import predict

SIMULATION = Simulation(sites=SITES[:2], channels=("EHZ",))
EACH = 20
REPLACED_S = START_S + 200 * 86400


def error_against_obspy():
    folder = data_folder() / "etna_2019"
    inventory, responses = (
        obspy.read_inventory(folder / "stations.xml"),
        read_responses(folder / "stations.xml"),
    )
    errors = []
    for trace in obspy.read(folder / "waveforms" / "*"):
        stats = trace.stats
        response = find_response(
            responses, f"{stats.network}.{stats.station}", stats.channel, stats.starttime.timestamp
        )
        ours = remove_response(trace.data.astype(float), stats.sampling_rate, response)
        theirs = trace.remove_response(inventory, "VEL", pre_filt=(0.25, 0.5, 20, 23)).data
        middle = slice(len(ours) // 10, -len(ours) // 10)
        errors.append(np.linalg.norm((ours - theirs)[middle]) / np.linalg.norm(theirs[middle]))
    return max(errors)


def sensor(site, corner_hz, gain, **epoch):
    part = 2 * np.pi * corner_hz / 2**0.5
    return Response(site.code, "EHZ", gain, ((-part, part), (-part, -part)), ((0, 0), (0, 0)), **epoch)


RESPONSES = [
    *(sensor(site, 1 / 30, 1e9, end_s=REPLACED_S) for site in SIMULATION.sites),
    *(sensor(site, 4.5, 1e8, start_s=REPLACED_S) for site in SIMULATION.sites),
]


def recorded(event):
    """The simulation's counts stand for tens of nanometres a second."""

    def through_sensor(trace):
        response, size = (
            find_response(RESPONSES, trace.station, trace.channel, trace.start_s),
            2 * len(trace.samples),
        )
        spectrum = np.fft.rfft(1e-8 * (trace.samples - trace.samples.mean()), size)
        counts = np.fft.irfft(spectrum * response.at(np.fft.rfftfreq(size, 1 / trace.rate_hz)))
        return replace(trace, samples=counts[: size // 2].round())

    return [through_sensor(trace) for trace in SIMULATION.record_event(event)]


def events(seed, first_s, workers):
    rng = np.random.default_rng(seed)
    made = [random_event(rng, label, first_s + 600 + 3600 * n) for n, label in enumerate(LABELS * EACH)]
    return usable(
        cut_events([Record(f"event {n}", e.label, partial(recorded, e)) for n, e in enumerate(made)], workers)
    )


def main():
    error, options, workers = error_against_obspy(), Options("emd-svm"), Workers(count=1)
    training = events(0, START_S, workers)
    tests = {
        "same_sensors": events(1, START_S + 100 * 86400, workers),
        "sensors_replaced": events(1, REPLACED_S, workers),
    }
    table = {}
    for name, responses in (("corrected", RESPONSES), ("uncorrected", ())):
        model = Classifier(uncalibrated(make_examples(training, options, workers, responses), options, 0))
        table[name] = {
            test: predict(
                model, make_examples(some, options, workers, responses), np.ones(len(some), bool)
            ).scores()["accuracy"]
            for test, some in tests.items()
        }
    print(
        json.dumps({"error_against_obspy_percent": round(100 * error, 2), "simulated_fused_accuracy": table})
    )


if __name__ == "__main__":
    main()
