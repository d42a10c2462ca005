"""Families and templates on real recordings.

St Helens: templates learnt on the first half hour, and the second replayed without them, with them, with them
reversed in time, and with them after each station's record has been rotated by a different time. Telica and
Gareloi: the families found, with the mean correlation inside them and with the nearest other one (means over
families, by size). Drift: each Telica trace as it is, and with a ramp of its own peak-to-peak height added.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
from _data import data_folder, scorer
from _repeats import HOUR_S, SECOND_HALF, learn_first_half, st_helens, traces_by_station

from fumarole._families import learn_templates
from fumarole._replay.inputs import read_inputs
from fumarole._replay.run import replay
from fumarole_edge.matching.stage import Matcher
from fumarole_edge.recording import run_recording
from fumarole_edge.station import Station
from fumarole_shared.bundle import Bundle, Part, write_bundle
from fumarole_shared.files.mseed import write_mseed
from fumarole_shared.files.waveforms import find_files, read_traces
from fumarole_shared.messages import Match
from fumarole_shared.signal.similarity import steepness
from fumarole_shared.tasks import Workers
from fumarole_shared.templates import read_banks, read_families

FAULTS_S = {"spike": HOUR_S + 38 * 60 + 17.6, "gap": HOUR_S + 40 * 60 + 20.07}


def located(out, waveforms=None, bundle=None):
    replay(st_helens(waveforms, bundle), out, Workers(count=1))
    return scorer().read(out / "events.csv")


def scrambled(work):
    (work / "half").mkdir()
    for code, traces in traces_by_station(SECOND_HALF).items():
        write_mseed(work / "half" / f"{code}.mseed", traces)
    scorer().scramble(work / "half", work / "scrambled")
    return work / "scrambled"


def matches(part, exact):
    found = set()
    for code, traces in traces_by_station(SECOND_HALF).items():
        station = Station(code)
        station.add(Matcher(read_banks(part)[code], read_families(part), exact))
        messages = run_recording(station, traces)
        found |= {(code, each.family, each.time_s) for each in messages if isinstance(each, Match)}
    return found


def repeats(work):
    part = learn_first_half(work / "bundle").parts["templates"]
    backwards = {code: stacks[..., ::-1] for code, stacks in part.arrays.items()}
    write_bundle(Bundle({"templates": Part(part.meta, backwards)}), work / "backwards")
    plain, templated = located(work / "plain"), located(work / "templated", bundle=work / "bundle")
    reference = scorer().read(data_folder() / "st_helens_2004" / "events.csv")
    quick, exact = matches(part, exact=False), matches(part, exact=True)
    return {
        "st_helens_families": len(read_families(part)),
        "events_without_templates": len(plain),
        "events_with_templates": len(templated),
        "gain": round(len(templated) / len(plain), 2),
        "events_kept": scorer().events(templated, plain)["matched"],
        "catalogue_median_km_without": scorer().events(plain, reference)["median_epicentre_km"],
        "catalogue_median_km_with": scorer().events(templated, reference)["median_epicentre_km"],
        "events_when_scrambled": len(located(work / "false", scrambled(work), work / "bundle")),
        "events_when_scrambled_without_templates": len(located(work / "chance", work / "scrambled")),
        "events_with_reversed_templates": len(located(work / "reversed", bundle=work / "backwards")),
        **{
            f"matches_spanning_the_{name}": sum(-7.5 <= time_s - at_s <= 0.5 for *_, time_s in quick)
            for name, at_s in FAULTS_S.items()
        },
        "matches_exact": len(exact),
        "matches_with_shortcuts": len(quick),
        "matches_identical": len(quick & exact),
    }


def families(name, work):
    survey = learn_templates(read_inputs([data_folder() / name / "waveforms"]), work / name, Workers(count=1))
    sizes = [len(family.times_s) for family in survey.families]
    inside, between = np.average([(each.inside, each.between or 0) for each in survey.families], 0, sizes)
    counts = {
        "events_compared": survey.events,
        "families": len(sizes),
        "members": sum(sizes),
        "largest": sizes[0],
    }
    return counts | {"inside": round(inside, 2), "nearest_other": round(between, 2)}


def drift():
    files = find_files([data_folder() / "telica_repeaters" / "waveforms"])
    records = [(trace.samples.astype(float), trace.rate_hz) for path in files for trace in read_traces(path)]
    as_found, ramped = (
        np.mean([steepness(x + np.linspace(0, height * np.ptp(x), len(x)), rate) > 1 for x, rate in records])
        for height in (0, 1)
    )
    return {"telica_share_passing": round(1 - as_found, 3), "telica_added_drift_caught": round(ramped, 3)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        results = repeats(Path(folder)) | drift()
        results["families"] = {
            name: families(name, Path(folder)) for name in ("telica_repeaters", "gareloi_2022")
        }
    print(json.dumps(results))
