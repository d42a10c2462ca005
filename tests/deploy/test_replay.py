"""Replay on a simulated volcano: one catalogue, however the work is cut, carried, spread or interrupted."""

import csv
import os
import re
import shutil
import signal
import sqlite3
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import obspy
import pytest

import fumarole as api
from fumarole._broker import embedded_broker
from fumarole._replay import brokered, run, tasks
from fumarole._replay.answers import answer
from fumarole._replay.archive import survey
from fumarole._results import claimed
from fumarole._simulation import (
    SITES,
    START_S,
    Simulation,
    distance_km,
    random_event,
    schedule,
    write_network,
)
from fumarole_collector.catalogue.database import FILE_NAME, open_catalogue
from fumarole_collector.collector import Collector
from fumarole_collector.service.service import Service
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import write_mseed
from fumarole_shared.files.waveforms import cut, find_files
from fumarole_shared.messages import SnippetRequest
from fumarole_shared.snippets import unpack_snippet
from fumarole_shared.tasks import Workers
from fumarole_shared.times import to_iso
from tests.support.mosquitto import Mosquitto, needs_mosquitto
from tests.support.network import fumarole

ALL_TIME = (-np.inf, np.inf)
SIMULATION = Simulation(rate_hz=50, channels=("EHZ",))
EVENTS = [replace(each, magnitude=1.8) for each in islice(schedule(every_s=45, labels=("VT",)), 5)]
TRACES = SIMULATION.record(EVENTS, EVENTS[-1].time_s - START_S + 40)
# A seam between the second event's first and last P arrivals, and others every so often.
SEAM_S = float(np.mean([SIMULATION.arrival_s(EVENTS[1], site) for site in SITES]))
SHORT_WINDOW_S = SEAM_S / round(SEAM_S / 70)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    write_network(folder := tmp_path_factory.mktemp("network"), SIMULATION, TRACES)
    return folder


def replay(network, out, *options, waveforms=None):
    files = ("--stations", network / "stations.csv", "--velocity", network / "velocity.csv")
    return fumarole(
        "replay", waveforms or network / "waveforms", *files, "--out", out, "--workers", 1, *options
    )


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def contents(out):
    """Events and picks, with each ID replaced by the event's time."""
    events, picks = rows(out / "events.csv"), rows(out / "picks.csv")
    times = {row["event_id"]: row["time"] for row in events}
    return [[row | {"event_id": times.get(row["event_id"])} for row in table] for table in (events, picks)]


def query(out, statement):
    with closing(sqlite3.connect(out / FILE_NAME)) as database:
        return database.execute(statement).fetchall()


@pytest.fixture(scope="module")
def whole(network, tmp_path_factory):
    """The output of a replay in one process and one window."""
    out = tmp_path_factory.mktemp("whole") / "out.d"
    assert "Events: 5" in replay(network, out).stdout
    return out


@pytest.fixture
def seams(monkeypatch):
    monkeypatch.setattr(tasks, "WINDOW_S", SHORT_WINDOW_S)


def after_windows(monkeypatch, count, action):
    settle, done = run._settle, []

    def hooked(*arguments):
        settle(*arguments)
        done.append(None)
        if len(done) == count:
            action()

    monkeypatch.setattr(run, "_settle", hooked)
    return done


def test_the_simulated_events_are_found_and_written(whole):
    found = rows(whole / "events.csv")
    assert list(found[0])[:7] == [
        "event_id",
        "time",
        "latitude",
        "longitude",
        "depth_km",
        "magnitude",
        "label",
    ]
    for row, event in zip(found, EVENTS, strict=True):
        assert (
            distance_km((float(row["latitude"]), float(row["longitude"])), (event.latitude, event.longitude))
            < 1
        )
    assert list(rows(whole / "picks.csv")[0])[:5] == ["event_id", "network", "station", "phase", "time"]
    assert len(obspy.read_events(whole / "catalog.xml")) == 5
    assert (whole / "report.html").stat().st_size
    assert [to_iso(each.time.timestamp()) for each in api.read_events(whole)] == [
        row["time"] for row in found
    ]


