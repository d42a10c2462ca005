import io
import random
from collections import Counter
from datetime import datetime

import numpy as np
import obspy
import pytest
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import FDSNNoDataException
from obspy.geodetics import locations2degrees
from obspy.io.quakeml.core import _validate
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import insert

from fumarole._simulation import START_S
from fumarole_collector.catalogue.events import retire_event
from fumarole_collector.catalogue.families import load_families, store_families
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.console.queries.overview import overview
from fumarole_edge.matching.capacity import random_templates
from fumarole_shared.bundle import Bundle
from fumarole_shared.messages import Episode, Health, Match, Pick, Status, Summary
from fumarole_shared.times import to_iso
from tests.support.console import CODES, END_S, EVENTS, SIMULATION, collector_of, get, serving, usual_reports

QUERY = "/fdsnws/event/1/query"


def made_up_event(number, rng):
    time_s, label = START_S + rng.uniform(0, 40 * 86400), rng.choice(["VT", "LP", "it's"])
    magnitude = rng.choice([None, rng.uniform(0, 3), rng.uniform(0, 3)])
    return {
        **{"id": number, "time_s": time_s, "first_pick_s": time_s + 1, "revision": 1},
        **{"latitude": rng.uniform(-17, -16), "longitude": rng.choice([-1, 1]) * rng.uniform(179.5, 180)},
        **{"depth_km": rng.uniform(-2, 8), "major_km": 1, "minor_km": 0.5, "azimuth_deg": 0, "rms_s": 0.1},
        **{"gap_deg": 90, "station_count": rng.randint(4, 6), "flags": "", "evidence": "picks"},
        **{
            "magnitude": magnitude,
            "magnitude_type": magnitude and "Md",
            "label": label,
            "automatic_label": label,
        },
        "label_probability": rng.choice([None, rng.random(), rng.random()]),
        "quality": rng.choice(["good", "poor"]),
        "family": rng.choice([None, "A", "A", "B"]),
        "status": rng.choice(["automatic", "automatic", "confirmed", "rejected"]),
    }


RNG = random.Random(0)
ROWS = [made_up_event(number, RNG) for number in range(1, 151)]
ACCEPTED = sorted((row for row in ROWS if row["status"] != "rejected"), key=lambda row: -row["time_s"])


@pytest.fixture
def listed(catalogue):
    """A console on made-up events either side of the 180° meridian."""
    collector = collector_of(catalogue, [])
    with collector.transaction() as connection:
        connection.execute(insert(events), ROWS)
    with serving(collector) as client:
        yield client


def ids(rows):
    return [row["id"] for row in rows]


def test_the_list_filters_orders_and_pages(listed):
    middle_s = START_S + 20 * 86400
    filters = [
        ({}, lambda row: True),
        (
            {"label": "it's", "quality": "good"},
            lambda row: (row["label"], row["quality"]) == ("it's", "good"),
        ),
        ({"family": "B"}, lambda row: row["family"] == "B"),
        ({"start": to_iso(middle_s)[:19]}, lambda row: row["time_s"] >= middle_s),
        (
            {"end": to_iso(middle_s), "min_magnitude": 1},
            lambda row: row["time_s"] < middle_s and (row["magnitude"] or 0) >= 1,
        ),
    ]
    orders = {
        "oldest": lambda row: row["time_s"],
        "largest": lambda row: -(row["magnitude"] or -9),
        "uncertain": lambda row: (row["label_probability"] or -1, row["station_count"], row["time_s"]),
        "newest": lambda row: 0,
    }
    for (wanted, passes), (order, key) in zip(filters * 4, [*orders.items()] * 5, strict=True):
        expected = ids(sorted(filter(passes, ACCEPTED), key=key))
        page = get(listed, "/api/v1/events", **wanted, order=order, limit=7, offset=5)
        assert (page["total"], ids(page["events"])) == (len(expected), expected[5:12])
    assert get(listed, "/api/v1/events", status="rejected")["total"] == len(ROWS) - len(ACCEPTED)
    assert get(listed, "/api/v1/events", offset=999) == {"total": len(ACCEPTED), "events": []}
    assert get(listed, "/api/v1/events", start="21000101")["total"] == 0
    for bad in (
        {"limit": 1001},
        {"start": "soon"},
        {"start": "2024"},
        {"minmagnitude": 2},
        {"min_magnitude": "nan"},
        {"label": "a\0b"},
        {"offset": 10**30},
    ):
        answer = listed.get("/api/v1/events", params=bad)
        assert answer.status_code == 422
        assert answer.json()["detail"].startswith(*bad)


