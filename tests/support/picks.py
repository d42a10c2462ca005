"""Arrival times with known answers: straight rays in uniform ground, on a cone."""

import numpy as np

from fumarole._simulation import SITES, to_km
from fumarole_collector.location.solution import Arrival
from fumarole_shared.messages import Pick
from fumarole_shared.network import VelocityModel

VP_KM_S, VP_OVER_VS = 4.0, 1.75
UNIFORM = VelocityModel((0.0,), (VP_KM_S,), (VP_KM_S / VP_OVER_VS,))


def travel_s(source_km, site, phase="P"):
    end_km = (*to_km(site.latitude, site.longitude), -site.elevation_m / 1000)
    return (
        float(np.linalg.norm(np.subtract(source_km, end_km))) / VP_KM_S * (VP_OVER_VS if phase == "S" else 1)
    )


def arrivals_from(source_km, time_s=0.0, sites=SITES, phases="P"):
    return [
        Arrival(site.code, phase, time_s + travel_s(source_km, site, phase), 0.02)
        for site in sites
        for phase in phases
    ]


def pick(time_s, snr=20.0, phase="P", **more):
    return Pick(round(time_s, 4), phase, 0.02, snr, round(time_s, 4), **more)


def picks_from(source_km, time_s, sites=SITES):
    return [(site.code, pick(time_s + travel_s(source_km, site))) for site in sites]


def miss_km(solution, source_km):
    return float(np.hypot(*np.subtract(to_km(solution.latitude, solution.longitude), source_km[:2])))
