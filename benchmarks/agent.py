"""A real `fumarole edge` process, measured from outside, with its outbox, raw ring and MQTT link.

It gets a simulated hour (an event every 40 s) of three components at 100 Hz as a Raspberry Shake's 25-sample
datagrams, as fast as it takes them, on one thread. Speed is data time over the process's CPU time after
start-up. The model is the default int8 classifier, trained here on simulated events; the templates are
made-up ones of 8 s. The top-level figures are with the model. Then that agent gets 90 s at the true pace,
where waking up for each datagram costs more: this gives its share of a core, and the delay from an onset to
its pick at the broker.
"""

import json
import socket
import statistics
import tempfile
import time
from pathlib import Path

import _root  # noqa: F401
import numpy as np
import psutil

from fumarole._broker import LOOPBACK, embedded_broker, free_port
from fumarole._play.udp import format_datagram
from fumarole._simulation import LABELS, SITES, START_S, Simulation, random_event, schedule
from fumarole_edge.matching.capacity import random_templates
from fumarole_edge.recording import interleave
from fumarole_edge.updates.store import Store
from fumarole_shared.bundle import Bundle
from fumarole_shared.messages import Pick
from fumarole_trainer.classifiers.training import bundle_from_recordings
from tests.support.mosquitto import wait_until
from tests.support.rig import Rig
from tests.support.simulated_time import StandIn

SIMULATION = Simulation(SITES[:1])
CODE = SITES[0].code
START_UP_S, HOUR_S, PACED_S = 120, 3600, 90
BURST = 120  # datagrams; they fit in any socket's buffer


def datagrams(duration_s, start_s, every_s):
    traces = SIMULATION.record(schedule(start_s=start_s + 10, every_s=every_s), duration_s, start_s)
    return [(packet.end_s, format_datagram(packet)) for packet in interleave(traces, 0.25)]


def train_model():
    rng = np.random.default_rng(0)
    events = [random_event(rng, label, START_S + 3600 * index) for index, label in enumerate(LABELS * 8)]
    return bundle_from_recordings([(each.label, SIMULATION.record_event(each)) for each in events], "default")


class Subject:
    def __init__(self, rig, broker, bundle):
        if bundle:
            Store(rig.folder / f"state{CODE}" / "bundles").install(bundle)
        self._port = free_port()
        self.agent = rig.agent(CODE, broker, {"url": f"udp://{LOOPBACK}:{self._port}", "rate_hz": 100})
        self.socket = rig.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self.socket.connect((LOOPBACK, self._port))
        self.agent.wait_ready()

    def cpu_s(self):
        return sum(psutil.Process(self.agent.popen.pid).cpu_times()[:2])

    def peak_rss_mib(self):
        status = Path(f"/proc/{self.agent.popen.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 1024

    def flood(self, some):
        for first in range(0, len(some), BURST):
            for _, datagram in some[first : first + BURST]:
                self.socket.send(datagram)
            while self._unread_bytes():
                time.sleep(0.002)
        time.sleep(2.5)  # the last messages are saved and sent

    def _unread_bytes(self):
        rows = map(str.split, Path("/proc/net/udp").read_text().splitlines())
        row = next(row for row in rows if row[1].endswith(f":{self._port:04X}"))
        assert row[-1] == "0", "datagrams were dropped"
        return int(row[4].partition(":")[2], 16)


def flat_out(folder, broker, bundle, hour):
    with Rig(folder) as rig, StandIn(broker) as collector:
        subject = Subject(rig, broker, bundle)
        subject.flood(hour[: 12 * START_UP_S])
        before_s = subject.cpu_s()
        subject.flood(hour[12 * START_UP_S :])
        wait_until(lambda: collector.counts["Health"] >= HOUR_S // 60, "the hour's messages")
        return {
            "times_real_time": round(HOUR_S / (subject.cpu_s() - before_s)),
            "peak_rss_mib": round(subject.peak_rss_mib(), 1),
            "detections": collector.counts["Summary"],
            "classified": collector.counts["Classification"],
        }


def true_pace(folder, broker, bundle):
    with Rig(folder) as rig, StandIn(broker) as collector:
        subject, delays_s = Subject(rig, broker, bundle), []

        def note_delay(message):
            if isinstance(message, Pick) and message.phase == "P":
                delays_s.append(time.time() - message.time_s)

        collector.watch, before_s = note_delay, subject.cpu_s()
        for due_s, datagram in datagrams(PACED_S, round(time.time()) + 1, every_s=12):
            time.sleep(max(0.0, due_s - time.time()))
            subject.socket.send(datagram)
        return {
            "percent_of_a_core_at_true_pace": round(100 * (subject.cpu_s() - before_s) / PACED_S, 2),
            "picks_timed": len(delays_s),
            "pick_delay_median_s": round(statistics.median(delays_s), 2),
            "pick_delay_max_s": round(max(delays_s), 2),
        }


def main():
    model, templates = train_model(), random_templates(CODE, 100)
    bundles = {
        "plain": None,
        "model": model,
        "100 templates": Bundle({"templates": templates}),
        "model and 100 templates": model.with_part("templates", templates),
    }
    hour = datagrams(START_UP_S + HOUR_S, START_S, every_s=40)
    with tempfile.TemporaryDirectory() as name, embedded_broker() as broker:
        agents = {what: flat_out(Path(name, what), broker, bundle, hour) for what, bundle in bundles.items()}
        paced = true_pace(Path(name, "paced"), broker, model)
    headline = {key: agents["model"][key] for key in ("times_real_time", "peak_rss_mib")}
    print(json.dumps(headline | paced | {"agents": agents}))


if __name__ == "__main__":
    main()
