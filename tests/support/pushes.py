"""Bundles and offers, good and bad."""

import numpy as np
from msgspec.structs import replace

from fumarole_shared import topics
from fumarole_shared.bundle import Bundle, Part
from fumarole_shared.offers import CHUNK_BYTES, FORMAT, Offer, digest_of, sign_offer


def bundle_of(seed, chunks=4):
    """Changes nothing at a station, and takes this many chunks."""
    ballast = np.random.default_rng(seed).integers(256, size=chunks * CHUNK_BYTES - 4000, dtype=np.uint8)
    return Bundle({"ballast": Part({}, {"bytes": ballast})})


def retained_for(code, bundle, sequence, key, signed=None, sent=None, **changes):
    """What a push leaves at the broker. `signed` replaces the file; `sent` replaces only its chunks."""
    signed = signed or bundle.to_bytes()
    offer = Offer(FORMAT, code, sequence, bundle.version, digest_of(signed), len(signed))
    sent = sent or signed
    chunks = {
        topics.chunk(offer.digest, index): sent[first : first + CHUNK_BYTES]
        for index, first in enumerate(range(0, len(sent), CHUNK_BYTES))
    }
    return chunks | {topics.down(code, topics.OFFER): sign_offer(replace(offer, **changes), key)}
