"""Where sources are looked for."""

from itertools import product

import numpy as np
from scipy.spatial import KDTree

from fumarole_shared.arrays import Floats

MARGIN = 0.5  # of the network's width, on every side
LEAST_MARGIN_KM = 6.0
MOST_NODES = 6000
_OCTANTS = np.array(list(product((-0.25, 0.25), repeat=3)))


class Volume:
    """A box around the stations, in km east, north and down, with a grid that is finest among them."""

    def __init__(self, stations_km: Floats, top_km: float, bottom_km: float) -> None:
        self.width_km = float(np.ptp(stations_km[:, :2], axis=0).max())
        margin_km = max(LEAST_MARGIN_KM, MARGIN * self.width_km)
        self.low: Floats = np.append(stations_km[:, :2].min(axis=0) - margin_km, top_km)
        self.high: Floats = np.append(stations_km[:, :2].max(axis=0) + margin_km, bottom_km)
        self.nodes, self.cell_km = self._grid(KDTree(stations_km))

    def _grid(self, stations: KDTree) -> tuple[Floats, Floats]:
        """Split the cells that look largest from the stations, where time differences change fastest."""
        extent_km = self.high - self.low
        side_km = max(extent_km.min() / 2, extent_km.max() / 50)  # a thin, wide box gets flat cells
        counts = np.ceil(extent_km / side_km).astype(int)
        size = extent_km / counts
        nodes = self.low + (np.indices(counts).reshape(3, -1).T + 0.5) * size
        sizes = np.tile(size, (len(nodes), 1))
        while len(nodes) < MOST_NODES:
            reach_km = stations.query(nodes, k=[min(3, stations.n)])[0][:, 0] + 0.1 * self.width_km + 0.1
            order = np.argsort(-sizes.max(axis=1) / reach_km, kind="stable")
            split, kept = np.split(order, [max(1, len(nodes) // 50)])
            children = nodes[split, None] + _OCTANTS * sizes[split, None]
            nodes = np.concatenate([nodes[kept], children.reshape(-1, 3)])
            sizes = np.concatenate([sizes[kept], np.repeat(sizes[split] / 2, 8, axis=0)])
        return nodes, sizes.mean(axis=1)
