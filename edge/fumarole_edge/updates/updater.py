"""The steps from an offer to a running bundle. The agent's loop drives them; none waits."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fumarole_edge.station import Station
from fumarole_edge.updates.download import Download
from fumarole_edge.updates.self_test import USUAL_SENSOR, SelfTest
from fumarole_edge.updates.store import Store, Stored
from fumarole_shared import topics
from fumarole_shared.bundle import MAX_PACKED_BYTES, Bundle
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Message
from fumarole_shared.offers import Offer, read_public_key, refusal, verify_offer

TRIAL_S = 600.0
TRIAL_STARTS = 3  # a new bundle that the agent dies under this often is given up
SENSOR_WAIT_S = 15.0
DISK_RETRY_S = 60.0

log = logging.getLogger(__name__)


class Updater:
    def __init__(self, folder: Path, code: str, public_key: Path | None, station: Station) -> None:
        self.version: str | None = None  # of the bundle that runs
        self._code, self._station = code, station
        self._key = read_public_key(public_key) if public_key else None
        self._store = Store(folder)
        self._running: Stored | None = None
        self._download: Download | None = None
        self._test: SelfTest | None = None
        self._warning: str | None = None
        self._switched = time.monotonic()
        self._paused_until = 0.0

    @property
    def topics(self) -> set[str]:
        """What to be subscribed to. Subscribing brings a retained message: that is how to ask."""
        if not self._key or self._paused_until:
            return set()
        fetching = [self._download.topic] if self._download and not self._download.done else []
        return {topics.down(self._code, topics.OFFER), *fetching}

    @property
    def notes(self) -> tuple[str, ...]:
        progress = self._download and self._download.progress
        return tuple(note for note in (self._store.state.refusal, progress, self._warning) if note)

    def start(self) -> list[Message]:
        state = self._store.state
        with self._surviving_the_disk():
            if state.on_trial and state.trial_starts >= TRIAL_STARTS:
                self._give_up_trial(f"the agent died {TRIAL_STARTS} times under it")
            elif state.on_trial:
                self._store.save(trial_starts=state.trial_starts + 1)
        return self._run_first_of(self._store.state.bundles)

    def receive(self, topic: str, payload: bytes) -> None:
        if not payload or topic not in self.topics:  # an empty one only clears the broker's copy
            return
        with self._surviving_the_disk(), self._refusing():
            if topic == topics.down(self._code, topics.OFFER):
                self._consider(payload)
            elif self._download:
                self._download.add(payload)

    def step(self) -> list[Message]:
        now, messages = time.monotonic(), []
        if now < self._paused_until:
            return []
        if self._paused_until:
            self._paused_until, self._warning = 0.0, None
        if self._store.state.on_trial and now - self._switched > TRIAL_S:
            with self._surviving_the_disk():
                self._store.save(on_trial=False, trial_starts=0)
        if self._download and self._download.done:
            with self._surviving_the_disk(), self._refusing():
                if self._tested(self._download.offer, now):
                    messages = self._switch(self._download.offer)
        return messages

    def fail(self, error: Exception) -> list[Message]:
        """The station raised: fall back. A bundle that had proved itself is tried again at the next start."""
        if not self._running:
            return []
        bundles = self._store.state.bundles
        older = bundles[bundles.index(self._running) + 1 :] if self._running in bundles else ()
        self._warn(f"{refusal(self._running.version)}: it failed while running: {error!r}")
        if self._store.state.on_trial:
            with self._surviving_the_disk():
                self._give_up_trial(f"it failed while running: {error!r}")
                self._warning = None
        return self._run_first_of(older)

    def close(self) -> None:
        self._drop_download()
        if self._store.state.trial_starts:
            with suppress(OSError):
                self._store.save(trial_starts=0)

    def _consider(self, payload: bytes) -> None:
        assert self._key
        state = self._store.state
        try:
            offer = verify_offer(payload, self._key)
            if offer.station != self._code:
                raise FumaroleError(f"it is for {offer.station}")
            if offer.sequence < state.sequence:
                raise FumaroleError("it is older than one already taken")
        except FumaroleError as error:
            self._warn(f"ignored an offer: {error}")
            return
        lost = not (state.pending or state.refusal or self._store.holds(offer.digest))  # a failing card
        if offer.sequence > state.sequence or lost:
            self._drop_download()
            self._store.save(sequence=offer.sequence, pending=offer, refusal=None)
            self._warning = None
        self._resume()

    def _resume(self) -> None:
        if self._download or not (offer := self._store.state.pending):
            return
        if (Stored(offer.digest, offer.version),) == (self._running,) == self._store.state.bundles[:1]:
            self._store.save(pending=None)
        elif offer.size > MAX_PACKED_BYTES:
            raise FumaroleError(f"it is over the limit of {MAX_PACKED_BYTES:,} bytes")
        else:
            self._download = Download(self._store, offer)

    def _tested(self, offer: Offer, now: float) -> bool:
        if not self._test and (self._station.sensor or now - self._switched > SENSOR_WAIT_S):
            sensor = self._station.sensor or USUAL_SENSOR
            self._test = SelfTest(self._store.path(offer.digest), self._code, sensor)
        return bool(self._test and self._test.passed())

    def _switch(self, offer: Offer) -> list[Message]:
        """On disk first: if loading kills the agent, the trial counts it."""
        bundle = self._store.load(offer.digest)
        if bundle.version != offer.version:
            raise FumaroleError(f"its file holds version {bundle.version}")
        fallback = [self._running] if self._running and self._running.digest != offer.digest else []
        bundles = (Stored(offer.digest, offer.version), *fallback)
        self._store.save(pending=None, bundles=bundles, on_trial=True, trial_starts=1)
        self._drop_download()
        return self._run_first_of(self._store.state.bundles)

    def _run_first_of(self, bundles: tuple[Stored, ...]) -> list[Message]:
        """The first that loads, or else no bundle."""
        for stored in bundles:
            try:
                return self._run(self._store.load(stored.digest), stored)
            except Exception as error:  # whatever a bundle does, the station must detect
                self._warn(f"{refusal(stored.version)}: {error}")
        return self._run(Bundle(), None)

    def _run(self, bundle: Bundle, stored: Stored | None) -> list[Message]:
        messages = self._station.use(bundle)
        self._running, self._switched = stored, time.monotonic()
        self.version = bundle.version if bundle.parts else None
        if stored:
            log.info("%s: running bundle %s", self._code, self.version or "none")
        return messages

    def _give_up_trial(self, cause: str) -> None:
        failed, *older = self._store.state.bundles
        note = _note(f"{refusal(failed.version)}: {cause}")
        self._store.save(bundles=tuple(older), on_trial=False, trial_starts=0, refusal=note)

    def _drop_download(self) -> None:
        if self._test:
            self._test.stop()
        self._download = self._test = None

    def _warn(self, text: str) -> None:
        if _note(text) != self._warning:
            log.warning("%s: %s", self._code, text)
        self._warning = _note(text)

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        """Bad input ends the pending offer, until the operator pushes again."""
        try:
            yield
        except FumaroleError as error:
            offer = self._store.state.pending
            note = _note(f"{refusal(offer.version if offer else '')}: {error}")
            log.warning("%s: %s", self._code, note)
            self._drop_download()
            self._store.save(pending=None, refusal=note)

    @contextmanager
    def _surviving_the_disk(self) -> Iterator[None]:
        """After a pause the offer is subscribed to again, and the update goes on from what was saved."""
        try:
            yield
        except OSError as error:
            self._warn(f"cannot store bundles: {error.strerror}")
            self._drop_download()
            self._paused_until = time.monotonic() + DISK_RETRY_S


def _note(text: str) -> str:
    return " ".join(text.replace("\0", "").split())[:300]
