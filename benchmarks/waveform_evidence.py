"""What waveforms add on real records: locations with no picks, the collector's refiners, and magnitudes.

`fumarole locate --method` runs on the emergent sets and on the St Helens events, where no answer
counts as the worst. Each catalogue set is replayed with and without GCC and re-picks. Duration magnitudes use
the default coefficients, which are California's: the offset from each catalogue is what a calibration would
remove, and the scatter what would remain.
"""

import json
import logging
import math
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import median, stdev

from _data import data_folder, scorer

from fumarole._replay.inputs import read_inputs
from fumarole._replay.run import replay
from fumarole._replay.settings import ReplayConfig
from fumarole._waveforms.locating import Options, locate_files
from fumarole_collector.refinement.repicks import RepickSettings
from fumarole_collector.refinement.waveforms import CorrelationSettings
from fumarole_collector.settings import CollectorSettings
from fumarole_shared.files.stations import read_sites
from fumarole_shared.files.velocity import read_velocity
from fumarole_shared.tasks import Workers

KILAUEA = {"latitude": 19.407, "longitude": -155.281}  # by enveloc 1.2.0
CATALOGUES = ("st_helens_2004", "st_helens_events", "alpine_fault_2013", "bardarbunga_2014")
PICKS_ALONE = CollectorSettings(
    repicks=RepickSettings(stations=0), correlation=CorrelationSettings(enabled=False)
)

score = scorer()


def locate(folder, options):
    velocity = read_velocity(folder / "velocity.csv") if (folder / "velocity.csv").exists() else None
    with tempfile.TemporaryDirectory() as out:
        locate_files(
            [folder / "waveforms"], read_sites(min(folder.glob("stations.*"))), velocity, Path(out), options
        )
        return score.read(Path(out) / "events.csv")


def replayed(folder, settings):
    inputs = read_inputs([folder], folder / "stations.csv", folder / "velocity.csv")
    with tempfile.TemporaryDirectory() as out, Workers(count=1) as workers:
        replay(replace(inputs, config=ReplayConfig(events=settings)), Path(out), workers)
        return score.read(Path(out) / "events.csv")


def emergent_sets(data):
    found = {
        name: locate(data / name, Options("envelope"))[0]
        for name in ("kilauea_2018", "etna_2014", "gareloi_2022")
    }
    table = {
        name: {"quality": row["quality"], "flags": row["flags"], "major_km": round(float(row["major_km"]), 1)}
        for name, row in found.items()
    }
    return {
        "kilauea_error_km": round(score.distance_km(found["kilauea_2018"], KILAUEA), 2),
        "by_envelope": table,
    }


def st_helens_by_gcc(folder, denoise):
    reference = {row["event_id"]: row for row in score.read(folder / "events.csv")}
    rows = locate(folder, Options("gcc-ml", denoise=denoise))
    errors_km = [
        score.distance_km(row, reference[row["event_id"]]) if row["latitude"] else math.inf for row in rows
    ]
    return {
        "median_epicentre_km": round(median(errors_km), 2),
        "within_2_km": sum(km <= 2 for km in errors_km),
        "with_gcc": sum(row["evidence"] == "gcc" for row in rows),
        "with_envelope": sum(row["evidence"] == "envelope" for row in rows),
    }


def summary(rows, reference):
    scores = score.events(rows, reference)
    used = {
        f"with_{word}": sum(word in row["evidence"] for row in rows)
        for word in ("gcc", "envelope", "repicks")
    }
    return {name: scores[name] for name in ("median_epicentre_km", "within_2_km")} | used


def magnitude_misfit(rows, reference):
    differences = [
        float(row["magnitude"]) - float(known["magnitude"])
        for known in reference
        for row in rows
        if known.get("magnitude") and row["magnitude"] and abs(score.seconds(row) - score.seconds(known)) <= 2
    ]
    if not differences:
        return None
    return {
        "events": len(differences),
        "offset": round(median(differences), 2),
        "scatter": round(stdev(differences), 2),
    }


def main():
    logging.disable(logging.WARNING)
    data, locations, magnitudes = data_folder(), {}, {}
    for name in CATALOGUES:
        reference = score.read(data / name / "events.csv")
        locations[f"{name}, picks alone"] = summary(replayed(data / name, PICKS_ALONE), reference)
        locations[f"{name}, refined"] = summary(rows := replayed(data / name, CollectorSettings()), reference)
        if misfit := magnitude_misfit(rows, reference):
            magnitudes[name] = misfit
    for title, denoise in (("no picks", None), ("no picks, denoised", "modified-wiener")):
        found = st_helens_by_gcc(data / "st_helens_events", denoise)
        locations[f"st_helens_events, gcc-ml with {title}"] = found | {"with_repicks": 0}
    print(json.dumps(emergent_sets(data) | {"locations": locations, "duration_magnitude": magnitudes}))


if __name__ == "__main__":
    main()
