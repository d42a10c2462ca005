"""The network, velocities and settings that a catalogue was made with, kept in it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

import msgspec
from sqlalchemy import Connection, select

from fumarole_collector.catalogue.database import get_property, set_property, upsert
from fumarole_collector.catalogue.tables.events import sites as sites_table
from fumarole_collector.settings import CollectorSettings
from fumarole_shared.network import Site, VelocityModel
from fumarole_shared.signal.response import Response


@dataclass(frozen=True)
class Setup:
    velocity: VelocityModel | None = None
    settings: CollectorSettings = field(default_factory=CollectorSettings)
    responses: Sequence[Response] = ()
    corrections: Sequence[tuple[str, str, float]] = ()  # station, phase and delay in seconds


def store_setup(connection: Connection, sites: Sequence[Site], setup: Setup) -> None:
    """A site that has left the list stays known, since old events still name it."""
    upsert(connection, sites_table, [asdict(site) for site in sites])
    if sites:
        set_property(connection, "listed", [site.code for site in sites])
    set_property(connection, "setup", msgspec.to_builtins(setup))


def load_setup(connection: Connection) -> Setup:
    return msgspec.convert(get_property(connection, "setup") or {}, Setup)


def load_listed(connection: Connection) -> list[str]:
    """The codes of the sites that the stations file has now."""
    return list(get_property(connection, "listed") or [])


def load_sites(connection: Connection) -> list[Site]:
    return [Site(*row) for row in connection.execute(select(sites_table).order_by(sites_table.c.code))]
