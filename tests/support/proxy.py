"""A poor radio link on loopback: a TCP relay that is slow, late, can be cut, and counts its bytes."""

import math
import queue
import socket
import threading
import time
from contextlib import suppress

from fumarole._broker import LOOPBACK
from fumarole_shared.mqtt import BrokerSettings

PIECE_BYTES = 256


class Link:
    """The rate and the delay hold in each direction. `bytes` is what went up, and what came down."""

    def __init__(self, broker_port, bits_per_s=math.inf, delay_s=0.0):
        self.bytes = [0, 0]
        self._broker_port, self._bits_per_s, self._delay_s = broker_port, bits_per_s, delay_s
        self._listener = socket.create_server((LOOPBACK, 0))
        self._sockets = []
        self._open = True
        self.settings = BrokerSettings(url=f"mqtt://{LOOPBACK}:{self._listener.getsockname()[1]}")
        _in_thread(self._accept)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.cut()
        _hang_up(self._listener)

    def cut(self):
        """What is on its way is lost, and no new connection gets through."""
        self._open = False
        while self._sockets:
            _hang_up(self._sockets.pop())

    def mend(self):
        self._open = True

    def _accept(self):
        with suppress(OSError):
            while True:
                self._join(self._listener.accept()[0])

    def _join(self, near):
        far = socket.socket()
        if not self._open or far.connect_ex((LOOPBACK, self._broker_port)):
            return _hang_up(near, far)
        self._sockets += [near, far]
        for direction, (source, sink) in enumerate(((near, far), (far, near))):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            on_air = queue.SimpleQueue()
            _in_thread(self._transmit, source, on_air, direction)
            _in_thread(self._deliver, on_air, sink, source)
        return None

    def _transmit(self, source, on_air, direction):
        size, free_s = PIECE_BYTES if self._bits_per_s < math.inf else 65536, 0.0
        with suppress(OSError):
            while piece := source.recv(size):
                self.bytes[direction] += len(piece)
                free_s = max(free_s, time.monotonic()) + 8 * len(piece) / self._bits_per_s
                on_air.put((free_s + self._delay_s, piece))
        on_air.put((0.0, b""))

    def _deliver(self, on_air, sink, source):
        with suppress(OSError):
            while (arrival := on_air.get())[1]:
                time.sleep(max(0.0, arrival[0] - time.monotonic()))
                sink.sendall(arrival[1])
        _hang_up(sink, source)


def _in_thread(work, *arguments):
    threading.Thread(target=work, args=arguments, daemon=True).start()


def _hang_up(*sockets):
    for each in sockets:
        with suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
        each.close()
