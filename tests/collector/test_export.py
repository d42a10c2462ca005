"""Each format, read back by something that we did not write."""

import csv
import json

import obspy
import pytest
from obspy.io.quakeml.core import _validate
from sqlalchemy import update

from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.export import records
from fumarole_collector.export.formats import export
from fumarole_collector.export.records import EventFilter
from fumarole_shared.files.picks import read_picks
from tests.support.catalogues import MIDNIGHT_S, TIMES_S, fill

ARRIVALS = [("A", "P", 1.0), ("B", "P", 1.5), ("A", "S", 2.0), ("C", "P", 2.75)]


@pytest.fixture
def exported(catalogue, tmp_path):
    fill(catalogue)

    def run(name, **wanted):
        export(catalogue, name, tmp_path / name, EventFilter(**wanted))
        return tmp_path / name

    return run


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def readings(event):
    return [
        (p.waveform_id.station_code, p.phase_hint, round(p.time.timestamp - MIDNIGHT_S, 4))
        for p in event.picks
    ]


def test_events_table(exported):
    first, second = rows(exported("events"))
    assert list(first.values())[:7] == [
        "1",
        "2023-11-14T23:59:59.999600Z",
        "-38.692345",
        "-171.729876",
        "-1.25",
        "1.3",
        "VT",
    ]
    assert first["comment"].startswith("'=A1")
    assert (second["magnitude"], second["depth_error_km"]) == ("", "")


@pytest.mark.parametrize(
    ("wanted", "ids"),
    [
        ({"rejected": True}, "123"),
        ({"start_s": TIMES_S[1]}, "2"),
        ({"end_s": TIMES_S[1]}, "1"),
        ({"min_magnitude": 0}, "1"),
        ({"labels": ["LP", "TR"]}, "2"),
    ],
)
def test_filters_and_pages(exported, monkeypatch, wanted, ids):
    monkeypatch.setattr(records, "PAGE", 1)
    assert "".join(row["event_id"] for row in rows(exported("events", **wanted))) == ids


def test_every_onset_is_listed_once(exported):
    path = exported("picks")
    listed = [
        (each.event_id, each.station, each.phase, each.time_s - MIDNIGHT_S) for each in read_picks(path)
    ]
    assert listed == [
        *(("1", "XX.A", "P", 1.0), ("1", "XX.B", "P", 1.5), ("1", "XX.A", "S", 2.0), ("1", ".C", "P", 2.75)),
        *(("", "XX.A", "S", 50.0), ("", "XX.B", "P", 60.0)),
    ]
    assert [row["family"] for row in rows(path)] == ["", "F1", "", "", "", "F1"]
    assert len(rows(exported("picks", start_s=MIDNIGHT_S + 2, end_s=MIDNIGHT_S + 60))) == 3


def test_quakeml_is_valid_and_complete(exported, catalogue):
    with catalogue.begin() as connection:
        connection.execute(update(events).where(events.c.id == 3).values(magnitude=float("nan")))
    path = exported("quakeml", rejected=True)
    assert _validate(str(path), verbose=True)
    first, second, third = obspy.read_events(path)
    origin = first.preferred_origin()
    assert (origin.latitude, origin.longitude, origin.depth) == (-38.692345, -171.729876, -1250)
    assert (origin.origin_uncertainty.max_horizontal_uncertainty, origin.depth_errors.uncertainty) == (
        800,
        1500,
    )
    assert (first.preferred_magnitude().mag, first.preferred_magnitude().magnitude_type) == (1.3, "ML")
    assert readings(first) == ARRIVALS
    assert [each.pick_id for each in origin.arrivals] == [each.resource_id for each in first.picks]
    assert {"label: VT", '=A1 <b> & "señal"\n\ufffdtwo'} <= {each.text for each in first.comments}
    assert (second.magnitudes, second.origins[0].depth_type) == ([], "operator assigned")
    assert (third.magnitudes, third.event_type) == ([], "not existing")


def test_geojson(exported):
    first, second = json.loads(exported("geojson").read_text(encoding="utf-8"))["features"]
    assert first["geometry"] == {"type": "Point", "coordinates": [-171.729876, -38.692345, 1250]}
    assert (second["properties"]["label"], second["properties"]["magnitude"]) == ("LP", None)
    assert json.loads(exported("geojson", labels=["none"]).read_text())["features"] == []
    assert json.loads(exported("geojson", labels=["lp"]).read_text(encoding="utf-8"))["features"] == [second]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("before_midnight_s", [0.0004, 0.3])
def test_nordic_across_midnight(exported, catalogue, before_midnight_s):
    with catalogue.begin() as connection:
        connection.execute(
            update(events).where(events.c.id == 1).values(time_s=MIDNIGHT_S - before_midnight_s)
        )
    path = exported("nordic")
    assert {len(line) for line in path.read_bytes().splitlines()} == {80}
    first, second = obspy.read_events(path, "NORDIC")
    origin = first.origins[0]
    assert origin.time.timestamp == pytest.approx(MIDNIGHT_S - before_midnight_s, abs=1e-3)
    assert (origin.latitude, origin.longitude, origin.depth) == pytest.approx(
        (-38.692345, -171.729876, -1250), abs=1e-5
    )
    assert (first.magnitudes[0].mag, first.magnitudes[0].magnitude_type, second.magnitudes) == (1.3, "ML", [])
    assert readings(first) == ARRIVALS
    assert origin.arrivals[0].time_residual == -0.12
    assert [each.evaluation_mode for each in first.picks] == ["automatic"] * 3 + ["manual"]
