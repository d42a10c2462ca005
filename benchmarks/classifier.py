"""The default int8 classifier on Montserrat, in five folds grouped by day.

Of its 418 files, 7 overlap another and share its strongest event, and are dropped as repeats.
Windows come from the stations' own trigger. Fused accuracy counts a missed event as wrong; one-station
accuracy is over the live stations that triggered. The design was chosen on these same events, and its last
step after seeing these folds, so expect a point or two less elsewhere.
Noise is each station's own, and spikes are simulated on it; both go
straight to the classifier. For the quiet end, one fold's files go through the stations again: cut one second
after the last station's window ends, or extended by a minute of their own pre-event noise, mirrored.
"""

import json
from dataclasses import replace

import numpy as np
from _montserrat import SEED, figures, montserrat_events

from fumarole_edge.classification.recorded import classify_event, detected_windows, strongest_event
from fumarole_shared.classification.classifier import Classifier
from fumarole_shared.files.waveforms import cut
from fumarole_shared.tasks import Workers
from fumarole_trainer.classifiers.options import Options
from fumarole_trainer.evaluation.folds import make_folds
from fumarole_trainer.evaluation.study import run_study

EXTENSION_S = 60.0


def shortened(event, traces):
    end_s = max(window.end_s for window in event.windows) + 1
    return (
        [cut(trace, 0, end_s) for trace in traces]
        if end_s < max(trace.end_s for trace in traces) - 1
        else None
    )


def extended(event, traces):
    def longer(trace):
        noise = trace.samples[: round(max(3, event.time_s - 1 - trace.start_s) * trace.rate_hz)]
        more = np.pad(noise, (0, round(EXTENSION_S * trace.rate_hz)), "reflect")
        return replace(trace, samples=np.concatenate([trace.samples, more - more[0] + trace.samples[-1]]))

    return [longer(trace) for trace in traces]


def changed_windows(task):
    event, change = task
    traces = change(event, event.record.load())
    return traces and strongest_event(detected_windows(traces))


def quiet_end(events, classifier, change, workers):
    found = workers.map(changed_windows, [(event, change) for event in events])
    pairs = [
        (classify_event(classifier, event.windows), classify_event(classifier, windows))
        for event, windows in zip(events, found, strict=True)
        if windows is not None
    ]
    shifts = [abs(before.probability - after.probabilities[before.label]) for before, after in pairs]
    return {
        "files": len(pairs),
        "labels_changed": sum(before.label != after.label for before, after in pairs),
        "probability_unchanged": sum(shift < 1e-6 for shift in shifts),
        "largest_probability_change": round(max(shifts), 3),
    }


def main():
    with Workers() as workers:
        events = montserrat_events(workers)
        study = run_study(events, [Options()], workers, seed=SEED)
        unseen = [
            event
            for event, fold in zip(events, make_folds(events, SEED), strict=True)
            if not fold and event.windows
        ]
        classifier = Classifier(study.results[0].parts[0])
        ends = {
            change.__name__: quiet_end(unseen, classifier, change, workers)
            for change in (shortened, extended)
        }
    unknown = {
        given: {name: share and round(share, 3) for name, share in shares.items()}
        for given, shares in study.unknown.items()
    }
    triggers = {
        "events_missed": sum(not event.windows for event in events),
        "share_of_live_stations_triggered": round(study.triggered_share, 3),
    }
    print(json.dumps({**figures(study.results[0]), **triggers, "share_unknown": unknown, "quiet_end": ends}))


if __name__ == "__main__":
    main()
