"""Sends a recording as a Raspberry Shake's datagrams."""

import logging
import socket
import time
from collections.abc import Sequence

import numpy as np

from fumarole._play.timeline import Clock
from fumarole_edge.recording import interleave
from fumarole_shared.errors import FumaroleError
from fumarole_shared.packets import Packet

DATAGRAM_S = 0.25
SMALLEST_SPAN = 100  # counts; below it, rounding would wipe the signal out

log = logging.getLogger(__name__)


def format_datagram(packet: Packet) -> bytes:
    counts = ", ".join(str(round(sample)) for sample in packet.samples.tolist())
    return f"{{'{packet.channel.rpartition('.')[2]}', {packet.start_s:.3f}, {counts}}}".encode()


def send_datagrams(runs: Sequence[tuple[float, list[Packet]]], host: str, port: int, speed: float) -> None:
    _check([trace for _, run in runs for trace in run])
    family, kind, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
    log.info("sending to udp://%s:%d until the recording ends", host, port)
    clock = Clock(speed)
    with socket.socket(family, kind) as sender:
        for zero_s, run in runs:
            for packet in interleave(run, DATAGRAM_S):
                time.sleep(clock.wait_s(packet.end_s - zero_s))
                if np.isfinite(packet.samples).all():
                    sender.sendto(format_datagram(packet), address)


def _check(traces: Sequence[Packet]) -> None:
    if len(stations := sorted({trace.station for trace in traces})) > 1:
        raise FumaroleError(f"datagrams name no station: choose one of {', '.join(stations)} with --station")
    for trace in traces:
        if np.ptp(trace.samples) < SMALLEST_SPAN and np.any(trace.samples % 1):
            raise FumaroleError(f"{trace.station}.{trace.channel} is not in counts: play it over SeedLink")
