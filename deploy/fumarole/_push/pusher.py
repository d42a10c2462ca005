"""One push: chunks first and offers last, so that a push cut short only has to be run again."""

import logging
import math
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

import msgspec

from fumarole._push.fleet import Fleet
from fumarole._push.history import History
from fumarole_edge.settings import DetectionSettings
from fumarole_shared import topics
from fumarole_shared.bundle import Bundle, Part
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.config import load_config, read_toml
from fumarole_shared.mqtt import Connection
from fumarole_shared.offers import CHUNK_BYTES, FORMAT, Offer, digest_of, read_private_key, sign_offer
from fumarole_shared.settings import Settings

log = logging.getLogger(__name__)


class Pusher:
    def __init__(self, connection: Connection, stations: list[str], key_path: Path) -> None:
        self._connection = connection
        self._key = read_private_key(key_path)
        self._history = History(key_path.parent / "pushes")
        self.fleet = Fleet(connection, stations, self._key.public_key())
        self.fleet.catch_up()

    def push(self, stations: Sequence[str], bundle: Bundle | None, settings: Part | None) -> None:
        """Whichever of the two is not given stays as it was last pushed."""
        wanted = {station: self._combine(station, bundle, settings) for station in stations}
        for station, new in wanted.items():
            if dropped := sorted(
                self._history.bundle(station).parts.keys() - new.parts.keys() - {"settings"}
            ):
                log.warning("%s loses its %s, which the new bundle lacks", station, " and ".join(dropped))
        self._offer(wanted, rolling_back=False)

    def roll_back(self, stations: Sequence[str]) -> None:
        if not (pushed := [station for station in stations if self._history.has(station)]):
            raise FumaroleError(f"there is no push to roll back for {', '.join(stations)}")
        self._offer({station: self._history.bundle(station, back=1) for station in pushed}, rolling_back=True)

    def wait(self, stations: Sequence[str], timeout_s: float) -> None:
        """Until each has taken or refused its offer."""
        deadline = time.monotonic() + timeout_s
        standings = [self.fleet.standings[station] for station in stations]
        while time.monotonic() < deadline and any(
            s.offer and not (s.arrived or s.refused) for s in standings
        ):
            self.fleet.listen(0.5)

    def _combine(self, station: str, bundle: Bundle | None, settings: Part | None) -> Bundle:
        last, offer = self._history.bundle(station), self.fleet.standings[station].offer
        if bundle is None and offer and offer.version != last.version:
            raise FumaroleError(
                f"{station}: its bundle {offer.version} was not pushed from here: give it too"
            )
        parts = dict((bundle or last).parts)
        if settings := settings or parts.get("settings") or last.parts.get("settings"):
            parts["settings"] = settings
        if settings and not settings.meta:
            del parts["settings"]
        return Bundle(parts)

    def _offer(self, wanted: dict[str, Bundle], rolling_back: bool) -> None:
        before = self._offers()
        files = {
            version: self._upload(each) for version, each in {b.version: b for b in wanted.values()}.items()
        }
        sequence = self._history.next_sequence(above=max((offer.sequence for offer in before), default=0))
        for station, bundle in wanted.items():
            offer = Offer(FORMAT, station, sequence, bundle.version, *files[bundle.version])
            standing = self.fleet.standings[station]
            standing.offer, standing.stale = None, True
            self._send(topics.down(station, topics.OFFER), sign_offer(offer, self._key))
        self.fleet.catch_up()
        # MQTT 3.1.1 acknowledges even what the broker's rules throw away.
        if lost := [station for station in wanted if not self.fleet.standings[station].offer]:
            raise FumaroleError(
                f"{self._connection.address}: the broker did not pass on the offer to {lost[0]}"
            )
        self._history.record(wanted, rolling_back)
        self._clear_unwanted(before)

    def _upload(self, bundle: Bundle) -> tuple[str, int]:
        self._history.keep(bundle)
        data = bundle.to_bytes()
        digest = digest_of(data)
        if bundle.parts:
            log.info("offering bundle %s, %s bytes", bundle.version, f"{len(data):,}")
        for index, first in enumerate(range(0, len(data), CHUNK_BYTES)):
            self._send(topics.chunk(digest, index), data[first : first + CHUNK_BYTES])
        return digest, len(data)

    def _clear_unwanted(self, before: Iterable[Offer]) -> None:
        wanted = {offer.digest for offer in self._offers()}
        for digest, size in {
            offer.digest: offer.size for offer in before if offer.digest not in wanted
        }.items():
            for index in range(math.ceil(size / CHUNK_BYTES)):
                self._send(topics.chunk(digest, index), b"")

    def _offers(self) -> list[Offer]:
        return [standing.offer for standing in self.fleet.standings.values() if standing.offer]

    def _send(self, topic: str, payload: bytes) -> None:
        if not self._connection.deliver(topic, payload, retain=True, timeout_s=60):
            raise FumaroleError(f"{self._connection.address}: the connection was lost: push again")


def read_settings(path: Path) -> Part:
    """The keys that the file sets, whether bare or under `[detection]`; the rest stay the station's own."""
    if not (values := read_toml(path)):
        raise FumaroleError(f"{path}: it is empty; to clear the pushed settings, write [detection] alone")
    if "detection" in values:
        return Part(_chosen(load_config(path, _Sectioned).detection, values["detection"]))
    return Part(_chosen(load_config(path, DetectionSettings), values))


class _Sectioned(Settings, frozen=True):
    detection: DetectionSettings


def _chosen(settings: DetectionSettings, keys: Iterable[str]) -> dict[str, object]:
    return {key: msgspec.to_builtins(getattr(settings, key)) for key in keys}
