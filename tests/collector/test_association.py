"""Picks with known answers through the collector's core."""

import msgspec
import numpy as np
import pytest
from sqlalchemy import func, select, update

from fumarole._simulation import LLAIMA, SITES, Simulation, to_degrees
from fumarole._simulation import Event as Source
from fumarole_collector.association.identity import inherit
from fumarole_collector.catalogue.database import insert_new, open_catalogue
from fumarole_collector.catalogue.events import Event, retire_event
from fumarole_collector.catalogue.tables import events as tables
from fumarole_collector.catalogue.tables import reports
from fumarole_collector.catalogue.tables.windows import windows
from fumarole_collector.collector import Collector
from fumarole_shared.messages import Episode, Summary
from fumarole_shared.network import Site
from fumarole_shared.snippets import pack_snippet
from tests.support.picks import UNIFORM, arrivals_from, miss_km, pick, picks_from

START_S = 1_700_000_010.0  # on a tile's edge
SOURCE_KM = (0.5, -0.5, 1.0)


def told(collector, batch):
    collector.ingest(batch)
    return collector.revise()


def rows(collector, table):
    with collector.engine.connect() as connection:
        return connection.execute(select(table).order_by(*table.primary_key)).all()


def events(collector):
    return sorted(rows(collector, tables.events), key=lambda event: event.time_s)


def but_for_ids(collector):
    times_s = {event.id: event.time_s for event in events(collector)}
    return (
        [event._asdict() | {"id": 0, "revision": 0} for event in events(collector)],
        [each._asdict() | {"event_id": times_s[each.event_id]} for each in rows(collector, tables.arrivals)],
    )


def swarm(rng, count, every_s, false_picks):
    sources = [
        ((*rng.uniform(-3, 3, 2), rng.uniform(0, 4)), START_S + every_s * (each + rng.random()))
        for each in range(count)
    ]
    picks = [each for source in sources for each in picks_from(*source)]
    times_s = rng.uniform(START_S, START_S + count * every_s, false_picks)
    return sources, picks + [
        (SITES[rng.integers(6)].code, pick(time_s, snr=3)) for time_s in times_s.tolist()
    ]


@pytest.fixture
def collector(catalogue):
    return Collector(catalogue, SITES, UNIFORM)


def test_events_are_found_among_false_picks_which_are_kept(collector):
    sources, picks = swarm(np.random.default_rng(0), count=10, every_s=25, false_picks=60)
    told(collector, picks)
    found = events(collector)
    assert [event.time_s for event in found] == pytest.approx([time_s for _, time_s in sources], abs=0.3)
    assert max(miss_km(event, source_km) for event, (source_km, _) in zip(found, sources, strict=True)) < 0.3
    assert len(rows(collector, reports.picks)) == len(picks)


def test_overlapping_events_are_told_apart(collector):
    sources_km = (-3, 2, 1), (3, -3, 2)
    told(collector, picks_from(sources_km[0], START_S + 5) + picks_from(sources_km[1], START_S + 6.2))
    assert [miss_km(*each) < 0.1 for each in zip(events(collector), sources_km, strict=True)] == [True, True]


@pytest.mark.parametrize("seed", range(3))
def test_order_of_arrival_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    _, picks = swarm(rng, count=12, every_s=8, false_picks=40)
    batch = picks + [(code, Summary(each.time_s, 9, 500, 9, rng.normal(), "HB")) for code, each in picks[::2]]
    at_once, shuffled = (Collector(open_catalogue("sqlite://"), SITES, UNIFORM) for _ in range(2))
    told(at_once, batch)
    for part in np.array_split(rng.permutation(len(batch)), 12):
        shuffled.ingest([batch[index] for index in part] + batch[:3])
        shuffled.revise(limit=2)
    shuffled.revise()
    assert len(events(at_once)) >= 10
    assert but_for_ids(shuffled) == but_for_ids(at_once)


@pytest.mark.parametrize("offset_s", [10, -1.0])
def test_late_station_joins_its_event_which_keeps_its_id(collector, offset_s):
    picks = sorted(picks_from(SOURCE_KM, START_S + offset_s), key=lambda each: each[1].time_s)
    assert not told(collector, picks[3:]).changed
    (event_id,) = told(collector, picks[1:3]).changed
    revision = told(collector, picks[:1])  # at -1 s it moves the event to the tile before
    assert (revision.changed, revision.retired) == ([event_id], [])
    assert [(event.id, event.station_count) for event in events(collector)] == [(event_id, 6)]
    assert not told(collector, picks).changed


def test_merged_event_points_to_its_successor(collector):
    arrivals = arrivals_from(SOURCE_KM, phases="PS")
    elder, younger, whole = Event(arrivals[:6], {"id": 1}), Event(arrivals[6:], {"id": 2}), Event(arrivals)
    assert inherit([younger, elder], [whole]) == [(younger, whole)]
    assert whole.row["id"] == 1
    with collector.transaction() as connection:
        retire_event(connection, 3, 2, revision=1)
        retire_event(connection, 2, 1, revision=2)
    assert [(row.id, row.successor_id) for row in rows(collector, tables.retired_events)] == [(2, 1), (3, 1)]


