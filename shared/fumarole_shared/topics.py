"""The MQTT topics. A station writes only under `up/ITS_CODE`, so the topic says who sent a message."""

from urllib.parse import quote, unquote

ROOT = "fumarole"
EVENTS = f"{ROOT}/events"  # JSON, from the collector
ALERTS = f"{ROOT}/alerts"  # JSON, from the collector
LISTENING = f"{ROOT}/all/listening"  # the collector has connected: send again what it has not acknowledged

DATA = "data"  # up: batches of messages
ACK = "ack"  # down: a batch is committed
REQUEST = "request"  # down: snippets wanted
STATUS = "status"  # up, retained: a batch with the Status in which the bundle last changed
OFFER = "offer"  # down, retained: the signed offer of a bundle

MAX_CODE_LENGTH = 32


def level(station: str) -> str:
    """A station's code as one topic level, which is also its user name at the broker."""
    return quote(station, safe="")


def up(station: str | None, leaf: str) -> str:
    """What a station sends. With None, the filter for every station."""
    return f"{ROOT}/up/{'+' if station is None else level(station)}/{leaf}"


def down(station: str, leaf: str) -> str:
    """What one station is sent."""
    return f"{ROOT}/down/{level(station)}/{leaf}"


def chunk(digest: str, index: int) -> str:
    """Retained: one piece of a bundle, which every station may read."""
    return f"{ROOT}/all/bundles/{digest}/{index}"


def sender(topic: str) -> str | None:
    """The station that an `up` topic belongs to, if it is one that `up` could have made."""
    parts = topic.split("/")
    if len(parts) < 4 or parts[:2] != [ROOT, "up"]:
        return None
    code = unquote(parts[2])
    return (
        code if level(code) == parts[2] and 0 < len(code) <= MAX_CODE_LENGTH and code.isprintable() else None
    )
