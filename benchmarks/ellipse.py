"""How often the 90% ellipse holds the true epicentre.

Simulated: 600 sources all over a cone with six stations, from just under the ground to 6 km below sea
level, picked on five or six of them, with S on a third. Each event's true ground is slower or faster than
the locator's by 3% (one deviation) as a whole and by 1.5% more on each path; each pick is off by its stated
uncertainty, and by 0.04 s more for the ground under the station. These are the errors that the defaults
assume. The other rows halve and double the velocity errors, to show what a model that is better or worse
than assumed does to the share.
"""

import json

import _root  # noqa: F401
import numpy as np
from pyproj import Geod

from fumarole._simulation import SITES, random_event, to_km
from fumarole_collector.location.locator import Locator
from fumarole_collector.location.solution import Arrival
from tests.support.picks import UNIFORM, travel_s

EVENTS = 600


def noisy_arrivals(rng, source_km, velocity_error):
    arrivals, whole = [], rng.normal(1, velocity_error)
    for index in rng.permutation(len(SITES))[: rng.integers(5, 7)]:
        for phase in "PS" if rng.random() < 1 / 3 else "P":
            uncertainty_s = rng.uniform(0.02, 0.08) * (2 if phase == "S" else 1)
            time_s = travel_s(source_km, SITES[index], phase) * whole * rng.normal(1, velocity_error / 2)
            time_s += rng.normal(0, np.hypot(uncertainty_s, 0.04))
            arrivals.append(Arrival(SITES[index].code, phase, time_s, uncertainty_s))
    return arrivals


def coverage(velocity_error, events=EVENTS):
    rng, locator, inside, misses_km = np.random.default_rng(0), Locator(SITES, UNIFORM), [], []
    for _ in range(events):
        event = random_event(rng, rng.choice(["VT", "LP"]), 0, radius_km=7)
        source_km = (*to_km(event.latitude, event.longitude), event.depth_km)
        found = locator.locate(noisy_arrivals(rng, source_km, velocity_error))
        azimuth_deg, _, miss_m = Geod(ellps="WGS84").inv(
            found.longitude, found.latitude, event.longitude, event.latitude
        )
        angle = np.radians(azimuth_deg - found.azimuth_deg)
        inside.append(
            miss_m / 1000 * np.hypot(np.cos(angle) / found.major_km, np.sin(angle) / found.minor_km) <= 1
        )
        misses_km.append(miss_m / 1000)
    return {
        "inside_ellipse": round(float(np.mean(inside)), 3),
        "median_epicentre_km": round(float(np.median(misses_km)), 2),
    }


if __name__ == "__main__":
    print(
        json.dumps({"by_velocity_error": {f"{error:.1%}": coverage(error) for error in (0.015, 0.03, 0.06)}})
    )
