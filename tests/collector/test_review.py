import csv
import io
import time
from datetime import datetime

import numpy as np
import obspy
import pytest

from fumarole._simulation import START_S, distance_km
from fumarole_collector.review.training_set import write_training_set
from fumarole_collector.review.waveforms import join_snippets
from fumarole_shared.errors import FumaroleError
from fumarole_shared.snippets import pack_snippet
from fumarole_shared.times import to_iso
from fumarole_trainer.datasets.formats.labels import read_labels
from tests.support.console import (
    AWKWARD,
    CODES,
    END_S,
    EVENTS,
    SIMULATION,
    collector_of,
    get,
    review,
    serving,
    usual_reports,
)


def oldest_first(client):
    return [each["id"] for each in get(client, "/api/v1/events", order="oldest")["events"]]


def seconds(iso):
    return datetime.fromisoformat(iso).timestamp()


def test_decisions_are_kept_with_their_author_and_outlast_late_data(catalogue, monkeypatch):
    monkeypatch.setenv("LOGNAME", "duty")
    collector = collector_of(catalogue, [each for each in usual_reports() if each[0] != CODES[0]])
    with serving(collector) as client:
        relabelled, rejected, confirmed, reopened = oldest_first(client)[:4]
        before_s = time.time()
        review(client, relabelled, label=" rockfall ", comment="seen on the camera")
        review(client, rejected, status="rejected")
        label = review(client, confirmed, status="confirmed")["label"]
        review(client, reopened, label="EX")
        review(client, reopened, status="automatic")
        collector.ingest(usual_reports())
        collector.revise()

        first, second, third, fourth = (
            get(client, f"/api/v1/events/{each}") for each in (relabelled, rejected, confirmed, reopened)
        )
        assert len(oldest_first(client)) == len(EVENTS) - 1
        assert get(client, "/api/v1/events", status="automatic")["total"] == len(EVENTS) - 3
    assert CODES[0] in {each["station"] for each in first["arrivals"]}
    assert (first["label"], first["automatic_label"], first["status"]) == ("rockfall", "VT", "confirmed")
    assert (second["status"], third["status"], third["label"]) == ("rejected", "confirmed", label)
    assert (fourth["status"], fourth["label"]) == ("automatic", fourth["automatic_label"])
    assert [each["action"] for each in fourth["reviews"]] == ["relabel", "reopen"]
    (kept,) = first["reviews"]
    assert (kept["author"], kept["previous_label"], kept["comment"]) == ("duty", "VT", "seen on the camera")
    assert before_s - 0.001 <= seconds(kept["time"]) <= time.time()


def test_a_moved_pick_relocates_and_stays_moved(catalogue):
    collector, truth = collector_of(catalogue), EVENTS[0]
    with serving(collector) as client:
        path = f"/api/v1/events/{oldest_first(client)[0]}"
        before = get(client, path)
        # Every P pick is moved to where it would be for a source 0.02° further north.
        elsewhere = type(truth)(truth.time_s, truth.latitude + 0.02, truth.longitude, truth.depth_km)
        sites = {site.code: site for site in SIMULATION.sites}
        moves = [
            {"station": each["station"], "phase": each["phase"]}
            | {"time": to_iso(SIMULATION.arrival_s(elsewhere, sites[each["station"]], each["phase"]))}
            for each in before["arrivals"]
        ]
        after = [client.post(f"{path}/picks", json=move).raise_for_status().json() for move in moves][-1]
        collector.ingest(usual_reports())
        collector.revise()
        assert get(client, path) == after

        for bad, reason in (
            ({"station": "XX.NONE"}, "has no P pick"),
            ({"time": to_iso(END_S)}, "30 s at most"),
        ):
            assert reason in client.post(f"{path}/picks", json=moves[0] | bad).json()["detail"]
    assert (
        distance_km((after["latitude"], after["longitude"]), (elsewhere.latitude, elsewhere.longitude)) < 0.3
    )
    assert [each["automatic_time"] for each in after["arrivals"]] == [
        each["time"] for each in before["arrivals"]
    ]
    assert after["reviews"][0]["shift_s"] == pytest.approx(
        seconds(moves[0]["time"]) - seconds(before["arrivals"][0]["time"]), abs=1e-5
    )


def test_a_senseless_decision_changes_nothing(catalogue):
    with serving(collector_of(catalogue)) as client:
        path = f"/api/v1/events/{oldest_first(client)[0]}"
        before = get(client, path)
        senseless = [
            {},
            {"label": " "},
            {"label": "x" * 65},
            {"label": "a\nb"},
            {"comment": "\0"},
            {"lable": "VT"},
        ]
        for body in (*senseless, {"label": "LP", "status": "rejected"}):
            assert client.post(f"{path}/reviews", json=body).status_code == 422
        half_a_letter = client.post(
            f"{path}/reviews", content=b'{"label": "\\ud800"}', headers={"content-type": "application/json"}
        )
        assert half_a_letter.status_code == 422
        assert get(client, path) == before


def test_the_training_set_holds_the_confirmed_events_and_their_true_samples(catalogue, tmp_path):
    with serving(collector_of(catalogue)) as client:
        with pytest.raises(FumaroleError, match="no confirmed event"):
            write_training_set(catalogue, tmp_path / "set")
        *kept, rejected = oldest_first(client)
        for event_id, text in zip((*kept, rejected), (*AWKWARD, "LP"), strict=True):
            review(client, event_id, label=text, comment=text)
        review(client, rejected, status="rejected")
        assert [get(client, "/api/v1/events", label=text)["total"] for text in AWKWARD] == [1] * len(AWKWARD)
        xml = client.get("/fdsnws/event/1/query?orderby=time-asc").content
    for event, text in zip(obspy.read_events(io.BytesIO(xml)), AWKWARD, strict=True):
        assert {text, f"label: {text}"} <= {comment.text for comment in event.comments}

    assert write_training_set(catalogue, tmp_path / "set") == len(kept)
    rows = list(csv.DictReader((tmp_path / "set/labels.csv").read_text().splitlines()))
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    assert [each.label for each in read_labels(tmp_path / "set/labels.csv")] == list(AWKWARD)
    recorded = {each.station: each.samples for each in SIMULATION.record(EVENTS, END_S - START_S)}
    stream = obspy.read(tmp_path / "set" / rows[0]["file"])
    assert len(stream) == len(CODES)
    for trace in stream:
        first = round((trace.stats.starttime.timestamp - START_S) * 100)
        assert trace.stats.starttime < EVENTS[0].time_s < trace.stats.endtime < EVENTS[1].time_s
        assert np.array_equal(trace.data, recorded[f"XX.{trace.stats.station}"][first : first + len(trace)])


def test_snippets_join_where_they_overlap_and_a_corrupt_one_is_passed_over():
    samples = np.arange(1000.0)[None]
    parts = [
        pack_snippet(first / 100, 100, ("EHZ",), samples[:, first:stop])
        for first, stop in ((0, 300), (100, 200), (250, 500), (500, 600), (700, 800), (900, 999))
    ]
    parts[-1].data = b"broken"
    joined = join_snippets(("XX.A", each) for each in parts)
    assert [(each.start_s, each.samples.tolist()) for each in joined] == [
        (0, [*range(600)]),
        (7, [*range(700, 800)]),
    ]
