"""Picks and events on real recordings, against their reference catalogues.

Each set goes through `fumarole replay` with the defaults, and its own stations and velocities. An event
matches a reference one within 2 s of origin time. A scrambled record has each station's samples rotated by
a different time, so that any event in it is false. `located_from_reference_picks` is `fumarole locate` on
the sets' own picks. S on `california_picks` counts the three-component windows alone. The defaults were
chosen while looking at these same sets, so expect somewhat less elsewhere. The Bárðarbunga reference is
itself automatic.
"""

import json
import subprocess
import sys
import tempfile
from datetime import datetime
from pathlib import Path

import obspy
from _data import data_folder, scorer

SPIKE_S = datetime.fromisoformat("2004-09-24T00:38:17.6Z").timestamp()
WAVEFORMS = {"alpine_fault_2013": "WAV"}


def run(command, source, name, out):
    folder = data_folder() / name
    options = [(f"--{kind}", folder / f"{kind}.csv") for kind in ("stations", "velocity")]
    network = [word for option in options if option[1].exists() for word in option]
    arguments = [sys.executable, "-m", "fumarole", command, source, *network, "--out", out]
    subprocess.run(arguments, check=True, stdout=sys.stderr)
    return out


def event_scores(out, name):
    score = scorer()
    return score.events(score.read(out / "events.csv"), score.read(data_folder() / name / "events.csv"))


def pick_scores(out, name):
    score, folder = scorer(), data_folder() / name
    reference = score.read(folder / "picks.csv")
    if name == "california_picks":
        files = (folder / "waveforms").iterdir()
        three = {
            file.stem for file in files if len({each.id for each in obspy.read(file, headonly=True)}) == 3
        }
        reference = [row for row in reference if row["phase"] == "P" or row["event_id"] in three]
    found = score.picks(score.read(out / "picks.csv"), reference)
    shares = {key: value for key, value in found.items() if "within" in key}
    return shares | {"P_picks_per_reference": round(found["P_found"] / found["P_reference"], 2)}


def measure(scratch):
    score, data = scorer(), data_folder()
    events, picks, located = {}, {}, {}
    for name in (
        "st_helens_2004",
        "st_helens_events",
        "bardarbunga_2014",
        "alpine_fault_2013",
        "california_picks",
    ):
        waveforms = data / name / WAVEFORMS.get(name, "waveforms")
        out = run("replay", waveforms, name, scratch / name)
        if (data / name / "events.csv").exists():
            events[name] = event_scores(out, name)
        if (data / name / "picks.csv").exists():
            picks[name] = pick_scores(out, name)
        else:
            score.scramble(waveforms, scratch / f"{name}-scrambled")
            out = run("replay", scratch / f"{name}-scrambled", name, scratch / f"{name}-false")
            events[name]["located_when_scrambled"] = len(score.read(out / "events.csv"))
        if name in events and name in picks:
            located[name] = event_scores(
                run("locate", data / name / "picks.csv", name, scratch / f"{name}-own"), name
            )
    swarm = score.read(scratch / "st_helens_2004" / "picks.csv")
    on_spike = sum(abs(score.seconds(row) - SPIKE_S) < 0.3 for row in swarm)
    return {
        "events": events,
        "picks": picks,
        "located_from_reference_picks": located,
        "picks_on_the_st_helens_spike": on_spike,
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(measure(Path(scratch))))
