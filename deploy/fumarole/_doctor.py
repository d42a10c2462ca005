"""The checks that a technician runs before leaving a station. They may run beside its agent."""

import errno
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from enum import StrEnum

from fumarole_edge.clock import UNSET_BEFORE_S, host_is_synchronised
from fumarole_edge.config import StationConfig
from fumarole_edge.feeds.opening import open_feed
from fumarole_edge.matching.capacity import template_capacity
from fumarole_edge.sensor import Sensor, choose_sensor
from fumarole_edge.updates.self_test import USUAL_SENSOR, check_bundle
from fumarole_edge.updates.store import Store
from fumarole_shared import topics
from fumarole_shared.bundle import MAX_PACKED_BYTES
from fumarole_shared.errors import FumaroleError
from fumarole_shared.mqtt import Connection
from fumarole_shared.offers import read_public_key
from fumarole_shared.packets import Packet
from fumarole_shared.times import to_iso

LISTEN_S = 15.0
SAMPLE_S = 3.0  # of each channel, to see that it moves
RECENT_S = 120.0
MB = 1e6


class Verdict(StrEnum):
    OK = "ok"
    WARN = "warn"
    FAIL = "FAIL"


Finding = tuple[Verdict, str]


def examine(config: StationConfig) -> Iterator[tuple[str, Finding]]:
    doctor = _Doctor(config)
    for check in (doctor.feed, doctor.clock, doctor.disk, doctor.broker, doctor.bundle, doctor.templates):
        yield check.__name__, _attempt(check)


def _attempt(check: Callable[[], Finding]) -> Finding:
    try:
        return check()
    except (FumaroleError, OSError) as error:
        return Verdict.FAIL, str(error)


class _Doctor:
    def __init__(self, config: StationConfig) -> None:
        self._config = config
        self._sensor: Sensor | None = None
        self._newest: Packet | None = None
        self._late_s = 0.0

    def feed(self) -> Finding:
        try:
            packets, problem = self._listen()
        except FumaroleError as error:
            if getattr(error.__cause__, "errno", None) != errno.EADDRINUSE:
                raise
            return Verdict.WARN, "not checked: its port is in use; if the agent has it, stop the agent first"
        if not packets:
            return Verdict.FAIL, f"no data in {LISTEN_S:g} s: {problem or 'the source is silent'}"
        sensor = self._sensor = choose_sensor({packet.channel: packet.rate_hz for packet in packets})
        self._newest = max(packets, key=lambda packet: packet.end_s)
        self._late_s = time.time() - self._newest.end_s
        found = f"{' '.join(sensor.channels)} at {sensor.rate_hz:g} Hz"
        moving = {packet.channel for packet in packets if packet.samples.min() < packet.samples.max()}
        if flat := [channel for channel in sensor.channels if channel not in moving]:
            return Verdict.FAIL, f"{found}, but flat on {' '.join(flat)}"
        return (Verdict.WARN, f"{found}, but {problem}") if problem else (Verdict.OK, found)

    def clock(self) -> Finding:
        synchronised = host_is_synchronised()
        host = f"this computer is {'' if synchronised else 'not '}synchronised"
        if not self._newest:
            return Verdict.WARN, f"{host}; there is no data to judge the digitizer's clock by"
        if not self._newest.clock_ok or self._newest.start_s < UNSET_BEFORE_S:
            return Verdict.FAIL, f"the digitizer's clock is unset or unlocked: {to_iso(self._newest.start_s)}"
        lag = f"its data is {abs(self._late_s):.1f} s {'old' if self._late_s >= 0 else 'in the future'}"
        if not -2 < self._late_s < RECENT_S:
            return Verdict.FAIL if synchronised else Verdict.WARN, f"{lag}; {host}"
        return Verdict.OK if synchronised else Verdict.WARN, f"{lag}; {host}"

    def disk(self) -> Finding:
        state, delivery = self._config.state_dir, self._config.delivery
        folder = next(each for each in (state, *state.parents) if each.exists())
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(4096))
            probe.flush()
            os.fsync(probe.fileno())
        used = sum(path.stat().st_size for path in state.rglob("*") if path.is_file())
        needed = (delivery.outbox_mb + delivery.ring_mb) * MB + 4 * MAX_PACKED_BYTES - used
        free = shutil.disk_usage(folder).free
        text = f"{free / MB:,.0f} MB free in {state}, which may grow by {max(needed, 0) / MB:,.0f} MB"
        return Verdict.OK if free > needed else Verdict.FAIL, text

    def broker(self) -> Finding:
        settings, user = self._config.broker, topics.level(self._config.station)
        with Connection(settings) as connection:
            connection.require()
        if not settings.address.startswith("mqtts"):
            return Verdict.WARN, f"connected to {settings.address}, without TLS"
        if settings.username not in (None, user):
            return (
                Verdict.WARN,
                f"connected as {settings.username}; a provisioned broker drops its messages for {user}",
            )
        return Verdict.OK, f"connected to {settings.address}, with its certificate verified"

    def bundle(self) -> Finding:
        store, text = Store(self._config.state_dir / "bundles"), "none yet"
        for stored in store.state.bundles[:1]:
            try:
                check_bundle(store.load(stored.digest), self._config.station, self._sensor or USUAL_SENSOR)
            except FumaroleError as error:
                return Verdict.FAIL, f"{stored.version}: {error}"
            text = f"{stored.version} passes its self-test"
        if not (key := self._config.updates.public_key):
            return Verdict.WARN, f"{text}; without updates.public_key, no push is taken"
        read_public_key(key)
        return (Verdict.WARN, f"{text}; {store.state.refusal}") if store.state.refusal else (Verdict.OK, text)

    def templates(self) -> Finding:
        sensor = self._sensor or USUAL_SENSOR
        count = template_capacity(sensor.rate_hz, len(sensor.channels))
        return (
            Verdict.OK,
            f"this host can carry about {count} for {'/'.join(sensor.channels)}",
        )

    def _listen(self) -> tuple[list[Packet], str | None]:
        """The newest packets. A folder is read from the last minutes on, or else from its usual start."""
        settings = self._config.feed
        if (
            settings.path
            and settings.path.is_dir()
            and (recent := self._read(time.time() - RECENT_S, 2.0))[0]
        ):
            return recent
        return self._read(None, LISTEN_S)

    def _read(self, since_s: float | None, patience_s: float) -> tuple[list[Packet], str | None]:
        packets: list[Packet] = []
        deadline = time.monotonic() + patience_s
        with closing(open_feed(self._config.feed, self._config.station, since_s)) as feed:
            while time.monotonic() < deadline and not feed.finished:
                packets = [*packets[-300:], *(new := feed.read(0.2))]
                if not new and packets and packets[-1].start_s - packets[0].start_s > SAMPLE_S:
                    break
            return packets, feed.problem
