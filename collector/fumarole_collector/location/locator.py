"""Hypocentres for one network: a search of the grid, then a robust fit off it."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np

from fumarole_collector.location.fit import Fit, Problem, descend
from fumarole_collector.location.frame import Frame
from fumarole_collector.location.grid import Grid
from fumarole_collector.location.settings import LocationSettings
from fumarole_collector.location.solution import Arrival, Delay, Solution
from fumarole_collector.location.travel_times import TravelTimes, default_velocity
from fumarole_collector.location.uncertainty import azimuthal_gap_deg, confidence_region, find_flags, grade
from fumarole_collector.location.volume import Volume
from fumarole_shared.arrays import Floats, Ints
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Phase
from fumarole_shared.network import Site, VelocityModel, find_site

FEWEST_STATIONS = 3
FARTHEST_KM = 500.0
FIXED_DEPTH_SIGMA_KM = 2.0  # a fixed depth is a guess, and the ellipse allows for that


class Locator:
    def __init__(
        self,
        sites: Sequence[Site],
        velocity: VelocityModel | None = None,
        settings: LocationSettings | None = None,
        corrections: Mapping[tuple[str, str], float] | None = None,
    ) -> None:
        """`corrections` are seconds added to the travel times, by station and phase."""
        if not sites:
            raise FumaroleError("no station has coordinates")
        self.sites = sorted(sites, key=lambda site: site.code)
        self.settings = settings or LocationSettings()
        self.frame = Frame(self.sites)
        self.stations_km: Floats = np.array(
            [
                (*self.frame.to_km(site.latitude, site.longitude), -site.elevation_m / 1000)
                for site in self.sites
            ]
        )
        self._ground_km = float(self.stations_km[:, 2].mean())
        self.velocity = velocity or default_velocity(self._ground_km)
        self.volume = self._volume()
        self._times = TravelTimes(self.stations_km, self.velocity, self.volume)
        self._find = lru_cache(maxsize=4096)(self._index)
        self._solve = lru_cache(maxsize=256)(self._locate)  # a revision meets most of its events again
        self._corrections_s = np.zeros(2 * len(self.sites))
        for (station, phase), correction_s in (corrections or {}).items():
            if self.site(station):
                self._corrections_s[self.ray(station, phase)] = correction_s

    def site(self, code: str) -> Site | None:
        return None if (index := self._find(code)) is None else self.sites[index]

    def ray(self, station: str, phase: str) -> int:
        if (index := self._find(station)) is None:
            raise FumaroleError(f"station {station} has no coordinates")
        return 2 * index + (phase == "S")

    def ray_times(self, points_km: Floats, rays: Ints) -> Floats:
        return self._times(np.atleast_2d(points_km), rays)[0] + self._corrections_s[rays]

    def travel_times(self, points_km: Floats, stations: Sequence[str], phase: Phase) -> Floats:
        """(points, stations), from rows of east, north and depth."""
        return self.ray_times(points_km, np.array([self.ray(station, phase) for station in stations], int))

    @cached_property
    def node_times(self) -> Floats:
        """(ray, node)."""
        rays = np.arange(2 * len(self.sites)).reshape(-1, 2)
        return np.concatenate([self.ray_times(self.volume.nodes, pair).T for pair in rays], dtype=np.float32)

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.volume, self.velocity, self.node_times)

    def position_km(self, solution: Solution) -> Floats:
        return np.array([*self.frame.to_km(solution.latitude, solution.longitude), solution.depth_km])

    def predict(self, solution: Solution, station: str, phase: Phase) -> float:
        travel_s = float(self.travel_times(self.position_km(solution), [station], phase)[0, 0])
        return solution.time_s + solution.time_factor * travel_s

    def locate(
        self,
        arrivals: Sequence[Arrival],
        delays: Sequence[Delay] = (),
        start: Solution | None = None,
        factor_error: float | None = None,
    ) -> Solution:
        """With `start` there is no search, and delays alone are enough.

        `factor_error` is how far the overall speed may be off, where the waves are not known to be P or S.
        """
        return self._solve(tuple(arrivals), tuple(delays), start, factor_error)

    def _locate(
        self,
        arrivals: tuple[Arrival, ...],
        delays: tuple[Delay, ...],
        start: Solution | None,
        factor_error: float | None,
    ) -> Solution:
        rays = [self.ray(each.station, each.phase) for each in arrivals]
        rays += [self.ray(each.second, each.phase) for each in delays]
        rays += [self.ray(each.first, each.phase) for each in delays]
        stations = np.unique(np.array(rays, int) // 2)
        if len(stations) < FEWEST_STATIONS or not (arrivals or start):
            raise FumaroleError(f"a location needs {FEWEST_STATIONS} stations, and this has {len(stations)}")
        zero_s = start.time_s if start else min(each.time_s for each in arrivals)
        problem = self._problem(np.array(rays), arrivals, delays, zero_s, len(stations) == FEWEST_STATIONS)
        problem.prior_sigma[4] = factor_error or self.settings.velocity_error
        starts = (
            np.array([[*self.position_km(start), 0, 1]])
            if start
            else self.grid.starts(problem, self._corrections_s)
        )
        fit = descend(problem, self._times, np.clip(starts, problem.low, problem.high))
        return self._solution(problem, fit, stations, zero_s, _evidence(arrivals, delays))

    def _index(self, code: str) -> int | None:
        site = find_site(self.sites, code)
        return self.sites.index(site) if site else None

    def _volume(self) -> Volume:
        offsets_km = np.hypot(*(self.stations_km[:, :2] - np.median(self.stations_km[:, :2], axis=0)).T)
        if offsets_km.max() > FARTHEST_KM:
            farthest = self.sites[int(offsets_km.argmax())]
            raise FumaroleError(
                f"station {farthest.code} is {offsets_km.max():.0f} km from the middle "
                f"of the network, and the limit is {FARTHEST_KM:.0f} km: check its coordinates"
            )
        summit_m = self.settings.summit_m
        top_km = float(self.stations_km[:, 2].min()) if summit_m is None else -summit_m / 1000
        return Volume(self.stations_km, top_km, max(self.settings.max_depth_km, top_km + 1))

    def _problem(
        self, rays: Ints, arrivals: Sequence[Arrival], delays: Sequence[Delay], zero_s: float, fixed: bool
    ) -> Problem:
        count, error = len(arrivals) + len(delays), self.settings.velocity_error
        observed_s = np.array([each.time_s - zero_s for each in arrivals] + [each.delay_s for each in delays])
        observed_s -= self._corrections_s[rays[:count]]
        observed_s[len(arrivals) :] += self._corrections_s[rays[count:]]
        low, high = np.append(self.volume.low, [-np.inf, 0.5]), np.append(self.volume.high, [np.inf, 1.5])
        # Weak priors: they settle only what the data leave open.
        prior = np.array([*(low[:2] + high[:2]) / 2, self._ground_km + 3, 0, 1])
        prior_sigma = np.array([*(high[:2] - low[:2]) / 2, 10, 1000, error])
        if fixed:
            depth_km = self.settings.fixed_depth_km
            low[2] = high[2] = prior[2] = self._ground_km + 1 if depth_km is None else depth_km
            prior_sigma[2] = FIXED_DEPTH_SIGMA_KM
        uncertainty_s = np.array(
            [each.uncertainty_s for each in arrivals] + [each.uncertainty_s for each in delays]
        )
        return Problem(rays, observed_s, uncertainty_s, len(arrivals), prior, prior_sigma, low, high, error)

    def _solution(
        self, problem: Problem, fit: Fit, stations: Ints, zero_s: float, evidence: tuple[str, ...]
    ) -> Solution:
        unknowns, residuals_s = fit.unknowns[fit.best], fit.residuals_s[fit.best]
        major_km, minor_km, azimuth_deg, depth_error_km = confidence_region(problem, fit)
        vp_km_s = float(np.interp(unknowns[2], self.velocity.depth_km, self.velocity.vp_km_s))
        flags = find_flags(problem, fit, major_km, self.stations_km, vp_km_s)
        gap_deg = azimuthal_gap_deg(self.stations_km[stations, :2] - unknowns[:2])
        latitude, longitude = self.frame.to_degrees(unknowns[0], unknowns[1])
        return Solution(
            time_s=round(zero_s + float(unknowns[3]), 4),
            latitude=round(latitude, 6),
            longitude=round(longitude, 6),
            depth_km=round(float(unknowns[2]), 3),
            major_km=round(major_km, 3),
            minor_km=round(minor_km, 3),
            azimuth_deg=round(azimuth_deg, 1),
            depth_error_km=None if problem.fixed_depth else round(depth_error_km, 3),
            rms_s=round(float(np.sqrt(np.mean(residuals_s**2))), 4),
            gap_deg=round(gap_deg, 1),
            station_count=len(stations),
            quality=grade(major_km, gap_deg, flags, self.volume.width_km),
            flags=tuple(flags),
            evidence=evidence,
            residuals_s=tuple(np.round(residuals_s[: problem.arrival_count], 4).tolist()),
            time_factor=float(unknowns[4]),
        )


def _evidence(arrivals: Sequence[Arrival], delays: Sequence[Delay]) -> tuple[str, ...]:
    sources = {each.source for each in arrivals}
    used = {
        "picks": "pick" in sources,
        "matches": "match" in sources,
        "repicks": "repick" in sources,
        "gcc": delays,
    }
    return tuple(name for name, present in used.items() if present)