def test_work_survives_a_crash_between_commit_and_revision(collector):
    collector.ingest(picks_from(SOURCE_KM, START_S))
    assert len(Collector.reopen(collector.engine).revise().changed) == 1


def test_network_of_three_makes_fixed_depth_events(catalogue):
    three = Collector(catalogue, LLAIMA, UNIFORM)
    told(three, picks_from((1, -2, -0.5), START_S, LLAIMA))
    (event,) = events(three)
    assert "fixed_depth" in event.flags and miss_km(event, (1, -2)) < 0.3


def test_pick_on_a_doubtful_clock_does_not_move_the_event(collector):
    picks = picks_from(SOURCE_KM, START_S)
    code, true = picks.pop()
    told(collector, [*picks, (code, pick(true.time_s + 0.25, clock_ok=False))])
    assert miss_km(events(collector)[0], SOURCE_KM) < 0.05


def test_faint_onsets_are_not_called_a_good_location(collector):
    faint = [
        (code, msgspec.structs.replace(each, snr=3.0, uncertainty_s=0.08))
        for code, each in picks_from(SOURCE_KM, START_S)
    ]
    told(collector, faint)
    assert [(event.quality, event.flags) for event in events(collector)] == [("poor", "vague")]


def test_analysts_decisions_outlast_late_picks(collector):
    picks = picks_from(SOURCE_KM, START_S + 5)
    told(collector, picks[:5])
    code, first = picks[0]
    with collector.transaction() as connection:
        connection.execute(update(tables.events).values(status="rejected", reviewed_label="EX", label="EX"))
        moved = update(tables.arrivals).where(tables.arrivals.c.station == code)
        connection.execute(moved.values(reviewed_time_s=first.time_s + 0.1))
    told(collector, picks[5:])
    assert [(each.id, each.status, each.label, each.station_count) for each in events(collector)] == [
        (1, "rejected", "EX", 6)
    ]
    assert {each.station: each.reviewed_time_s for each in rows(collector, tables.arrivals)}[
        code
    ] == first.time_s + 0.1
    assert miss_km(events(collector)[0], SOURCE_KM) > 0.05


def test_station_without_coordinates_is_named_and_kept(collector, caplog):
    told(collector, [*picks_from(SOURCE_KM, START_S), ("XX.LOST", pick(START_S + 1))])
    assert "XX.LOST has no coordinates" in caplog.text
    assert (events(collector)[0].station_count, len(rows(collector, reports.picks))) == (6, 7)


@pytest.mark.parametrize("order", [1, -1])
def test_an_episodes_end_wins_in_either_order(collector, order):
    for episode in [Episode(START_S, None, 5), Episode(START_S, START_S + 90, 7)][::order]:
        collector.ingest([("XX.MOT", episode)])
    with collector.engine.connect() as connection:
        assert connection.scalar(select(func.max(reports.episodes.c.end_s))) == START_S + 90


def test_network_that_shrinks_to_three_goes_on_locating(collector):
    three = Collector(collector.engine, LLAIMA, UNIFORM)
    assert len(told(three, picks_from((1, -2, -0.5), START_S, LLAIMA)).changed) == 1


def test_event_that_cannot_be_redone_holds_up_no_other(collector, caplog):
    told(collector, [(code.replace("XX", ""), each) for code, each in picks_from(SOURCE_KM, START_S + 5)])
    with collector.transaction() as connection:
        connection.execute(update(tables.events).values(status="confirmed"))
    namesake = Site("YY.MOT", SITES[0].latitude, SITES[0].longitude, 0)  # which one was ".MOT"?
    collector = Collector(collector.engine, [*SITES, namesake], UNIFORM)
    collector.touch(START_S + 5)
    revision = told(collector, picks_from(SOURCE_KM, START_S + 45))
    assert (revision.changed, revision.more) == ([2], False)
    assert [event.station_count for event in events(collector)] == [6, 6]
    assert "failed for event 1" in caplog.text


def test_emergent_signal_gives_way_to_its_event_in_a_backlog(collector):
    source = Source(START_S + 15, *to_degrees(*SOURCE_KM[:2]), SOURCE_KM[2], "LP", 2.0, 10, 0)
    traces = Simulation(channels=("EHZ",), rate_hz=50).record([source], 40, START_S)
    told(
        collector,
        [
            (each.station, pack_snippet(START_S, 50.0, ("EHZ",), each.samples[None] * 1.0, START_S + 16))
            for each in traces
        ],
    )
    assert [row.kind for row in rows(collector, windows)] == ["emergent"]
    collector.ingest(picks_from(SOURCE_KM, START_S + 15))
    while collector.revise(limit=1).more:
        pass
    assert (len(events(collector)), rows(collector, windows)) == (1, [])


def test_repick_on_the_same_sample_costs_no_other_event_its_pick(collector):
    code, first = (picks := picks_from(SOURCE_KM, START_S))[0]
    repick = {"phase": "P", "source": "repick", "uncertainty_s": 0.1, "residual_s": 0.0}
    with collector.transaction() as connection:
        insert_new(
            connection, tables.arrivals, [repick | {"station": code, "time_s": first.time_s, "event_id": 9}]
        )
    told(collector, picks)
    assert sum(each.event_id == 1 for each in rows(collector, tables.arrivals)) == 6
