import csv
from dataclasses import replace

import numpy as np
import pytest

from fumarole._fetch import service
from fumarole._simulation import SITES, START_S, SUMMIT, Simulation, random_event
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.waveforms import cut, find_files, read_traces
from fumarole_shared.times import to_iso
from tests.support.fdsn import DataCentre
from tests.support.network import fumarole

SIMULATION = Simulation(rate_hz=50, channels=("EHZ",))
EVENTS = [
    replace(random_event(np.random.default_rng(seed), "VT", START_S + 40 + 130 * seed), magnitude=magnitude)
    for seed, magnitude in enumerate([2.0, 0.1, 1.8])
]
TRACES = SIMULATION.record(EVENTS, 400)


@pytest.fixture
def centre(monkeypatch):
    monkeypatch.setattr(service, "PAUSES_S", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with DataCentre(SIMULATION, EVENTS, TRACES) as server:
        yield server


def fetch(centre, out, *options):
    place = "--latitude", SUMMIT[0], "--longitude", SUMMIT[1]
    period = "--start", to_iso(START_S), "--end", to_iso(START_S + 400)
    return fumarole("fetch", centre.url, *place, *period, "--out", out, *options)


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_what_is_fetched_replays(centre, tmp_path):
    assert fetch(centre, tmp_path, "--min-magnitude", 1, "--radius-km", 22.239).exit_code == 0
    assert [float(row["magnitude"]) for row in rows(tmp_path / "events.csv")] == [2.0, 1.8]
    assert rows(tmp_path / "missing.csv") == []
    asked = dict(centre.requests)
    assert float(asked["event"]["maxradius"]) == float(asked["station"]["maxradius"]) == 0.2
    assert len(asked["dataselect"]) == len(SITES)  # not the slower sensor too
    stations = "--stations", tmp_path / "stations.xml"
    result = fumarole("replay", tmp_path / "waveforms", *stations, "--out", tmp_path / "out", "--workers", 1)
    assert "Events: 2" in result.stdout


def test_continuous_data_comes_whole_through_a_failing_service_with_no_events(centre, tmp_path):
    centre.faults = {"event": [404], "station": [503], "dataselect": ["cut", 500, None, 429]}
    assert fetch(centre, tmp_path, "--continuous").exit_code == 0
    fetched = [trace for path in find_files([tmp_path / "waveforms"]) for trace in read_traces(path)]
    for trace in TRACES:
        own = [each.samples for each in fetched if each.station == trace.station]
        np.testing.assert_array_equal(np.concatenate(own), trace.samples)


def test_it_resumes_and_reports_what_is_missing(centre, tmp_path):
    centre.traces = [cut(TRACES[1], START_S, START_S + 380), *TRACES[2:]]
    centre.faults = {"dataselect": [None, 503, 503, 503]}
    first = fetch(centre, tmp_path)
    assert first.exit_code == 1
    assert "Not answered: 1" in first.stdout
    centre.requests.clear()
    second = fetch(centre, tmp_path)
    assert (second.exit_code, len(centre.requests)) == (0, 1)
    assert f"No data at all from: {TRACES[0].station}" in second.stdout
    missing = [(row["station"], float(row["missing_s"])) for row in rows(tmp_path / "missing.csv")]
    assert sorted(missing) == sorted([(TRACES[0].station, 120)] * 3 + [(TRACES[1].station, 10)])


def test_two_fetches_never_mix(centre, tmp_path):
    with pytest.raises(FumaroleError, match="lists no event"):
        fetch(centre, tmp_path, "--min-magnitude", 5)
    fetch(centre, tmp_path, "--min-magnitude", 1.9)
    with pytest.raises(FumaroleError, match="another min_magnitude"):
        fetch(centre, tmp_path)


def test_a_refusal_is_not_repeated(centre, tmp_path):
    centre.faults = {"station": [400]}
    with pytest.raises(FumaroleError, match="Bad request"):
        fetch(centre, tmp_path)
    assert [name for name, _ in centre.requests] == ["event", "station"]