def test_nothing_is_lost_or_doubled_at_seams(network, whole, tmp_path, seams, monkeypatch):
    monkeypatch.setattr(tasks, "WARM_UP_S", 100.0)
    replay(network, tmp_path)
    assert contents(tmp_path) == contents(whole)
    for table in ("health", "summaries"):
        statement = f"SELECT station, time_s FROM {table} ORDER BY 1, 2"
        assert query(tmp_path, statement) == query(whole, statement)


def test_tremor_across_seams_is_one_episode(tmp_path, monkeypatch):
    alone = replace(SIMULATION, sites=SITES[:1])
    tremor = replace(
        random_event(np.random.default_rng(0), "TR", START_S + 200), duration_s=900, magnitude=2.5
    )
    write_mseed(tmp_path / "record", alone.record([tremor], 1400))
    fumarole("replay", tmp_path / "record", "--out", tmp_path / "whole")
    monkeypatch.setattr(tasks, "WINDOW_S", 300.0)
    fumarole("replay", tmp_path / "record", "--out", tmp_path / "cut", "--workers", 1)
    for statement in ("SELECT time_s, end_s FROM episodes", "SELECT time_s, levels FROM envelopes"):
        assert query(tmp_path / "cut", statement) == query(tmp_path / "whole", statement)
    assert query(tmp_path / "cut", "SELECT end_s - time_s FROM episodes")[0][0] > 700


def test_the_embedded_broker_gives_the_same_answers(network, whole, tmp_path):
    replay(network, tmp_path, "--broker", "embedded")
    assert contents(tmp_path) == contents(whole)


@needs_mosquitto
def test_mosquitto_gives_the_same_answers(network, whole, tmp_path):
    with Mosquitto(tmp_path) as broker:
        replay(network, tmp_path / "out", "--broker", broker.settings.url)
    assert contents(tmp_path / "out") == contents(whole)


def test_a_broker_with_a_live_collector_is_refused(network, tmp_path, monkeypatch):
    monkeypatch.setattr(brokered, "LISTEN_S", 60)
    collector = Collector(open_catalogue(tmp_path / "live.sqlite"), [])
    with embedded_broker() as broker, Service(collector, broker) as live, live.in_background():
        live.connection.require()
        with pytest.raises(FumaroleError, match="is using this broker"):
            replay(network, tmp_path / "out", "--broker", broker.url)


def test_dask_with_a_killed_worker_gives_the_same_catalogue(network, whole, tmp_path, seams, monkeypatch):
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        victim = cluster.workers[0]
        done = after_windows(monkeypatch, 1, lambda: os.kill(victim.pid, signal.SIGKILL))
        replay(network, tmp_path, "--scheduler", cluster.scheduler_address)
    assert len(done) > 2
    assert contents(tmp_path) == contents(whole)


def test_an_interrupted_replay_resumes(network, whole, tmp_path, seams, monkeypatch):
    done = after_windows(monkeypatch, 3, lambda: signal.raise_signal(signal.SIGINT))
    assert replay(network, tmp_path).exit_code
    assert not (tmp_path / "events.csv").exists()
    replay(network, tmp_path)
    assert contents(tmp_path) == contents(whole)
    windows = survey(find_files([network / "waveforms"]), ALL_TIME, Workers(count=1)).windows(
        SHORT_WINDOW_S, ALL_TIME
    )
    assert len(done) == len(windows) + 1  # only the interrupted one is done twice


def test_another_run_sets_the_earlier_results_aside(network, whole, tmp_path, caplog):
    shutil.copytree(whole, out := tmp_path / "out")
    replay(network, out, "--start", to_iso(EVENTS[3].time_s - 5))
    assert [row["time"] for row in rows(out / "events.csv")] == [
        row["time"] for row in contents(whole)[0][3:]
    ]
    assert contents(out / "earlier-1") == contents(whole)
    assert len(list(api.read_events(out / "earlier-1"))) == 5
    assert "earlier-1" in caplog.text


