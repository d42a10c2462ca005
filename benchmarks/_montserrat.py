"""Montserrat's labelled events through the stations' own trigger, for the classifier benchmarks."""

from _data import data_folder

from fumarole_trainer.classifiers.run import labelled_events
from fumarole_trainer.evaluation import metrics

SEED = 0


def montserrat_events(workers):
    return labelled_events(data_folder() / "montserrat" / "labels.csv", workers)


def accuracies(predictions):
    return {
        "fused": round(predictions.events.accuracy(), 3),
        "one_station": round(predictions.stations.accuracy(), 3),
    }


def figures(result):
    events, exact = result.predictions.events, result.unquantized
    low, high = metrics.interval(metrics.accuracy, events.matrices_by_day())
    return {
        **accuracies(result.predictions),
        "fused_95_low": round(low, 3),
        "fused_95_high": round(high, 3),
        "kappa": round(metrics.kappa(events.matrix()), 3),
        "float_fused": round(exact.events.accuracy(), 3) if exact else None,
        "float_one_station": round(exact.stations.accuracy(), 3) if exact else None,
        "one_station_calibration_error": round(
            metrics.calibration_error(*result.predictions.stations.confidence()), 3
        ),
        "fused_calibration_error": round(metrics.calibration_error(*events.confidence()), 3),
        "bundle_kb": round(result.size_kb),
        "cpu_ms_an_event": round(result.latency_ms, 1),
    }
