"""Simulated records, taken through real stations into a collector."""

from itertools import groupby

from sqlalchemy import select

from fumarole._simulation import distance_km
from fumarole_collector.catalogue.database import open_catalogue
from fumarole_collector.collector import Collector
from fumarole_edge.recording import run_recording
from fumarole_edge.station import Station


def reports(traces, **options):
    """(station, message) for all that the stations send."""
    return [
        (code, message)
        for code, own in groupby(traces, lambda trace: trace.station)
        for message in run_recording(Station(code, **options), list(own))
    ]


def collect(simulation, batch, engine=None, **options):
    collector = Collector(
        engine or open_catalogue("sqlite://"), simulation.sites, simulation.velocity, **options
    )
    collector.ingest(batch)
    return collector, collector.revise()


def rows(collector, table):
    with collector.engine.connect() as connection:
        return connection.execute(select(table).order_by(*table.primary_key)).all()


def error_km(found, event):
    return distance_km((float(found.latitude), float(found.longitude)), (event.latitude, event.longitude))
