"""One MQTT 3.1.1 connection that comes back by itself. Its owner polls it, so no callback can fail."""

import logging
import secrets
import socket
import ssl
import sys
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self
from urllib.parse import SplitResult, unquote, urlsplit

from msgspec import Meta
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from fumarole_shared.errors import FumaroleError
from fumarole_shared.settings import Settings

PORTS = {"mqtts": 8883, "mqtt": 1883}
KEEPALIVE_S = 60
CONNECT_TIMEOUT_S = 30.0  # a TLS handshake on a slow radio
LONGEST_RETRY_S = 30
MAX_UNREAD_BYTES = 32 * 2**20
_UNANSWERED = "no answer yet"

log = logging.getLogger(__name__)


class BrokerSettings(Settings, frozen=True):
    """The MQTT broker."""

    url: Annotated[
        str, Meta(description="`mqtts://HOST[:PORT]` for verified TLS, or `mqtt://HOST[:PORT]` for none.")
    ]
    username: Annotated[str | None, Meta(description="The user name at the broker.")] = None
    password: Annotated[str | None, Meta(description="Its password.")] = None
    ca_file: Annotated[
        Path | None, Meta(description="The CA that signed the broker's certificate; else the system's CAs.")
    ] = None

    def __post_init__(self) -> None:
        if _split(self.url).scheme == "mqtt" and self.ca_file is not None:
            raise FumaroleError("the broker has a ca_file but its url is mqtt://, without TLS: use mqtts://")

    def __repr__(self) -> str:
        return f"BrokerSettings({self.address})"

    @property
    def address(self) -> str:
        """The URL without any credentials, fit for a log."""
        url = _split(self.url)
        return f"{url.scheme}://{url.netloc.rpartition('@')[2]}"


class Incoming(NamedTuple):
    topic: str
    payload: bytes


