"""Travel times from every node of the search volume, and the nodes worth starting a fit from."""

import numpy as np

from fumarole_collector.location.fit import Problem
from fumarole_collector.location.volume import Volume
from fumarole_shared.arrays import Floats
from fumarole_shared.network import VelocityModel

STARTS = 6
EARLIEST = 24  # arrivals are enough to choose where to start


class Grid:
    def __init__(self, volume: Volume, model: VelocityModel, times_s: Floats) -> None:
        self._volume = volume
        self.times_s = times_s  # (ray, node)
        depths_km = volume.nodes[:, 2]
        speeds = np.array(
            [np.interp(depths_km, model.depth_km, each) for each in (model.vp_km_s, model.vs_km_s)]
        )
        # (phase, node): how far a time can be off, for a source anywhere in the node's cell.
        self.sigmas_s: Floats = np.hypot(0.1, 0.3 * volume.cell_km / speeds).astype(np.float32)

    def starts(self, problem: Problem, corrections_s: Floats) -> Floats:
        """The best nodes that lie well apart, as rows of unknowns."""
        volume, nodes = self._volume, self._volume.nodes
        cost, origin_s = self._misfit(problem, corrections_s)
        if problem.fixed_depth:
            cost += 100 * (np.abs(nodes[:, 2] - problem.low[2]) > volume.cell_km)
        starts = []
        for count in range(1, STARTS + 1):
            best = int(cost.argmin())
            starts.append([*nodes[best], origin_s[best], 1])
            apart_km = max(2 * volume.cell_km[best], 0.1 * volume.width_km) * count**0.5
            cost[sum((nodes[:, axis] - nodes[best, axis]) ** 2 for axis in range(3)) < apart_km**2] = np.inf
        return np.array(starts)

    def _misfit(self, problem: Problem, corrections_s: Floats) -> tuple[Floats, Floats]:
        """Each node's Cauchy misfit, and the origin time that goes with it."""
        used = np.argsort(problem.observed_s[: problem.arrival_count], kind="stable")[:EARLIEST]
        rays = problem.rays[used]
        origins_s = (problem.observed_s[used] + corrections_s[rays]).astype(np.float32)[
            :, None
        ] - self.times_s[rays]
        variance = self.sigmas_s[rays % 2] ** 2 + problem.uncertainty_s[used, None].astype(np.float32) ** 2
        origin_s = origins_s.mean(axis=0)
        for _ in range(3):  # towards the mode, which a wild pick does not move
            weights = 1 / (variance + (origins_s - origin_s) ** 2)
            origin_s = (weights * origins_s).sum(axis=0) / weights.sum(axis=0)
        return np.log(variance + (origins_s - origin_s) ** 2).sum(axis=0), origin_s
