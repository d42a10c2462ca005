"""SeedLink, versions 3 and 4. A thread waits on the server, so the agent never does."""

import queue
import threading
from contextlib import suppress

from seedlink_client import Protocol, SeedLink, SeedLinkPacket, SeedLinkTimeout

from fumarole_edge.feeds.base import Feed
from fumarole_edge.feeds.miniseed import decode_record
from fumarole_edge.feeds.selection import Selection
from fumarole_edge.feeds.settings import Address
from fumarole_shared.packets import Packet
from fumarole_shared.times import to_datetime, to_iso

TIMEOUT_S = 30.0
IDLE_S = 120.0  # a record of a quiet 20 Hz channel takes over half a minute to fill
LONGEST_RETRY_S = 30.0
BATCH = 30
LAST_V3_NUMBER = 0xFFFFFF


class SeedLinkFeed(Feed):
    """Resumes by time after the agent's restart, and by sequence number after a lost connection."""

    def __init__(self, address: Address, selection: Selection, resume_s: float | None) -> None:
        self._address, self._selection = address, selection
        self._name = f"{selection} from seedlink://{address.host}:{address.port}"
        self._resume_s = resume_s
        self._number: int | None = None
        self._retry_s = 1.0
        self._packets: queue.Queue[Packet] = queue.Queue(4 * BATCH)  # when it is full, the server waits
        self._closed = threading.Event()
        self._client: SeedLink | None = None
        self.problem = f"waiting for {self._name}"
        threading.Thread(target=self._run, name="seedlink", daemon=True).start()

    def read(self, timeout_s: float) -> list[Packet]:
        packets = []
        with suppress(queue.Empty):
            packets.append(self._packets.get(timeout=timeout_s))
            while len(packets) < BATCH:
                packets.append(self._packets.get_nowait())
        return packets

    def close(self) -> None:
        self._closed.set()
        if self._client:
            with suppress(AttributeError):  # the thread closed it first
                self._client.close()

    def _run(self) -> None:
        while not self._closed.is_set():
            try:
                with self._make_client() as self._client:
                    self._collect(self._client)
            except Exception as error:  # whatever a server sends, this thread must live
                self.problem = f"waiting for {self._name}: {error.__cause__ or error}"
            self._closed.wait(self._retry_s)
            self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)

    def _make_client(self) -> SeedLink:
        _, host, port = self._address
        client = SeedLink(host, port, timeout=TIMEOUT_S, idle_timeout=IDLE_S, clientname="fumarole")
        network, _, name = self._selection.station.rpartition(".")
        timestamp = None if self._resume_s is None else to_iso(self._resume_s)
        client.add_stream(f"{network or '*'}_{name}", self._selectors(), self._number, timestamp=timestamp)
        if self._number is None and self._resume_s is not None:
            client.set_timewindow(to_datetime(self._resume_s))
        return client

    def _selectors(self) -> list[str]:
        """Spares the link when the patterns are simple enough for both versions."""
        codes = [pattern.upper().rpartition(".")[2] for pattern in self._selection.channels]
        return codes if all(len(code) == 3 and "*" not in code for code in codes) else []

    def _collect(self, client: SeedLink) -> None:
        client.negotiate()
        before = self._number
        try:
            for frame in client.collect(reconnect=False):
                wraps = client.protocol is Protocol.V3 and frame.seqnum == LAST_V3_NUMBER
                self._number = -1 if wraps else frame.seqnum
                self._take(frame)
                if self._closed.is_set():
                    return
        except SeedLinkTimeout as error:
            if self._number == before and "No data" in str(error):
                # The digitizer's clock or numbering may have been reset: ask for whatever comes next.
                self._number = self._resume_s = None
            raise

    def _take(self, frame: SeedLinkPacket) -> None:
        packet = decode_record(frame.payload)
        if not packet or not self._selection.has_channel(packet.channel):
            return
        self.problem, self._resume_s, self._retry_s = None, packet.start_s, 1.0
        while not self._closed.is_set():
            with suppress(queue.Full):
                self._packets.put(packet, timeout=1.0)
                return
