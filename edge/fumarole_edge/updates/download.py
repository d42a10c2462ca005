"""Fetches an offered bundle one retained chunk at a time, so that the link is never flooded."""

import math

from fumarole_edge.updates.store import Store
from fumarole_shared import topics
from fumarole_shared.errors import FumaroleError
from fumarole_shared.offers import CHUNK_BYTES, Offer


class Download:
    def __init__(self, store: Store, offer: Offer) -> None:
        self.offer = offer
        self.done = store.holds(offer.digest)
        self._store = store
        self._index = store.chunks_held(offer)
        self._count = math.ceil(offer.size / CHUNK_BYTES)
        self._resumed = self._index > 0

    @property
    def topic(self) -> str:
        return topics.chunk(self.offer.digest, self._index)

    @property
    def progress(self) -> str:
        """In quarters, because each change is reported over the link."""
        if self.done:
            return f"testing bundle {self.offer.version}"
        return f"fetching bundle {self.offer.version}: {25 * (4 * self._index // self._count)}%"

    def add(self, chunk: bytes) -> None:
        expected = min(CHUNK_BYTES, self.offer.size - self._index * CHUNK_BYTES)
        if len(chunk) != expected:
            raise FumaroleError(f"chunk {self._index} has {len(chunk)} bytes in place of {expected}")
        self._store.add_chunk(self.offer, self._index, chunk)
        if self._index + 1 < self._count:
            self._index += 1
        elif self._store.finish_download(self.offer):
            self.done = True
        elif self._resumed:  # the chunks from before a power cut may never have reached the card
            self._index, self._resumed = 0, False
        else:
            raise FumaroleError("its contents are not those that were signed")
