"""A real `fumarole collector` on SQLite behind Mosquitto, with 200 simulated stations within 15 km.

Delay: for three minutes of real time, ten events a minute, which every station picks, each pick sent one
second after its true arrival, with summaries, and each station's health and status once a minute. It runs
from the sending of an event's fourth pick, the one that allows a location, until the catalogue holds that
event.

Throughput: five more such minutes as fast as they are acknowledged, one message a batch as in live operation,
while the collector also locates. It is given by the clock, and by the collector's CPU time until every event
is located too.
"""

import json
import math
import tempfile
import time
from collections import deque
from pathlib import Path

import _root  # noqa: F401
import numpy as np
import psutil

from fumarole._simulation import Simulation, random_event, to_degrees, write_stations, write_velocity
from fumarole_shared import topics, wire
from fumarole_shared.messages import Health, Pick, Status, Summary
from fumarole_shared.mqtt import Connection
from fumarole_shared.network import Site
from tests.support.mosquitto import Mosquitto, wait_until
from tests.support.rig import Rig

STATIONS, RADIUS_KM, EVERY_S = 200, 15.0, 6.0
PACED_S, FLOOD_S = 180, 300
UNACKNOWLEDGED = 800  # four for each station
SAME_EVENT_S = 2.5
NEAR = "SELECT 1 FROM events WHERE time_s BETWEEN ? AND ?"


def network(rng):
    sites = []
    for index in range(STATIONS):
        out_km, angle = RADIUS_KM * math.sqrt(rng.uniform()), rng.uniform(0, 2 * math.pi)
        place = to_degrees(out_km * math.sin(angle), out_km * math.cos(angle))
        sites.append(Site(f"XX.S{index:03}", *place, 1000 + 2100 * math.exp(-out_km / 4)))
    return Simulation(tuple(sites))


def traffic(simulation, rng, start_s, duration_s):
    """When each payload is due, in order; and each event's time, with that of its fourth pick."""
    due, deciding = [], []
    for origin_s in np.arange(start_s, start_s + duration_s, EVERY_S).tolist():
        event = random_event(rng, "VT", origin_s)
        onsets_s = [simulation.arrival_s(event, site) + rng.normal(0, 0.03) for site in simulation.sites]
        deciding.append((origin_s, sorted(onsets_s)[3] + 1))
        for site, onset_s in zip(simulation.sites, onsets_s, strict=True):
            due.append((onset_s + 1, site, Pick(onset_s, "P", 0.03, 20.0, onset_s)))
            due.append((onset_s + 6, site, Summary(onset_s, 5.0, 900.0, 20.0, 0.1, "VT")))
    for site in simulation.sites:
        for time_s in np.arange(start_s + rng.uniform(0, 60), start_s + duration_s, 60).tolist():
            due += [(time_s, site, Health(time_s - 60, 60.0, 15.0)), (time_s, site, Status(time_s, 0.2))]
    payloads = [
        (due_s, topics.up(site.code, topics.DATA), wire.encode_batch([wire.encode_message(message)]))
        for due_s, site, message in due
    ]
    return deque(sorted(payloads)), deciding


def delays(rig, stations, payloads, deciding):
    sent_s, located_s, end_s = {}, {}, payloads[-1][0] + 10
    while time.time() < end_s and (payloads or len(located_s) < len(deciding)):
        while payloads and payloads[0][0] <= time.time():
            due_s, topic, payload = payloads.popleft()
            stations.publish(topic, payload)
            sent_s[due_s] = time.time()
        for origin_s, due_s in deciding:
            if (
                due_s in sent_s
                and origin_s not in located_s
                and rig.query(NEAR, origin_s - SAME_EVENT_S, origin_s + SAME_EVENT_S)
            ):
                located_s[origin_s] = time.time()
        stations.receive()
        time.sleep(0.02)
    found = [located_s.get(origin_s, end_s) - sent_s[due_s] for origin_s, due_s in deciding]
    return {
        "events": len(deciding),
        "events_located": len(located_s),
        "events_in_catalogue": rig.count("events"),
        "delay_median_s": round(float(np.median(found)), 2),
        "delay_p95_s": round(float(np.percentile(found, 95)), 2),
    }


def throughput(rig, collector, stations, payloads):
    process = psutil.Process(collector.popen.pid)
    total, waiting, started_s, cpu_s = len(payloads), set(), time.monotonic(), sum(process.cpu_times()[:2])
    while payloads or waiting:
        while payloads and len(waiting) < UNACKNOWLEDGED:
            _, topic, payload = payloads.popleft()
            stations.publish(topic, payload)
            waiting.add(wire.receipt(payload))
        acks = stations.receive(120)
        assert acks, "no acknowledgement came"
        waiting.difference_update(each for _, ack in acks for each in wire.decode_ack(ack))
    committed_s = time.monotonic() - started_s
    wait_until(lambda: not rig.count("pending"), "the revisions", 300)
    return {
        "messages": total,
        "messages_per_s": round(total / committed_s),
        "messages_per_cpu_s_with_all_locating": round(total / (sum(process.cpu_times()[:2]) - cpu_s)),
    }


def main():
    rng = np.random.default_rng(0)
    simulation = network(rng)
    with tempfile.TemporaryDirectory() as name, Rig(Path(name)) as rig:
        write_stations(rig.folder / "stations.csv", simulation.sites)
        write_velocity(rig.folder / "velocity.csv", simulation.velocity)
        broker = rig.enter_context(Mosquitto(rig.folder)).settings
        stations = rig.enter_context(
            Connection(broker, [f"{topics.ROOT}/down/+/{topics.ACK}", topics.LISTENING])
        )
        stations.require()
        collector = rig.collector(broker, rig.folder)
        assert stations.receive(300), "the collector did not start"
        collector.wait_ready()
        result = delays(rig, stations, *traffic(simulation, rng, time.time() + 2, PACED_S))
        wait_until(lambda: not rig.count("pending"), "the revisions")
        result |= throughput(rig, collector, stations, traffic(simulation, rng, time.time() + 60, FLOOD_S)[0])
    print(json.dumps({"stations": STATIONS} | result))


if __name__ == "__main__":
    main()