def test_counts_by_class_and_family_agree_with_a_histogram(listed, catalogue):
    data = get(listed, "/internal/overview")
    edges = data["bins"]["start_s"] + data["bins"]["width_s"] * np.arange(data["bins"]["count"] + 1)
    for label in ("VT", "LP", "it's"):
        times_s = [row["time_s"] for row in ACCEPTED if row["label"] == label]
        assert data["counts"][label] == np.histogram(times_s, edges)[0].tolist()
    assert ids(data["events"]) == ids(ACCEPTED)
    assert data["largest"]["magnitude"] == max(row["magnitude"] or 0 for row in ACCEPTED)

    with catalogue.begin() as connection:
        store_families(connection, Bundle({"templates": random_templates(CODES[0], 1)}))
    largest, second, unseen = get(listed, "/internal/families")["families"]
    sizes = Counter(row["family"] for row in ROWS)
    assert [(each["name"], sum(each["counts"])) for each in (largest, second)] == [
        ("A", sizes["A"]),
        ("B", sizes["B"]),
    ]
    assert (unseen["size"], [stack["station"] for stack in unseen["stacks"]]) == (0, CODES[:1])


def test_a_merged_event_answers_with_its_successor(listed, catalogue):
    with catalogue.begin() as connection:
        retire_event(connection, 1, 2, 5)
        retire_event(connection, 3, None, 5)
    assert get(listed, "/api/v1/events/1")["id"] == 2
    assert listed.get(QUERY, params={"eventid": 1, "format": "text"}).text.splitlines()[1].startswith("2|")
    assert listed.get("/api/v1/events/3").status_code == 404


@pytest.mark.filterwarnings("error::UserWarning")
def test_obspy_gets_events_by_time_region_and_magnitude(listed):
    client = Client(listed.url)
    start, end = obspy.UTCDateTime(START_S + 5 * 86400), obspy.UTCDateTime(START_S + 30 * 86400)

    def found(**wanted):
        return [int(event.resource_id.id.rpartition("/")[2]) for event in client.get_events(**wanted)]

    def expected(passes):
        rows = ids(filter(passes, ACCEPTED))
        assert 0 < len(rows) < len(ACCEPTED)
        return rows

    assert found(starttime=start, endtime=end) == expected(lambda row: start <= row["time_s"] <= end)
    assert found(minmagnitude=1, maxmagnitude=2, magnitudetype="md") == expected(
        lambda row: 1 <= (row["magnitude"] or 0) <= 2
    )
    assert found(minlatitude=-16.5, minlongitude=179.8, maxlongitude=-179.9, maxdepth=5) == expected(
        lambda row: (
            row["latitude"] >= -16.5 and not -179.9 < row["longitude"] < 179.8 and row["depth_km"] <= 5
        )
    )
    assert found(latitude=-16.5, longitude=180, minradius=0.1, maxradius=0.4) == expected(
        lambda row: 0.1 <= locations2degrees(-16.5, 180, row["latitude"], row["longitude"]) <= 0.4
    )
    assert found(orderby="time-asc", limit=3, offset=2) == ids(ACCEPTED[::-1][1:4])
    assert found(orderby="magnitude", limit=1) == ids([max(ACCEPTED, key=lambda row: row["magnitude"] or 0)])
    assert found(eventid="smi:local/fumarole/event/7") == [7]
    assert client.get_webservice_version("event") == [1, 2, 0]
    with pytest.raises(FDSNNoDataException):
        client.get_events(minmagnitude=9)

    text = listed.get(
        QUERY, params={"format": "text", "minmag": 2.5, "lat": -16.5, "lon": 180, "maxradius": 2}
    )
    depths_m = [event.origins[0].depth for event in obspy.read_events(io.StringIO(text.text), "EVENTTXT")]
    assert depths_m == pytest.approx(
        [1000 * row["depth_km"] for row in ACCEPTED if (row["magnitude"] or 0) >= 2.5], abs=1
    )
    assert listed.get(QUERY, params={"minmag": 9, "nodata": 404}).status_code == 404
    for bad in ({"minmagnitud": 1}, {"minlat": 91}, {"offset": 0}, {"starttime": "2024"}):
        assert listed.get(QUERY, params=bad).text.startswith("Error 400: Bad Request")


def test_a_located_event_is_served_with_its_evidence(catalogue):
    lone = [
        (CODES[0], Pick(END_S - 9, "P", 0.05, 5, END_S - 9)),
        (CODES[0], Summary(END_S - 9, 3, 50, 5, 0.5, "VT")),
    ]
    with serving(collector_of(catalogue, usual_reports() + lone)) as client:
        xml = client.get(QUERY, params={"includearrivals": "true", "orderby": "time-asc"}).content
        first = get(client, "/api/v1/events", order="oldest")["events"][0]
        record = get(client, f"/internal/events/{first['id']}/record")
        spectrogram = get(client, f"/internal/events/{first['id']}/spectrogram", station=CODES[0])
        detections = get(client, "/internal/detections")["detections"]

    assert _validate(io.BytesIO(xml))
    read_back = obspy.read_events(io.BytesIO(xml))
    assert [event.origins[0].time.timestamp for event in read_back] == pytest.approx(
        [each.time_s for each in EVENTS], abs=0.5
    )
    assert len(read_back[0].picks) == len(record["event"]["arrivals"]) >= 4

    origin_s = datetime.fromisoformat(first["time"]).timestamp()
    sites = {site.code: site for site in SIMULATION.sites}
    assert len(record["stations"]) == len(sites)
    for row in record["stations"]:
        true_s = SIMULATION.arrival_s(EVENTS[0], sites[row["station"]], "P") - origin_s
        (run,) = row["runs"]
        samples = np.abs(run["samples"])
        rises_s = run["start_s"] + np.argmax(samples > 3 * samples[:200].max()) / run["rate_hz"]
        assert [row["predicted_s"]["P"], rises_s] == pytest.approx([true_s, true_s], abs=0.25)
    levels = np.array(spectrogram["levels"])
    assert 5 < levels.max(axis=0).argmax() / (levels.shape[1] - 1) * spectrogram["top_hz"] < 14  # a VT

    joined = {
        (pick["station"], round(origin_s + pick["time_s"], 1))
        for row in record["stations"]
        for pick in row["picks"]
    }
    alone = {(each["station"], round(each["time_s"], 1)) for each in detections}
    assert (CODES[0], END_S - 9) in alone
    assert not alone & joined


