"""Agents and a collector as real processes, and the means to feed them and to read what they made."""

import os
import secrets
import socket
import sqlite3
import subprocess
import sys
from collections import deque
from contextlib import ExitStack, closing, suppress

import tomli_w

from fumarole_edge.feeds.miniseed import decode_record
from fumarole_edge.recording import interleave
from fumarole_edge.sensor import choose_sensor
from fumarole_edge.station import Station
from fumarole_shared.files.mseed import encode_records
from tests.support.mosquitto import wait_until

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
EVENT_COLUMNS = (
    "round(time_s, 3), round(latitude, 5), round(longitude, 5), round(depth_km, 3), label, quality"
)


class Process:
    """`fumarole COMMAND CONFIG` under a stand-in for systemd, which can kill it and start it again."""

    def __init__(self, command, path, config):
        path.write_text(tomli_w.dumps(config))
        self.log = path.with_suffix(".log")
        self._arguments = [sys.executable, "-m", "fumarole", command, path]
        self.start()

    def start(self):
        self._notices, name = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM), secrets.token_hex(8)
        self._notices.bind(f"\0{name}")
        self._notices.setblocking(False)
        self._heard = set()
        environment = os.environ | ONE_THREAD | {"NOTIFY_SOCKET": f"@{name}"}
        with self.log.open("ab") as log:
            self.popen = subprocess.Popen(self._arguments, stdout=log, stderr=log, env=environment)

    def said(self, notice):
        self.check()
        with suppress(BlockingIOError):
            while True:
                self._heard.add(self._notices.recv(64))
        return notice in self._heard

    def wait_ready(self):
        wait_until(lambda: self.said(b"READY=1"), f"{self.log.stem} to start", 300)
        return self

    def kill(self):
        self.popen.kill()
        self.popen.wait()
        self._notices.close()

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

    def agent(self, code, broker, feed, **sections):
        config = {"station": code, "state_dir": f"state{code}", "feed": feed, "broker": {"url": broker.url}}
        return self._own(Process("edge", self.folder / f"agent{code}.toml", config | sections))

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


def detected(traces, code):
    """What the core alone has sent of one station's traces when they stop."""
    own, station = [trace for trace in traces if trace.station == code], Station(code)
    station.attach(choose_sensor({trace.channel: trace.rate_hz for trace in own}))
    return [message for packet in interleave(own, 10.0) for message in station.feed(packet)]
