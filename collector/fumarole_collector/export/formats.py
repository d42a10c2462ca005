"""The export formats by name."""

from pathlib import Path

from sqlalchemy import Engine

from fumarole_collector.export.events import write_events, write_geojson
from fumarole_collector.export.nordic import write_nordic
from fumarole_collector.export.picks import write_picks
from fumarole_collector.export.quakeml import write_quakeml
from fumarole_collector.export.records import EventFilter, find_records

EVENT_WRITERS = {
    "events": write_events,
    "quakeml": write_quakeml,
    "geojson": write_geojson,
    "nordic": write_nordic,
}


def export(engine: Engine, name: str, path: Path, wanted: EventFilter | None = None) -> int:
    """Returns how many events or picks were written."""
    with engine.connect() as connection:
        if name == "picks":
            return write_picks(path, connection, wanted)
        return EVENT_WRITERS[name](path, find_records(connection, wanted))
