"""Volcano-seismic monitoring that does its work at the station.

The names in `__all__` are the whole Python API. Every other module may change in any release.
"""

from typing import TYPE_CHECKING

from fumarole_shared.errors import FumaroleError

if TYPE_CHECKING:
    from fumarole._api import Arrival, Event, locate, read_events, replay

__all__ = ["Arrival", "Event", "FumaroleError", "locate", "read_events", "replay"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Imported on first use, so that a station and `--help` never load the collector."""
        if name not in __all__:
            raise AttributeError(f"module 'fumarole' has no attribute {name!r}")
        from fumarole import _api

        return getattr(_api, name)
