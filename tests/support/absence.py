"""The collector is away and comes back; then one station is. Real outboxes, Mosquitto and collector."""

import time

import numpy as np

from fumarole._simulation import SITES, START_S, Simulation, random_event, write_stations, write_velocity
from fumarole_edge.delivery.uplink import Uplink
from fumarole_shared.messages import Health, Pick, Status, Summary
from tests.support.mosquitto import Mosquitto, wait_until
from tests.support.rig import Rig

SIMULATION = Simulation(SITES[:5])
*STAYING, AWAY = SIMULATION.sites
TABLES = ("picks", "summaries", "health", "statuses")


def detections(site, events):
    """As the station would report them, at the true arrival times."""
    times_s = [round(SIMULATION.arrival_s(event, site), 2) for event in events]
    picks = [Pick(time_s, "P", 0.03, 20.0, time_s) for time_s in times_s]
    return picks + [Summary(time_s, 12.0, 900.0, 20.0, 0.1, "VT") for time_s in times_s]


def routine(duration_s):
    minutes_s = np.arange(START_S, START_S + duration_s, 60).tolist()
    return [each for time_s in minutes_s for each in (Health(time_s, 60.0, 15.0), Status(time_s, 0.2))]


def come_back(folder, event_count, away_s):
    rng = np.random.default_rng(0)
    events = [random_event(rng, "VT", START_S + away_s * (n + 0.5) / event_count) for n in range(event_count)]
    with Rig(folder) as rig:
        write_stations(folder / "stations.csv", SIMULATION.sites)
        write_velocity(folder / "velocity.csv", SIMULATION.velocity)
        broker = rig.enter_context(Mosquitto(folder)).settings
        return _collector_away(rig, broker, events) | _station_away(rig, broker, events, away_s)


def _collector_away(rig, broker, events):
    uplinks = [rig.enter_context(Uplink(site.code, broker, rig.folder / site.code)) for site in STAYING]
    for site, uplink in zip(STAYING, uplinks, strict=True):
        uplink.connection.require(120)
        uplink.put(detections(site, events))
        uplink.pump()  # the broker takes a window of them, and has nobody to give it to
    waiting = sum(uplink.outbox.count for uplink in uplinks)
    rig.collector(broker, rig.folder).wait_ready()
    seconds = _drain(rig, uplinks)
    arrived = sum(map(rig.count, TABLES))
    return {"collector away": {"waiting": waiting, "arrived": arrived, "seconds_to_catch_up": seconds}}


def _station_away(rig, broker, events, away_s):
    before, known = sum(map(rig.count, TABLES)), set(rig.query("SELECT id FROM events"))
    uplink = rig.enter_context(Uplink(AWAY.code, broker, rig.folder / AWAY.code))
    uplink.put(detections(AWAY, events) + routine(away_s))
    waiting, seconds = uplink.outbox.count, _drain(rig, [uplink])
    arrived = sum(map(rig.count, TABLES)) - before
    joined = set(rig.query("SELECT event_id FROM arrivals WHERE station = ?", AWAY.code))
    return {
        "station away": {"waiting": waiting, "arrived": arrived, "seconds_to_catch_up": seconds},
        "events_simulated": len(events),
        "events_before_the_return": len(known),
        "of_those_joined_by_a_late_pick": len(known & joined),
        "events_after_the_return": rig.count("events"),
    }


def _drain(rig, uplinks):
    started_s = time.monotonic()

    def drained():
        for uplink in uplinks:
            uplink.pump()
        return not any(uplink.outbox.count for uplink in uplinks) and not rig.count("pending")

    wait_until(drained, "the backlog", 500)
    return round(time.monotonic() - started_s)