def test_an_old_replay_is_not_silent_but_an_old_live_network_is(catalogue):
    collector = collector_of(catalogue)
    for live, state in ((False, "ok"), (True, "silent")):
        with serving(collector, live=live) as client:
            assert [each["state"] for each in get(client, "/api/v1/stations")] == [state] * len(CODES)
            if not live:
                strips = [each["data_s"] for each in get(client, "/internal/stations")["stations"]]
                assert [sum(each) for each in strips] == pytest.approx([END_S - START_S] * len(CODES), abs=3)


def test_each_kind_of_trouble_is_told_apart(catalogue):
    now_s = START_S + 3600
    good, cut_off, starved, flat, ahead, unheard = CODES
    messages = [
        (good, Health(now_s - 60, 60, 20.0, (1.0,) * 7)),
        (good, Health(now_s, 0.01, None, dead=("EHZ",))),
        (cut_off, Health(now_s - 900, 60, 20.0)),
        (cut_off, Episode(now_s - 1200, None, 90.0)),
        (starved, Health(now_s - 900, 60, 20.0)),
        (starved, Status(now_s - 5, 835.0)),
        (flat, Health(now_s - 60, 60, None, dead=("EHZ",))),
        (ahead, Health(now_s + 86400, 60, 20.0)),
        ("XX.NEW", Status(now_s, 1.0, backlog=5000, lost={"Snippet": 3}, notes=("the disk is full",))),
        *((good, Status(time_s, 0.0, lost={"Snippet": 3})) for time_s in (now_s - 2 * 86400, now_s)),
    ]
    collector_of(catalogue, messages)
    with catalogue.connect() as connection:
        data = overview(connection, now_s, 3600)
    assert {each.code: (each.state, each.recording, *each.problems) for each in data["stations"]} == {
        good: ("ok", True),
        cut_off: ("silent", False, "no_contact"),
        starved: ("silent", False, "no_feed"),
        flat: ("warning", False, "dead"),
        ahead: ("silent", False, "never_heard"),
        unheard: ("silent", False, "never_heard"),
        "XX.NEW": ("warning", False, "no_coordinates", "unmeasured", "backlog", "lost", "notes"),
    }
    assert [(each.end_s, each.ongoing) for each in data["episodes"]] == [(now_s - 840, False)]
    assert data["amplitudes"]["rsam"][good][-2:] == [None, 20.0]
    assert data["amplitudes"]["ssam"][-1] == [1.0] * 7


def test_a_lone_station_shows_its_repeats_and_amplitudes_from_files_years_apart(catalogue):
    with catalogue.begin() as connection:
        store_families(connection, Bundle({"templates": random_templates(CODES[0], 1)}))
        (name,) = load_families(connection)
    levels = {START_S + 60 * minute: rsam for minute, rsam in ((777, 5.0), (500_555, 7.0), (999_999, 9.0))}
    messages = [
        each for at, rsam in levels.items() for each in (Health(at, 60, rsam), Match(at, at, name, 0.9, 1))
    ]
    with serving(collector_of(catalogue, [(CODES[0], each) for each in messages])) as client:
        (family,) = get(client, "/internal/families")["families"]
        rsam = get(client, "/internal/overview")["amplitudes"]["rsam"][CODES[0]]
    assert (family["size"], sum(family["counts"]), family["last_s"]) == (3, 3, max(levels))
    assert [each for each in rsam if each] == [5, 7, 9]


def test_health_metrics_and_openapi(catalogue):
    problems, odd = [], 'XX.a"b\\'
    collector = collector_of(catalogue, [*usual_reports(), (odd, Status(END_S, 2.0, backlog=7))])
    with serving(collector, problems=lambda: problems) as client:
        assert get(client, "/health") == {"ok": True, "problems": []}
        problems.append("not connected to the broker")
        assert client.get("/health").status_code == 503
        families = {
            each.name: each.samples for each in text_string_to_metric_families(client.get("/metrics").text)
        }
        paths = get(client, "/openapi.json")["paths"]
    assert sum(sample.value for sample in families["fumarole_events"]) == len(EVENTS)
    assert [(each.labels, each.value) for each in families["fumarole_station_backlog_messages"]] == [
        ({"station": odd}, 7)
    ]
    assert {path.split("/")[1] for path in paths} == {"api", "fdsnws", "health", "metrics"}
