"""From the operator's words to a push, and a table of how it went."""

import logging
from dataclasses import dataclass
from pathlib import Path

from fumarole._provision.layout import SIGNING_KEY
from fumarole._push.fleet import Standing
from fumarole._push.pusher import Pusher, read_settings
from fumarole_collector.config import read_observatory_config
from fumarole_shared.bundle import read_bundle
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.stations import read_sites
from fumarole_shared.mqtt import Connection
from fumarole_shared.network import Site, find_site

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Order:
    bundle: Path | None
    settings: Path | None
    roll_back: bool
    stations: list[str]
    every: bool

    def __post_init__(self) -> None:
        if self.roll_back and (self.bundle or self.settings):
            raise FumaroleError("--roll-back takes no bundle and no --settings")
        if self.changes and bool(self.stations) == self.every:
            raise FumaroleError("say where to push: either --station CODE or --all")

    @property
    def changes(self) -> bool:
        return bool(self.bundle or self.settings or self.roll_back)


def carry_out(config_path: Path, key_path: Path | None, order: Order, wait_s: float) -> bool:
    """False if a station refused."""
    config = read_observatory_config(config_path)
    sites = read_sites(config.stations)
    codes = [site.code for site in sites]
    chosen = [_code(sites, name, config.stations) for name in order.stations] or codes
    bundle = read_bundle(order.bundle) if order.bundle else None
    settings = read_settings(order.settings) if order.settings else None
    key_path = key_path or config_path.absolute().parent.parent / SIGNING_KEY
    if not key_path.is_file():
        raise FumaroleError(f"{key_path}: no signing key here: give its place with --key")
    with Connection(config.broker) as connection:
        connection.require()
        pusher = Pusher(connection, codes, key_path)
        if order.roll_back:
            pusher.roll_back(chosen)
        elif order.changes:
            pusher.push(chosen, bundle, settings)
        pusher.wait(chosen, wait_s if order.changes else 0)
    if bundle and not (config.bundle and read_bundle(config.bundle).version == bundle.version):
        log.info("to give the collector this bundle too, set `bundle` in %s and restart it", config_path)
    standings = {code: pusher.fleet.standings[code] for code in chosen}
    _print_table(standings)
    return not any(standing.refused for standing in standings.values())


def _print_table(standings: dict[str, Standing]) -> None:
    for row in [
        ("STATION", "RUNS", "OFFERED", "STATE"),
        *((c, *each.row()) for c, each in standings.items()),
    ]:
        line = "{:<12} {:<12} {:<12} {}".format(*row)
        print("".join(filter(str.isprintable, line)))  # a station's notes must not steer the terminal


def _code(sites: list[Site], name: str, table: Path) -> str:
    if not (site := find_site(sites, name)):
        raise FumaroleError(f"{table}: no station {name}")
    return site.code
