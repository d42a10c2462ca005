"""ML from station to catalogue, on simulated VT events of known amplitude.

The counts are taken as those of 1 Hz geophones. The true ML is from the record without its noise: ObsPy
removes the response and draws the Wood-Anderson trace, and Hutton and Boore's (1987) curve is read at the
true distance. Fumarole gets the noisy record, and finds the events, their places and their sizes by itself.
"""

import json
import math
from dataclasses import replace
from itertools import groupby

import numpy as np
from obspy.signal.invsim import simulate_seismometer
from sqlalchemy import select

from fumarole._simulation import SITES, START_S, Simulation, random_event
from fumarole_collector.catalogue.database import open_catalogue
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.collector import Collector
from fumarole_edge.recording import run_recording
from fumarole_edge.station import Station
from fumarole_shared.signal.response import Response

EVENTS = 8
GEOPHONE = {"poles": [-4.44 + 4.44j, -4.44 - 4.44j], "zeros": [0j, 0j], "gain": 1, "sensitivity": 4e8}
WOOD_ANDERSON = {"poles": [-5.498 + 5.609j, -5.498 - 5.609j], "zeros": [0j], "gain": 1, "sensitivity": 2080}
SIMULATION = Simulation()


def true_ml(event):
    sizes = []
    for site in SITES:
        _, *horizontals = replace(SIMULATION, sites=(site,), noise_counts=0).record_event(event)
        drawn = [
            simulate_seismometer(each.samples * 1.0, each.rate_hz, GEOPHONE, WOOD_ANDERSON)
            for each in horizontals
        ]
        away_km = (SIMULATION.arrival_s(event, site) - event.time_s) * SIMULATION.vp_km_s
        log_mm = np.mean([math.log10(1000 * np.abs(each).max()) for each in drawn])
        sizes.append(log_mm + 1.11 * math.log10(away_km / 100) + 0.00189 * (away_km - 100) + 3)
    return float(np.median(sizes))


def measured_ml(event):
    poles, zeros = (tuple((each.real, each.imag) for each in GEOPHONE[key]) for key in ("poles", "zeros"))
    responses = [
        Response(site.code, channel, GEOPHONE["sensitivity"], poles, zeros)
        for site in SITES
        for channel in SIMULATION.channels
    ]
    collector = Collector(open_catalogue("sqlite://"), SITES, SIMULATION.velocity, responses=responses)
    for code, traces in groupby(SIMULATION.record_event(event), lambda trace: trace.station):
        collector.ingest((code, each) for each in run_recording(Station(code), list(traces)))
    collector.revise()
    with collector.engine.connect() as connection:
        return connection.scalar(select(events.c.magnitude).where(events.c.magnitude_type == "ML"))


def main():
    rng = np.random.default_rng(0)
    truth = [replace(random_event(rng, "VT", START_S), magnitude=size) for size in np.linspace(1, 3, EVENTS)]
    errors = [abs(found - true_ml(event)) for event in truth if (found := measured_ml(event)) is not None]
    sizes = {"median_ml_error": round(float(np.median(errors)), 3), "worst_ml_error": round(max(errors), 3)}
    print(json.dumps({"events": EVENTS, "with_ml": len(errors)} | sizes))


if __name__ == "__main__":
    main()