def test_a_folder_in_use_or_with_a_live_catalogue_is_refused(network, tmp_path):
    with claimed(tmp_path), pytest.raises(FumaroleError, match="another run"):
        replay(network, tmp_path)
    Collector(open_catalogue(tmp_path / FILE_NAME), SITES)
    with pytest.raises(FumaroleError, match="a collector's catalogue"):
        replay(network, tmp_path)


def test_an_untidy_archive_is_replayed_and_its_faults_are_named(network, whole, tmp_path, caplog):
    middle_s = START_S + 77.77
    for trace in TRACES:
        write_mseed(tmp_path / "in" / trace.station / "1", [cut(trace, -np.inf, middle_s + 5)])
        write_mseed(tmp_path / "in" / trace.station / "2", [cut(trace, middle_s, np.inf)])
    write_mseed(tmp_path / "in" / "stranger", [replace(TRACES[0], station="XX.NEW")])
    write_mseed(tmp_path / "in" / "pressure", [replace(TRACES[0], station="XX.AIR", channel="HDF")])
    (tmp_path / "in" / "junk").write_text("no waveform")
    summary = replay(network, tmp_path / "out", waveforms=tmp_path / "in").stdout
    assert contents(tmp_path / "out")[0] == contents(whole)[0]
    assert re.search(r"7 stations around 38\.\d\d S, 71\.\d\d W", summary)
    assert "No coordinates, so in no event: XX.NEW" in summary
    assert "junk: not a waveform file" in caplog.text
    assert "XX.AIR: no seismometer channel" in caplog.text


def test_event_files_years_apart_give_picks_without_stations(tmp_path):
    for year in range(3):
        moved = replace(TRACES[0], start_s=START_S - year * 3e8)
        write_mseed(tmp_path / "in" / f"{year}.mseed", [moved])
    assert api.replay(tmp_path / "in", tmp_path / "out") == []
    picks = rows(tmp_path / "out" / "picks.csv")
    assert len({row["time"][:4] for row in picks}) == 3
    assert len(picks) >= 15
    assert {row["event_id"] for row in picks} == {""}


def test_nothing_readable_is_an_error_that_leaves_no_folder(tmp_path):
    (tmp_path / "junk").write_text("no waveform")
    with pytest.raises(FumaroleError, match="junk: not a waveform file"):
        fumarole("replay", tmp_path / "junk", "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_requests_are_answered_from_the_files(network):
    archive = survey(find_files([network / "waveforms"]), ALL_TIME, Workers(count=1))
    wanted, absent = SnippetRequest(START_S + 10, START_S + 30), SnippetRequest(0, 20)
    ((station, snippet),) = answer([(TRACES[0].station, wanted), (TRACES[1].station, absent)], archive)
    assert (station, snippet.time_s) == (TRACES[0].station, START_S + 10)
    np.testing.assert_array_equal(unpack_snippet(snippet)[0], TRACES[0].samples[500:1500])


def test_the_python_page_runs_as_written(network, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(shutil.copytree(network, tmp_path / "network"))
    exec(page.split("```")[1].removeprefix("python"), names := {})
    assert len(names["events"]) == len(names["relocated"]) == len(EVENTS)
    assert all(f"| `{name}" in page for name in api.__all__)


def test_a_station_that_fails_costs_only_its_task(network, tmp_path, monkeypatch):
    play = tasks.run_recording
    monkeypatch.setattr(tasks, "run_recording", lambda s, t: play(s, None if s.code == SITES[0].code else t))
    result = replay(network, tmp_path)
    assert result.exit_code == 1
    assert f"Failed, so left out: {SITES[0].code} from" in result.stdout
    assert "Events: 5" in result.stdout
    write_mseed(tmp_path / "one.mseed", [trace for trace in TRACES if trace.station == SITES[0].code])
    with pytest.raises(FumaroleError, match=f"without what failed: {SITES[0].code}"):
        api.replay(tmp_path / "one.mseed", tmp_path / "api")


def test_a_period_with_no_samples_is_told_what_the_files_hold(network):
    with pytest.raises(FumaroleError, match=f"no samples between .* from {to_iso(START_S)} to"):
        survey(find_files([network / "waveforms"]), (0, 1), Workers(count=1))
