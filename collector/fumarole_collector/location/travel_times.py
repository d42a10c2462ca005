"""First arrivals in a 1-D model, by fast marching from each station's true height."""

import numpy as np
import skfmm

from fumarole_collector.location.volume import Volume
from fumarole_shared.arrays import Floats, Ints
from fumarole_shared.network import VelocityModel

CELLS = 50_000  # a table
FLATNESS = 3  # a cell is this much wider than high, since speed changes with depth alone
LEVEL_KM = 0.05  # stations within this height of each other share a table


def default_velocity(ground_km: float) -> VelocityModel:
    """A generic stratovolcano hung from the stations' mean height, with Vp/Vs of 1.75."""
    below_km, vp_km_s = (0.0, 2.0, 5.0, 10.0, 30.0), (3.5, 4.6, 5.6, 6.1, 6.8)
    return VelocityModel(
        tuple(ground_km + each for each in below_km), vp_km_s, tuple(v / 1.75 for v in vp_km_s)
    )


class TravelTimes:
    """A ray is numbered `2 * station + phase`, with phase 0 for P and 1 for S.

    The tables hold the time over the straight distance, which stays smooth right up to the station.
    """

    def __init__(self, stations_km: Floats, velocity: VelocityModel, volume: Volume) -> None:
        self._ends = np.repeat(stations_km, 2, axis=0)
        reach_km = float(np.hypot(*(volume.high - volume.low)[:2]))
        self._top_km = min(volume.low[2], stations_km[:, 2].min())
        height_km = max(volume.high[2], stations_km[:, 2].max()) + 0.1 * reach_km - self._top_km  # rays dive
        self._step_km = (FLATNESS * reach_km * height_km / CELLS) ** 0.5
        self._layer_km = self._step_km / FLATNESS
        ranges_km = np.arange(0, reach_km + 2 * self._step_km, self._step_km)
        depths_km = self._top_km + np.arange(0, height_km + 2 * self._layer_km, self._layer_km)
        levels, level_of = np.unique(np.round(stations_km[:, 2] / LEVEL_KM), return_inverse=True)
        speeds = [
            _speeds(velocity.depth_km, each, depths_km) for each in (velocity.vp_km_s, velocity.vs_km_s)
        ]
        tables = [_mean_slowness(ranges_km, depths_km, level * LEVEL_KM, speeds) for level in levels]
        self._tables = np.concatenate(tables).ravel()
        self._shape = len(ranges_km), len(depths_km)
        self._first_cell = (2 * level_of[:, None] + [0, 1]).ravel() * len(ranges_km) * len(depths_km)

    def __call__(self, points_km: Floats, rays: Ints) -> tuple[Floats, Floats]:
        """Times (points, rays), and their gradients (points, rays, 3) at the points."""
        offsets = points_km[:, None] - self._ends[rays]
        range_km = np.hypot(offsets[..., 0], offsets[..., 1]) + 1e-9
        straight_km = np.hypot(range_km, offsets[..., 2])
        slowness, by_range, by_depth = self._look_up(rays, range_km, points_km[:, 2:])
        gradients = offsets * (slowness / straight_km)[..., None]
        gradients[..., :2] += offsets[..., :2] * (by_range * straight_km / range_km)[..., None]
        gradients[..., 2] += by_depth * straight_km
        return slowness * straight_km, gradients

    def _look_up(self, rays: Ints, range_km: Floats, depth_km: Floats) -> tuple[Floats, Floats, Floats]:
        ranges, depths = self._shape
        across = np.minimum(range_km / self._step_km, ranges - 1.001)
        down = np.minimum(np.maximum((depth_km - self._top_km) / self._layer_km, 0), depths - 1.001)
        column, row = across.astype(np.intp), down.astype(np.intp)
        cell = self._first_cell[rays] + column * depths + row
        near, far = self._tables[cell], self._tables[cell + depths]
        near_step, far_step = self._tables[cell + 1] - near, self._tables[cell + depths + 1] - far
        across, down = across - column, down - row
        near, far = near + down * near_step, far + down * far_step
        by_depth = near_step + across * (far_step - near_step)
        return near + across * (far - near), (far - near) / self._step_km, by_depth / self._layer_km


def _speeds(model_km: tuple[float, ...], model_km_s: tuple[float, ...], depths_km: Floats) -> Floats:
    """Averaged in slowness over each cell, so that a step need not fall on the grid."""
    inside_km = depths_km[:, None] + (depths_km[1] - depths_km[0]) * np.linspace(-0.45, 0.45, 10)
    rising_km = np.array(model_km) + 1e-9 * np.arange(len(model_km))
    speeds: Floats = 1 / (1 / np.interp(inside_km, rising_km, model_km_s)).mean(axis=1)
    return speeds


def _mean_slowness(ranges_km: Floats, depths_km: Floats, station_km: float, speeds: list[Floats]) -> Floats:
    step_km = float(ranges_km[1])
    cell_km = step_km, step_km / FLATNESS
    front = np.hypot(ranges_km[:, None], depths_km - station_km) - 1.6 * step_km
    # Dividing by the same march at unit speed cancels most of the grid's error.
    distance_km = np.asarray(skfmm.travel_time(front, np.ones(front.shape), cell_km)) + 1.6 * step_km
    tables = []
    for speed in speeds:
        at_station = 1 / np.interp(station_km, depths_km, speed)
        time_s = np.asarray(skfmm.travel_time(front, np.tile(speed, (len(ranges_km), 1)), cell_km))
        tables.append(np.where(front > 0, (time_s + 1.6 * step_km * at_station) / distance_km, at_station))
    return np.array(tables, np.float32)
