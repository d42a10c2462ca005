"""The collector's core: messages in, events out. It has no socket and no clock."""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import SQLAlchemyError

from fumarole_collector.association.families import Families
from fumarole_collector.association.sweep import TILE_S, Sweep
from fumarole_collector.catalogue import pending
from fumarole_collector.catalogue.families import load_families, store_families
from fumarole_collector.catalogue.pending import ASSOCIATE, EMERGENT, REFINE, TREMOR
from fumarole_collector.catalogue.reports import store_reports
from fumarole_collector.catalogue.setup import Setup, load_listed, load_setup, load_sites, store_setup
from fumarole_collector.location.locator import FEWEST_STATIONS, Locator
from fumarole_collector.outdated import events_between, outdated_by
from fumarole_collector.refinement.chain import build_refiners
from fumarole_collector.reviser import Reviser, Revision
from fumarole_collector.settings import CollectorSettings
from fumarole_shared.bundle import Bundle
from fumarole_shared.messages import Message
from fumarole_shared.network import Site, VelocityModel
from fumarole_shared.signal.response import Response
from fumarole_shared.times import to_iso

log = logging.getLogger(__name__)

Redo = Callable[[Connection, range, Revision], None]


class Collector:
    """With fewer than three sites it keeps the reports and makes no events. Safe to share between threads."""

    def __init__(
        self,
        engine: Engine,
        sites: Sequence[Site],
        velocity: VelocityModel | None = None,
        settings: CollectorSettings | None = None,
        bundle: Bundle | None = None,
        responses: Sequence[Response] | None = None,
        corrections: Mapping[tuple[str, str], float] | None = None,
    ) -> None:
        self.engine = engine
        self.lock = threading.RLock()
        self.locator: Locator | None = None
        self._unplaced: set[str] = set()
        delays = [(*ray, delay_s) for ray, delay_s in (corrections or {}).items()]
        setup = Setup(velocity, settings or CollectorSettings(), responses or (), delays)
        with self.transaction() as connection:
            store_setup(connection, sites, setup)
            store_families(connection, bundle)
            sites = load_sites(connection)
            if len(sites) >= FEWEST_STATIONS:
                self.locator = Locator(sites, velocity, setup.settings.location, corrections)
                parts = (bundle or Bundle()).parts
                # A site that has left the list must not keep a network of three waiting for a fourth.
                needed = min(setup.settings.min_stations, len(load_listed(connection) or sites))
                self._sweep = Sweep(self.locator, Families(load_families(connection)), needed)
                self._reviser = Reviser(self.locator, self._sweep, build_refiners(self.locator, setup, parts))

    @classmethod
    def reopen(cls, engine: Engine) -> "Collector":
        """As the catalogue was last run."""
        with engine.connect() as connection:
            setup = load_setup(connection)
        corrections = {(station, phase): delay_s for station, phase, delay_s in setup.corrections}
        return cls(engine, [], setup.velocity, setup.settings, None, setup.responses, corrections)

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """No revision runs beside it."""
        with self.lock, self.engine.begin() as connection:
            yield connection

    def ingest(self, batch: Iterable[tuple[str, Message]]) -> None:
        """Once this returns the messages are safe, and may be acknowledged. Repeats are harmless."""
        batch = list(batch)
        with self.transaction() as connection:
            store_reports(connection, batch)
            if self.locator:
                placed = [each for each in batch if self._is_placed(self.locator, each[0])]
                pending.mark(connection, outdated_by(connection, placed, self._sweep))

    def touch(self, time_s: float) -> None:
        """Have the next revision redo the events around this time."""
        if self.locator:
            with self.transaction() as connection:
                work = [(ASSOCIATE, tile) for tile in self._sweep.tiles_that_see(time_s)]
                pending.mark(connection, work + events_between(connection, time_s - TILE_S, time_s + TILE_S))

    def revise(self, limit: int | None = None) -> Revision:
        """Do what ingesting left to do: all of it, or `limit` items of each task, the newest first."""
        result = Revision()
        if not self.locator:
            return result
        reviser = self._reviser
        tasks: dict[str, Redo] = {
            ASSOCIATE: reviser.associate,
            REFINE: reviser.refine,
            EMERGENT: reviser.emergent,
            TREMOR: reviser.tremor,
        }
        for task, redo in tasks.items():
            left = limit or 2**62
            while left > 0:
                with self.lock:
                    with self.engine.connect() as connection:
                        items = pending.next_run(connection, task, newest=limit is not None, longest=left)
                    if items:
                        result.add(self._redo(task, redo, items))
                left = left - len(items) if items else 0
        with self.transaction() as connection:
            result.more = pending.any_pending(connection)
        retired = set(result.retired)
        result.changed = [each for each in dict.fromkeys(result.changed) if each not in retired]
        return result

    def _redo(self, task: str, redo: Redo, items: range) -> Revision:
        """An item that fails is left as it was, and holds up no other. A database fault is tried again."""
        result = Revision()
        try:
            with self.transaction() as connection:
                pending.unmark(connection, task, items)
                redo(connection, items, result)
        except SQLAlchemyError:
            raise
        except Exception:
            result = Revision()
            if len(items) > 1:
                for item in items:
                    result.add(self._redo(task, redo, range(item, item + 1)))
            else:
                what = f"event {items[0]}" if task == REFINE else to_iso(items[0] * TILE_S)
                log.exception("the task '%s' failed for %s, which is left as it was", task, what)
                with self.transaction() as connection:
                    pending.unmark(connection, task, items)
        return result

    def _is_placed(self, locator: Locator, station: str) -> bool:
        placed = locator.site(station) is not None
        if not placed and station not in self._unplaced:
            self._unplaced.add(station)
            log.warning("station %s has no coordinates: its picks are kept, but join no event", station)
        return placed
