"""The signed offer of a bundle to one station: an Ed25519 signature, then the JSON that it signs."""

import hashlib
from pathlib import Path
from typing import Annotated

import msgspec
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import load_pem_private_key, load_pem_public_key
from msgspec import Meta

from fumarole_shared.errors import FumaroleError

FORMAT = 1
CHUNK_BYTES = 8192  # seven seconds at 9.6 kbit/s: the longest that an acknowledgement waits behind one
MAX_OFFER_BYTES = 4096
SIGNATURE_BYTES = 64
CONTEXT = b"fumarole offer\0"  # so that nothing else signed with the key can pass for an offer

Digest = Annotated[str, Meta(pattern=r"\A[0-9a-f]{64}\Z")]


class _Header(msgspec.Struct, frozen=True):
    format: int


class Offer(_Header, frozen=True):
    station: str
    sequence: Annotated[int, Meta(ge=1)]  # only ever rises, even to go back to an older bundle
    version: Annotated[str, Meta(pattern=r"\A[0-9a-f]{12}\Z")]
    digest: Digest  # SHA-256 of the file
    size: Annotated[int, Meta(ge=1)]


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def refusal(version: str) -> str:
    """How a station's note begins when it will not run a bundle."""
    return f"refused bundle {version}"


def sign_offer(offer: Offer, key: Ed25519PrivateKey) -> bytes:
    body = msgspec.json.encode(offer)
    return key.sign(CONTEXT + body) + body


def verify_offer(payload: bytes, key: Ed25519PublicKey) -> Offer:
    """Nothing is parsed until the signature holds."""
    if len(payload) > MAX_OFFER_BYTES:
        raise FumaroleError(f"it is over the limit of {MAX_OFFER_BYTES} bytes")
    signature, body = payload[:SIGNATURE_BYTES], payload[SIGNATURE_BYTES:]
    try:
        key.verify(signature, CONTEXT + body)
        if (found := msgspec.json.decode(body, type=_Header).format) > FORMAT:
            raise FumaroleError(f"offer format {found} needs a newer Fumarole")
        return msgspec.json.decode(body, type=Offer)
    except InvalidSignature as error:
        raise FumaroleError("its signature is not the observatory's") from error
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise FumaroleError(f"it is malformed: {error}") from error


def read_public_key(path: Path) -> Ed25519PublicKey:
    try:
        if isinstance(key := load_pem_public_key(path.read_bytes()), Ed25519PublicKey):
            return key
    except (ValueError, UnsupportedAlgorithm):
        pass
    raise FumaroleError(f"{path}: not an Ed25519 public key in PEM form")


def read_private_key(path: Path) -> Ed25519PrivateKey:
    try:
        if isinstance(key := load_pem_private_key(path.read_bytes(), None), Ed25519PrivateKey):
            return key
    except (TypeError, ValueError, UnsupportedAlgorithm):
        pass
    raise FumaroleError(f"{path}: not an Ed25519 private key in PEM form, without a passphrase")
