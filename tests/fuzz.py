"""Coverage-guided fuzzing of the parsers that read what comes over a network.

    pip install atheris
    python tests/fuzz.py datagram|message|offer|bundle|member -max_total_time=60 -timeout=5

Any exception but `FumaroleError` is a crash. `member` wraps its input in a sound zip file, and `offer` signs
it, because no mutation would get past the checksum or the signature.
"""

import io
import sys
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import atheris
import numpy as np
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

with atheris.instrument_imports(include=["fumarole_shared", "fumarole_edge"]):
    from fumarole_edge.feeds.udp import RateCheck, parse_datagram
    from fumarole_shared import messages, offers, wire
    from fumarole_shared.bundle import Bundle, Part, parse_bundle
    from fumarole_shared.errors import FumaroleError
    from fumarole_shared.snippets import pack_snippet

KEY = Ed25519PrivateKey.from_private_bytes(bytes(32))
BUNDLE = Bundle({"model": Part({"a": [1.5, None]}, {"w": np.ones((2, 3), "f4")})})
BATCH = [
    messages.Pick(1.7e9, "P", 0.1, 9, 1.7e9),
    messages.Status(1.7e9, 1.0, lost={"Pick": 1}, notes=("a",)),
    pack_snippet(1.7e9, 100.0, ("EHZ",), np.arange(20.0)[None]),
]
APART = b"\n--\n"


def datagram(data):
    check = RateCheck(None)
    for parsed in filter(None, map(parse_datagram, data.split(b"\n"))):
        assert not check.release(parsed) or 0 < check.rate_hz < np.inf


def message(data):
    for decode in (wire.decode_batch, wire.decode_ack, wire.decode_requests):
        with suppress(FumaroleError):
            decode(data)


def offer(data):
    offers.verify_offer(KEY.sign(offers.CONTEXT + data) + data, KEY.public_key())


def bundle(data):
    assert parse_bundle(data).version


def member(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, contents in zip(("manifest.json", "arrays/0.npy"), data.split(APART), strict=False):
            archive.writestr(name, contents)
    bundle(buffer.getvalue())


SEEDS = {
    datagram: b"\n".join(b"{'EHZ', 1700000000.%d00, 101, -7, 33}" % tenth for tenth in range(10)),
    message: wire.encode_batch(map(wire.encode_message, BATCH)),
    offer: offers.sign_offer(offers.Offer(1, "XX.MOT", 5, "0" * 12, "0" * 64, 10), KEY)[64:],
    bundle: BUNDLE.to_bytes(),
    member: APART.join(BUNDLE._members().values()),
}

if __name__ == "__main__":
    target = {each.__name__: each for each in SEEDS}[sys.argv.pop(1)]

    def run(data):
        with suppress(FumaroleError):
            target(data)

    corpus = Path(tempfile.mkdtemp(prefix="corpus-"))
    (corpus / "seed").write_bytes(SEEDS[target])
    for function in (zipfile.ZipFile._RealGetContents, zipfile.ZipFile.open, zipfile._EndRecData):
        atheris.instrument_func(function)
    atheris.Setup([*sys.argv, str(corpus)], run)
    atheris.Fuzz()
