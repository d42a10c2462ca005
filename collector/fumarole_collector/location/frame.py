"""A flat map around the network, in kilometres."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyproj import Proj

from fumarole_shared.network import Site


class Frame:
    """Azimuthal equidistant on WGS84, so the 180° meridian is nothing special. Takes numbers or arrays."""

    def __init__(self, sites: Sequence[Site]) -> None:
        latitude = float(np.mean([site.latitude for site in sites]))
        longitude = float(
            np.angle(np.exp(1j * np.radians([site.longitude for site in sites])).sum(), deg=True)
        )
        self._map = Proj(proj="aeqd", lat_0=latitude, lon_0=longitude, ellps="WGS84", units="km")

    def to_km(self, latitude: Any, longitude: Any) -> tuple[Any, Any]:
        """East and north."""
        east_km, north_km = self._map(longitude, latitude)
        return east_km, north_km

    def to_degrees(self, east_km: Any, north_km: Any) -> tuple[Any, Any]:
        """Latitude and longitude."""
        longitude, latitude = self._map(east_km, north_km, inverse=True)
        return latitude, longitude
