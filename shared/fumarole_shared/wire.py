"""What crosses the link. Every payload is a MessagePack array: the format's version, then a list of items."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import msgspec
from msgspec import Raw, msgpack

from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Message, Snippet, SnippetRequest
from fumarole_shared.snippets import pack_snippet, unpack_snippet

VERSION = 1
MAX_PAYLOAD_BYTES = 65_536  # crosses 9.6 kbit/s within MQTT's keep-alive of a minute
MAX_SNIPPET_BYTES = 64_000  # of compressed samples
MAX_ITEMS = 1000

_Item = TypeVar("_Item")
_MALFORMED = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)


class NewerFormat(FumaroleError):
    """A later release wrote the payload."""


class _Head(msgspec.Struct, array_like=True):
    version: int


class _Payload(_Head):
    items: list[Raw]


@dataclass(slots=True)
class Batch:
    messages: list[Message] = field(default_factory=list)
    bad: list[tuple[bytes, str]] = field(default_factory=list)  # each as it came, with the reason


_MESSAGE: msgpack.Decoder[Message] = msgpack.Decoder(Message)


def fitted(message: Message) -> Message:
    """A snippet over the limit loses its end. Other messages are small."""
    while isinstance(message, Snippet) and len(message.data) > MAX_SNIPPET_BYTES:
        length = int(0.95 * message.length * MAX_SNIPPET_BYTES / len(message.data))
        samples = unpack_snippet(message)[:, :length]
        message = pack_snippet(
            message.time_s, message.rate_hz, message.channels, samples, message.detection_s
        )
    return message


def encode_message(message: Message) -> bytes:
    return msgpack.encode(message, enc_hook=_plain_number)


def decode_message(data: bytes | Raw) -> Message:
    try:
        return _MESSAGE.decode(data)
    except _MALFORMED as error:
        raise FumaroleError(f"not a valid message: {error}") from error


def encode_batch(encoded_messages: Iterable[bytes]) -> bytes:
    return _pack([Raw(data) for data in encoded_messages])


def decode_batch(payload: bytes) -> Batch:
    """A bad or unknown message is set aside and spoils no other."""
    batch = Batch()
    for item in _unpack(payload):
        try:
            message = decode_message(item)
            if isinstance(message, Snippet):
                unpack_snippet(message)
            batch.messages.append(message)
        except FumaroleError as error:
            batch.bad.append((bytes(item), str(error)))
    return batch


def receipt(payload: bytes) -> bytes:
    """Names a batch by its contents, so that no stale acknowledgement can be taken for another batch's."""
    return hashlib.sha256(payload).digest()[:8]


def encode_ack(receipts: Sequence[bytes]) -> bytes:
    return _pack(receipts)


def decode_ack(payload: bytes) -> list[bytes]:
    return _unpack_as(payload, bytes)


def encode_requests(requests: Sequence[SnippetRequest]) -> bytes:
    return _pack(requests)


def decode_requests(payload: bytes) -> list[SnippetRequest]:
    return _unpack_as(payload, SnippetRequest)


def _pack(items: Sequence[object]) -> bytes:
    return msgpack.encode((VERSION, items), enc_hook=_plain_number)


def _unpack(payload: bytes) -> list[Raw]:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise FumaroleError(f"a payload of {len(payload)} bytes is over the limit of {MAX_PAYLOAD_BYTES}")
    try:
        if (version := msgpack.decode(payload, type=_Head).version) > VERSION:
            raise NewerFormat(f"wire format {version} needs a newer Fumarole")
        items = msgpack.decode(payload, type=_Payload).items
    except _MALFORMED as error:
        raise FumaroleError(f"not a Fumarole payload: {error}") from error
    if len(items) > MAX_ITEMS:
        raise FumaroleError(f"a payload of {len(items)} items is over the limit of {MAX_ITEMS}")
    return items


def _unpack_as(payload: bytes, kind: type[_Item]) -> list[_Item]:
    try:
        return [msgpack.decode(item, type=kind) for item in _unpack(payload)]
    except _MALFORMED as error:
        raise FumaroleError(f"not a Fumarole payload: {error}") from error


def _plain_number(value: Any) -> Any:
    """msgspec does not know NumPy's scalars."""
    return value.item()
