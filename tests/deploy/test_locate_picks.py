import csv
from dataclasses import replace
from datetime import datetime

import numpy as np
import obspy
import pytest

import fumarole as api
from fumarole._simulation import SITES, START_S, Simulation, distance_km, random_event, write_network
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.tables import write_table
from fumarole_shared.times import to_iso
from tests.support.network import fumarole

SIMULATION = Simulation()
EVENT = random_event(np.random.default_rng(1), "VT", START_S)


def picks_of(event_id, sites):
    return [
        (event_id, *site.code.split("."), phase, to_iso(SIMULATION.arrival_s(EVENT, site, phase)))
        for site in sites
        for phase in "PS"
    ]


def write_inputs(folder, rows, sites=SITES):
    write_network(folder, replace(SIMULATION, sites=sites), [])
    write_table(folder / "picks.csv", ["event_id", "network", "station", "phase", "time"], rows)
    return folder / "picks.csv", "--stations", folder / "stations.csv", "--velocity", folder / "velocity.csv"


def test_every_event_gets_a_row_and_what_is_unusable_is_named(tmp_path, caplog):
    stranger = ("a <b> é", "XX", "NEW", "P", to_iso(START_S + 1))
    rows = [*picks_of("a <b> é", SITES), stranger, *picks_of("few", SITES[:2]), *picks_of("", SITES)]
    result = fumarole("locate", *write_inputs(tmp_path, rows), "--out", tmp_path / "out")
    with (tmp_path / "out" / "events.csv").open(encoding="utf-8") as file:
        good, few = csv.DictReader(file)
    assert good["event_id"] == "a <b> é"
    assert (
        distance_km((float(good["latitude"]), float(good["longitude"])), (EVENT.latitude, EVENT.longitude))
        < 0.1
    )
    assert (few["latitude"], few["flags"]) == ("", "unlocated")
    assert "Located 1 of 2" in result.stdout
    assert "XX.NEW" in caplog.text
    assert len(obspy.read_events(tmp_path / "out" / "catalog.xml")[0].picks) == 12


def test_a_network_across_the_180th_meridian(tmp_path):
    def moved(longitude):
        return (longitude - EVENT.longitude + 0.01) % 360 - 180

    sites = tuple(replace(site, longitude=moved(site.longitude)) for site in SITES)
    assert min(site.longitude for site in sites) < 0 < max(site.longitude for site in sites)
    picks, _, stations, _, velocity = write_inputs(tmp_path, picks_of("1", SITES), sites)
    (event,) = api.locate(picks, stations=stations, velocity=velocity)
    assert (event.latitude, event.longitude) == pytest.approx((EVENT.latitude, -179.99), abs=1e-3)


def test_a_replays_folder_is_left_alone(tmp_path):
    (tmp_path / "catalogue.sqlite").touch()
    with pytest.raises(FumaroleError, match="holds a catalogue"):
        fumarole("locate", *write_inputs(tmp_path, picks_of("1", SITES)), "--out", tmp_path)


def test_the_alpine_fault_straight_from_its_seisan_database(data):
    folder = data / "alpine_fault_2013"
    found = api.locate(folder / "REA", stations=folder / "STATION0.HYP", velocity=folder / "STATION0.HYP")
    with (folder / "events.csv").open() as file:
        analysts = list(csv.DictReader(file))
    misses_km = []
    for row in analysts:
        ours = min(found, key=lambda each: abs(each.time - datetime.fromisoformat(row["time"])))
        misses_km.append(
            distance_km((ours.latitude, ours.longitude), (float(row["latitude"]), float(row["longitude"])))
        )
    assert np.median(misses_km) <= 1.0
