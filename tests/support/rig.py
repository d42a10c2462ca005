"""Agents and a collector as real processes, and the means to feed them and to read what they made."""

import os
import sqlite3
import subprocess
import sys
from collections import deque
from contextlib import ExitStack, closing

import tomli_w

from fumarole_edge.feeds.miniseed import decode_record, encode_records
from fumarole_edge.recording import run_recording
from fumarole_edge.station import Station
from fumarole_shared.messages import Health, Snippet

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
EVENT_COLUMNS = (
    "round(time_s, 3), round(latitude, 5), round(longitude, 5), round(depth_km, 3), label, quality"
)


class Process:
    """`fumarole COMMAND CONFIG`, which can be killed and started again."""

    def __init__(self, command, path, config, **environment):
        path.write_text(tomli_w.dumps(config))
        self.log = path.with_suffix(".log")
        self._arguments = [sys.executable, "-m", "fumarole", command, path]
        self._environment = os.environ | ONE_THREAD | environment
        self.start()

    def start(self):
        with self.log.open("ab") as log:
            self.popen = subprocess.Popen(self._arguments, stdout=log, stderr=log, env=self._environment)

    def kill(self):
        self.popen.kill()
        self.popen.wait()

    def stop(self):
        self.popen.terminate()
        return self.popen.wait(120)

    def check(self):
        assert self.popen.poll() is None, self.log.read_text()


class Rig(ExitStack):
    def __init__(self, folder):
        super().__init__()
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.catalogue = folder, folder / "catalogue.sqlite"

    def agent(self, code, broker, feed, environment=None, **sections):
        config = {"station": code, "state_dir": f"state{code}", "feed": feed, "broker": {"url": broker.url}}
        return self._own(
            Process("edge", self.folder / f"agent{code}.toml", config | sections, **environment or {})
        )

    def collector(self, broker, network, **sections):
        """`network` is a folder with stations.csv and velocity.csv."""
        config = {name: str(network / f"{name}.csv") for name in ("stations", "velocity")}
        config |= {"broker": {"url": broker.url}, "console": {"port": 0}}
        return self._own(Process("collector", self.folder / "observatory.toml", config | sections))

    def query(self, sql, *values):
        """No rows while the catalogue is being made."""
        return query(self.catalogue, sql, *values)

    def count(self, table):
        return sum(count for (count,) in self.query(f"SELECT count(*) FROM {table}"))

    def _own(self, process):
        self.callback(process.kill)
        return process


class GrowingFile:
    """A digitizer's archive: one station's records, written as their last sample comes."""

    def __init__(self, folder, traces):
        folder.mkdir(parents=True)
        self.feed, self._path = {"path": str(folder)}, folder / "data.mseed"
        records = [(decode_record(data).end_s, data) for trace in traces for data in encode_records(trace)]
        self._records = deque(sorted(records))

    def grow(self, until_s):
        with self._path.open("ab") as file:
            while self._records and self._records[0][0] <= until_s:
                file.write(self._records.popleft()[1])


def query(path, sql, *values):
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True, timeout=30)) as database:
            return database.execute(sql, values).fetchall()
    except sqlite3.OperationalError as error:
        if "no such table" in str(error) or not path.exists():
            return []
        raise


def events_of(path):
    """What must not depend on how the messages came: each event, less its ID, with its arrivals."""
    arrivals = {}
    for event_id, *arrival in query(path, "SELECT event_id, station, time_s, phase FROM arrivals"):
        arrivals.setdefault(event_id, set()).add(tuple(arrival))
    rows = query(path, f"SELECT id, {EVENT_COLUMNS}, round(magnitude, 2) FROM events ORDER BY time_s")
    return [(*row, frozenset(arrivals.get(event_id, ()))) for event_id, *row in rows]


def detected(traces, code, skip=(Health, Snippet)):
    """What the core alone makes of one station's traces."""
    own = [trace for trace in traces if trace.station == code]
    return [message for message in run_recording(Station(code), own) if not isinstance(message, skip)]
