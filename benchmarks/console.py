"""The console on a million events.

A SQLite catalogue gets a million made-up events over ten years, in 6 classes and 200 families, and a month
of health from 8 stations. A real `fumarole serve` process answers over loopback. Each figure is the median
of three requests, in wall-clock milliseconds at the client and in the server's CPU milliseconds. Of the list,
the first, the middle and the last page are asked for under each filter and order, and the slowest is given.
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import httpx
import numpy as np
import psutil
from sqlalchemy import insert

from fumarole._simulation import LABELS, START_S, SUMMIT
from fumarole_collector.catalogue.database import FILE_NAME, open_catalogue
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.catalogue.tables.reports import health
from fumarole_collector.collector import Collector
from fumarole_shared.messages import Health
from fumarole_shared.network import Site
from fumarole_shared.times import to_iso

EVENTS, YEARS, STATIONS, HEALTH_DAYS, PAGE = 1_000_000, 10, 8, 30, 50
END_S = START_S + YEARS * 365 * 86400
OVERVIEWS = {"a day": {"hours": 24}, "a week": {"hours": 168}, "a month": {"hours": 720}, "ten years": {}}
LISTS = {
    "newest first": {},
    "largest first": {"order": "largest"},
    "least certain first": {"order": "uncertain", "status": "automatic"},
    "one class": {"label": "LP"},
    "one family": {"family": "F7"},
    "five filters": {"label": "VT", "quality": "good", "status": "automatic", "min_magnitude": 0.2}
    | {"start": to_iso(START_S + 86400), "order": "uncertain"},
}


def event_columns(rng):
    time_s = np.sort(rng.uniform(START_S, END_S, EVENTS))
    label = rng.choice(LABELS, EVENTS, p=[0.4, 0.3, 0.2, 0.04, 0.03, 0.03])
    same = {"major_km": 0.8, "minor_km": 0.4, "azimuth_deg": 30.0, "depth_error_km": 1.0, "rms_s": 0.05}
    same |= {"gap_deg": 120.0, "flags": "", "evidence": "picks", "magnitude_type": "Md", "revision": 1}
    return {name: np.full(EVENTS, value) for name, value in same.items()} | {
        "time_s": time_s,
        "first_pick_s": time_s + 1,
        "latitude": rng.normal(SUMMIT[0], 0.01, EVENTS),
        "longitude": rng.normal(SUMMIT[1], 0.01, EVENTS),
        "depth_km": rng.uniform(-2, 6, EVENTS),
        "station_count": rng.integers(4, STATIONS + 1, EVENTS),
        "quality": rng.choice(["good", "fair", "poor"], EVENTS, p=[0.6, 0.3, 0.1]),
        "magnitude": rng.exponential(0.43, EVENTS),
        "label": label,
        "automatic_label": label,
        "label_probability": rng.uniform(0.3, 1, EVENTS),
        "family": np.array([None] * 400 + [f"F{n}" for n in range(200)])[rng.integers(0, 600, EVENTS)],
        "status": rng.choice(["automatic", "confirmed", "rejected"], EVENTS, p=[0.94, 0.05, 0.01]),
    }


def fill(path):
    rng, engine = np.random.default_rng(0), open_catalogue(path)
    places = rng.normal(SUMMIT[:2], 0.04, (STATIONS, 2)).tolist()
    sites = [Site(f"XX.S{n}", *place, 1500.0) for n, place in enumerate(places)]
    Collector(engine, sites)
    columns = event_columns(rng)
    statement = f"INSERT INTO events ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
    minute = {name: getattr(Health(0, 60.0, 20.0, (5.0,) * 7), name) for name in Health.__struct_fields__}
    with engine.begin() as connection:
        connection.exec_driver_sql("PRAGMA cache_size = -1000000")  # only to fill it sooner
        connection.exec_driver_sql(
            statement, list(zip(*(each.tolist() for each in columns.values()), strict=True))
        )
        for time_s in np.arange(END_S - HEALTH_DAYS * 86400, END_S, 60.0).reshape(HEALTH_DAYS, -1).tolist():
            rows = [minute | {"station": site.code, "time_s": each} for each in time_s for site in sites]
            connection.execute(insert(health), rows)
        assert connection.exec_driver_sql(f"SELECT count(*) FROM {events.name}").scalar() == EVENTS
    engine.dispose()


def timed(client, server, path, parameters):
    walls_ms, cpus_ms = [], []
    for _ in range(3):
        cpu_s, wall_s = sum(server.cpu_times()[:2]), time.perf_counter()
        client.get(path, params=parameters).raise_for_status().json()
        walls_ms.append(1000 * (time.perf_counter() - wall_s))
        cpus_ms.append(1000 * (sum(server.cpu_times()[:2]) - cpu_s))
    return {"wall_ms": round(median(walls_ms)), "server_cpu_ms": round(median(cpus_ms))}


def measure(client, server):
    rows = {
        f"overview of {name}": timed(client, server, "/internal/overview", each)
        for name, each in OVERVIEWS.items()
    }
    for name, wanted in LISTS.items():
        total = client.get("/api/v1/events", params=wanted).json()["total"]
        assert total > 2 * PAGE
        pages = [wanted | {"limit": PAGE, "offset": offset} for offset in (0, total // 2, total - PAGE)]
        times = [timed(client, server, "/api/v1/events", page) for page in pages]
        rows[f"list, {name}"] = {key: max(each[key] for each in times) for key in times[0]}
    return rows | {name: timed(client, server, f"/internal/{name}", {}) for name in ("stations", "families")}


def run(folder):
    command = [sys.executable, "-m", "fumarole", "serve", folder, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = re.search(r"http://\S+", server.stdout.readline())[0]
            with httpx.Client(base_url=url, timeout=120, trust_env=False) as client:
                rows = measure(client, psutil.Process(server.pid))
        finally:
            server.terminate()
    slowest = {
        f"slowest_{kind}_{key}": max(row[key] for name, row in rows.items() if name.startswith(kind))
        for kind in ("overview", "list")
        for key in ("wall_ms", "server_cpu_ms")
    }
    return {"events": EVENTS, **slowest, "pages": rows}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        fill(Path(folder) / FILE_NAME)
        print(json.dumps(run(folder)))
