"""A simulated swarm as the stations report it, and a console to look at it with."""

from contextlib import contextmanager
from functools import cache
from itertools import islice

import httpx

from fumarole._simulation import START_S, Simulation, schedule
from fumarole_collector.collector import Collector
from fumarole_collector.console.server import running_console
from fumarole_collector.console.settings import ConsoleSettings
from fumarole_edge.recording import run_recording
from fumarole_edge.station import Station

SIMULATION = Simulation(channels=("EHZ",))
CODES = [site.code for site in SIMULATION.sites]
EVENTS = list(islice(schedule(start_s=START_S + 30, labels=("VT", "HB")), 6))
END_S = START_S + 300
# Markup, quotes, a formula, SQL, and a name that every JavaScript object has.
AWKWARD = ("<script>alert(1)</script>", "\"'><img src=x onerror=alert(1)>", "=1+1", "'; DROP TABLE events;--")
AWKWARD += ("__proto__",)


def reports(events, duration_s, start_s=START_S):
    traces = SIMULATION.record(events, duration_s, start_s)
    return [
        (code, message)
        for code in CODES
        for message in run_recording(Station(code), [each for each in traces if each.station == code])
    ]


@cache
def usual_reports():
    return reports(EVENTS, END_S - START_S)


def collector_of(engine, messages=None):
    collector = Collector(engine, SIMULATION.sites, SIMULATION.velocity)
    collector.ingest(usual_reports() if messages is None else messages)
    collector.revise()
    return collector


@contextmanager
def serving(collector, live=False, problems=list, **settings):
    """Yields a client whose `url` is the console's."""
    with (
        running_console(collector, ConsoleSettings(port=0, **settings), live=live, problems=problems) as url,
        client_of(url) as client,
    ):
        yield client


def client_of(url):
    client = httpx.Client(base_url=url, timeout=120, trust_env=False)
    client.url = url
    return client


def get(client, path, **parameters):
    return client.get(path, params=parameters).raise_for_status().json()


def review(client, event_id, **decision):
    return client.post(f"/api/v1/events/{event_id}/reviews", json=decision).raise_for_status().json()
