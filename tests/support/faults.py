"""One simulated swarm through real processes, with or without kills and cuts."""

import random
import time
from collections import Counter
from dataclasses import dataclass
from itertools import cycle, takewhile

from fumarole._simulation import SITES, START_S, Simulation, schedule, write_stations, write_velocity
from tests.support.mosquitto import Mosquitto, wait_until
from tests.support.proxy import Link
from tests.support.rig import GrowingFile, Rig, events_of

QUIET_END_S = 200  # every detection is over before the data is
VICTIMS = ("station", "collector", "station", "link", "station", "broker")
TABLES = ("picks", "summaries", "snippets", "health")


@dataclass
class Outcome:
    reports: Counter  # of (table, station, time), for the picks and the summaries
    events: list
    faults: Counter

    def lost(self, undisturbed):
        return (undisturbed.reports - self.reports).total()

    def duplicated(self, undisturbed):
        """A detection that came again with a time ever so slightly different would show here."""
        return (self.reports - undisturbed.reports).total()


class Swarm:
    def __init__(self, folder, duration_s, every_s=20):
        self.folder, self.end_s = folder, START_S + duration_s + QUIET_END_S
        self.simulation = simulation = Simulation(SITES[:4], rate_hz=50, channels=("EHZ",))
        events = takewhile(lambda event: event.time_s < START_S + duration_s, schedule(every_s=every_s))
        self.traces = simulation.record(events, duration_s + QUIET_END_S)
        write_stations(folder / "stations.csv", simulation.sites)
        write_velocity(folder / "velocity.csv", simulation.velocity)

    def run(self, name, rounds=0, seed=0):
        with Rig(self.folder / name) as rig:
            trial = _Trial(self, rig, random.Random(seed))
            for index, victim in zip(range(rounds), cycle(VICTIMS), strict=False):
                trial.disturb(victim, (index + 1) / (rounds + 1))
            return trial.finish()


def outcome_of(rig, faults=None):
    rows = [
        (table, *row) for table in TABLES[:2] for row in rig.query(f"SELECT station, time_s FROM {table}")
    ]
    return Outcome(Counter(rows), events_of(rig.catalogue), faults)


class _Trial:
    def __init__(self, swarm, rig, rng):
        self._swarm, self._rig, self._rng, self._faults = swarm, rig, rng, Counter()
        self._broker = rig.enter_context(Mosquitto(rig.folder))
        self._link = rig.enter_context(Link(self._broker.port))
        self._collector = rig.collector(self._broker.settings, swarm.folder)
        self._files = {each.station: GrowingFile(rig.folder / each.station, [each]) for each in swarm.traces}
        ample = {"snippet_mb_per_day": 1000}
        self._agents = [
            rig.agent(code, self._link.settings, file.feed, delivery=ample)
            for code, file in self._files.items()
        ]
        self._processes = [*self._agents, self._collector]

    def disturb(self, victim, share):
        """Add data once all are running, and strike while it is on its way."""
        for process in self._processes:
            process.wait_ready()
        before, until_s = self._rig.count("picks"), self._grow(share)
        if victim == "station":  # anywhere from reading the new data to sending it
            time.sleep(self._rng.uniform(0.0, 0.6))
        else:
            wait_until(lambda: self._rig.count("picks") > before, "picks to flow", 300)
            time.sleep(self._rng.uniform(0.0, 0.05))
        self._faults["with_work_under_way"] += not self._reached(until_s)
        self._faults[victim] += 1
        self._strike(victim)

    def finish(self):
        self._grow(1.0)
        wait_until(self._settled, "the catalogue to settle", 500)
        assert {process.stop() for process in self._processes} == {0}
        return outcome_of(self._rig, self._faults)

    def _strike(self, victim):
        if victim == "link":
            self._link.cut()
            time.sleep(self._rng.uniform(0.2, 1.5))
            self._link.mend()
        else:
            others = {"broker": self._broker, "collector": self._collector}
            process = others.get(victim) or self._rng.choice(self._agents)
            process.kill()
            process.start()

    def _grow(self, share):
        until_s = START_S + share * (self._swarm.end_s - START_S) + 1
        for file in self._files.values():
            file.grow(until_s)
        return until_s

    def _reached(self, time_s):
        """Whether every station's last whole minute before this time is in the catalogue."""
        rows = self._rig.query("SELECT DISTINCT station FROM health WHERE time_s >= ?", time_s - 130)
        return len(rows) == len(self._agents)

    def _settled(self):
        for process in self._processes:
            process.wait_ready()
        if not self._reached(self._swarm.end_s):
            return False
        counts = [self._rig.count(table) for table in TABLES]
        time.sleep(4)
        unanswered = self._rig.query("SELECT 1 FROM snippet_requests WHERE tries_left > 7")
        busy = unanswered or self._rig.count("pending")
        return not busy and counts == [self._rig.count(table) for table in TABLES]