class Connection:
    """Sessions are clean: what must not be lost is acknowledged end to end, or retained."""

    def __init__(self, settings: BrokerSettings, topics: Iterable[str] = ()) -> None:
        self.address = settings.address
        self.problem: str | None = _UNANSWERED  # None while connected and subscribed
        self.sessions = 0  # how many times it has connected
        self.sent_bytes = 0  # of topics and payloads
        self._topics = frozenset(topics)
        self._changed = threading.Condition()
        self._unread: list[Incoming] = []
        self._unread_bytes = 0
        self._closing = False
        self._first_failure: str | None = None  # for `require` to raise, or else for `receive` to log
        self._client = _make_client(settings)
        self._client.on_socket_open = _send_without_delay
        self._client.on_connect = self._on_connect
        self._client.on_connect_fail = self._on_connect_fail
        self._client.on_subscribe = self._on_subscribe
        self._client.on_disconnect = self._on_disconnect
        self._client.on_message = self._on_message
        self._client.loop_start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def connected(self) -> bool:
        return self.problem is None

    def require(self, timeout_s: float = 30.0) -> None:
        """For a command that cannot wait for ever: raise unless the first attempt connects."""
        with self._changed:
            self._changed.wait_for(lambda: self.problem != _UNANSWERED, timeout_s)
        if self.problem is not None:
            raise FumaroleError(f"{self.address}: {self.problem}")

    def publish(self, topic: str, payload: bytes | str, retain: bool = False) -> bool:
        """At most once. False, and nothing is queued, while there is no connection."""
        if not self.connected:
            return False
        self.sent_bytes += len(topic) + len(payload)
        return self._client.publish(topic, payload, retain=retain).rc == MQTTErrorCode.MQTT_ERR_SUCCESS

    def deliver(self, topic: str, payload: bytes | str, retain: bool = False, timeout_s: float = 10) -> bool:
        """At least once. Blocks, and is True only when the broker has acknowledged."""
        if not self.connected:
            return False
        sent = self._client.publish(topic, payload, qos=1, retain=retain)
        try:
            sent.wait_for_publish(timeout_s)
            return sent.is_published()
        except (RuntimeError, ValueError):
            return False

    def listen(self, topics: Iterable[str]) -> None:
        """Be subscribed to exactly these, now and after every reconnection."""
        wanted = frozenset(topics)
        with self._changed:
            before, self._topics = self._topics, wanted
        if before - wanted:
            self._client.unsubscribe(sorted(before - wanted))
        if wanted - before:
            self._subscribe(wanted - before)

    def receive(self, timeout_s: float = 0.0) -> list[Incoming]:
        """All that has come since the last call, waiting up to `timeout_s` if nothing has."""
        with self._changed:
            if not self._unread and timeout_s > 0:
                self._changed.wait(timeout_s)
            unread, self._unread, self._unread_bytes = self._unread, [], 0
            failure, self._first_failure = self._first_failure, None
        if failure and failure == self.problem:
            log.warning("%s: %s", self.address, failure)
        return unread

    def close(self) -> None:
        """Gives what was published a moment to leave; never waits on a dead link."""
        self._closing = True
        self._client.disconnect()
        with self._changed:
            self._changed.wait_for(lambda: not self.connected, 2.0)

    def _subscribe(self, topics: Iterable[str]) -> None:
        self._client.subscribe([(topic, 0) for topic in sorted(topics)])

    def _on_connect(self, client: Client, _: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        if self._closing:
            client.disconnect()
        elif reason.is_failure:
            self._report(f"the broker refused the connection ({reason}): check the user name and password")
        elif self._topics:
            self._subscribe(self._topics)
        else:
            self._report(None)

    def _on_subscribe(self, client: Client, _: Any, mid: int, reasons: list[ReasonCode], more: Any) -> None:
        if any(reason.is_failure for reason in reasons):
            log.warning("%s: the broker refused a subscription: check its ACL", self.address)
        if not self.connected:
            self._report(None)

    def _on_connect_fail(self, *_: Any) -> None:
        # paho calls this while it handles the error, and passes it no other way.
        self._report(f"cannot connect: {sys.exception()}")

    def _on_disconnect(self, *_: Any) -> None:
        if self.connected:
            self._report("the connection was lost")
        elif self.problem == _UNANSWERED:
            self._report("the broker hung up: check the port, and mqtts:// against mqtt://")

    def _on_message(self, client: Client, _: Any, message: MQTTMessage) -> None:
        with self._changed:
            if self._unread_bytes < MAX_UNREAD_BYTES:  # else unacknowledged, so it will come again
                self._unread.append(Incoming(message.topic, bytes(message.payload)))
                self._unread_bytes += len(message.payload) + 200
                self._changed.notify_all()

    def _report(self, problem: str | None) -> None:
        first = self.problem == _UNANSWERED
        if problem is None:
            if not first:
                log.info("%s: connected", self.address)
            self.sessions += 1
        elif problem != self.problem and not first and not self._closing:
            log.warning("%s: %s", self.address, problem)
        with self._changed:
            self.problem = problem
            if first:
                self._first_failure = problem
            self._changed.notify_all()


def _split(text: str) -> SplitResult:
    try:
        url = urlsplit(text.strip())
        if url.scheme in PORTS and url.hostname and url.hostname.encode("idna") and url.port != 0:
            return url
    except ValueError:
        pass
    # The text is not repeated, because it may hold a password.
    raise FumaroleError("the broker's url must be mqtts://HOST[:PORT], or mqtt://HOST[:PORT] for no TLS")


def _make_client(settings: BrokerSettings) -> Client:
    url = _split(settings.url)
    # A random ID: two clients with one ID would evict each other.
    client_id = f"fumarole{secrets.token_hex(7)}"
    client = Client(CallbackAPIVersion.VERSION2, client_id, protocol=MQTTProtocolVersion.MQTTv311)
    client.suppress_exceptions = True
    client.connect_timeout = CONNECT_TIMEOUT_S
    client.reconnect_delay_set(1, LONGEST_RETRY_S)
    if username := settings.username or unquote(url.username or ""):
        client.username_pw_set(username, settings.password or unquote(url.password or ""))
    if url.scheme == "mqtts":
        client.tls_set_context(_tls_context(settings.ca_file))
    client.connect_async(url.hostname or "", url.port or PORTS[url.scheme], KEEPALIVE_S)
    return client


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise FumaroleError(f"{ca_file}: cannot read the CA's certificate: {error.strerror}") from error


def _send_without_delay(client: Client, _: Any, stream: Any) -> None:
    stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
