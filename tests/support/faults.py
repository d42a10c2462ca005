"""One simulated swarm through real processes, with or without kills and cuts."""

import random
import time
from collections import Counter
from dataclasses import dataclass, field
from itertools import cycle, takewhile

from fumarole._simulation import SITES, START_S, Simulation, schedule, write_stations, write_velocity
from tests.support.mosquitto import Mosquitto, wait_until
from tests.support.proxy import Link
from tests.support.rig import GrowingFile, Rig, events_of

QUIET_END_S = 200  # every detection is over before the data is


@dataclass
class Outcome:
    reports: dict  # the times of the picks and the summaries, by table and station
    events: list
    faults: Counter = field(default_factory=Counter)


class Swarm:
    def __init__(self, folder, duration_s, every_s=20):
        self.folder, self.end_s = folder, START_S + duration_s + QUIET_END_S
        self.simulation = Simulation(SITES[:4], rate_hz=50, channels=("EHZ",))
        events = takewhile(lambda event: event.time_s < START_S + duration_s, schedule(every_s=every_s))
        self.traces = self.simulation.record(events, duration_s + QUIET_END_S)
        write_stations(folder / "stations.csv", self.simulation.sites)
        write_velocity(folder / "velocity.csv", self.simulation.velocity)

    def run(self, name, rounds=0, pause_s=1.0, seed=0):
        """Each round adds a share of the data, waits a random time, and then kills or cuts something."""
        with Rig(self.folder / name) as rig:
            broker = rig.enter_context(Mosquitto(rig.folder))
            link = rig.enter_context(Link(broker.port))
            collector = rig.collector(broker.settings, self.folder)
            files = {each.station: GrowingFile(rig.folder / each.station, [each]) for each in self.traces}
            ample = {"snippet_mb_per_day": 1000}
            agents = [
                rig.agent(code, link.settings, file.feed, delivery=ample) for code, file in files.items()
            ]
            rng, faults = random.Random(seed), Counter()
            for index, kind in zip(range(rounds), cycle(VICTIMS), strict=False):
                self._grow(files, (index + 1) / (rounds + 1))
                if kind == "collector":  # it is slow to start, and must be caught at work
                    _wait_for_progress(rig, [collector, *agents])
                time.sleep(rng.uniform(0, 2 * pause_s))
                victim = {"station": rng.choice(agents), "broker": broker, "collector": collector}.get(kind)
                _strike(victim, link, rng)
                faults[kind] += 1
            self._grow(files, 1.0)
            self._settle(rig, [collector, *agents])
            assert [process.stop() for process in (*agents, collector)] == [0] * (len(agents) + 1)
            return Outcome(_reports(rig), events_of(rig.catalogue), faults)

    def _grow(self, files, share):
        for file in files.values():
            file.grow(START_S + share * (self.end_s - START_S) + 1)

    def _settle(self, rig, processes):
        """Until each station's last minute is in, and nothing more comes."""

        def settled():
            for process in processes:
                process.check()
            state = [rig.count(table) for table in ("picks", "summaries", "snippets", "health")]
            last = rig.query("SELECT DISTINCT station FROM health WHERE time_s >= ?", self.end_s - 130)
            asking = rig.query("SELECT 1 FROM snippet_requests WHERE tries_left > 5 LIMIT 1")
            time.sleep(3)
            still = state == [rig.count(table) for table in ("picks", "summaries", "snippets", "health")]
            return still and len(last) == len(self.traces) and not asking and not rig.count("pending")

        wait_until(settled, "the catalogue to settle", 500)


VICTIMS = ("station", "broker", "station", "link", "station", "collector")


def _strike(victim, link, rng):
    if victim:
        victim.kill()
        victim.start()
    else:
        link.cut()
        time.sleep(rng.uniform(0.2, 1.0))
        link.mend()


def _wait_for_progress(rig, processes):
    before = rig.count("health")
    deadline_s = time.monotonic() + 15
    wait_until(lambda: rig.count("health") > before or time.monotonic() > deadline_s)
    for process in processes:
        process.check()


def _reports(rig):
    found = {}
    for table in ("picks", "summaries"):
        for station, time_s in rig.query(f"SELECT station, time_s FROM {table}"):
            found.setdefault((table, station), []).append(time_s)
    return found


def compare(expected, found):
    """How many reports are missing, and how many are there in excess. Times must agree exactly."""
    lost = extra = 0
    for key in expected.reports.keys() | found.reports.keys():
        ours, theirs = Counter(expected.reports.get(key, ())), Counter(found.reports.get(key, ()))
        lost, extra = lost + (ours - theirs).total(), extra + (theirs - ours).total()
    return lost, extra
