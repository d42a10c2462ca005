"""From files to a feed."""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from fumarole._play.ring import build_ring
from fumarole._play.seedlink import serving
from fumarole._play.timeline import Clock, stretches
from fumarole._play.udp import send_datagrams
from fumarole_edge.feeds.selection import Selection
from fumarole_edge.feeds.settings import parse_address
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.waveforms import find_files, read_traces
from fumarole_shared.packets import Packet

log = logging.getLogger(__name__)


def play(paths: Sequence[Path], url: str, station: str | None, speed: float, now: bool) -> None:
    scheme, host, port = parse_address(url)
    if not speed > 0:
        raise FumaroleError("--speed must be above zero")
    if now and speed != 1:
        raise FumaroleError("--now needs --speed 1, or the samples would leave the present")
    runs = stretches(_read(paths, station), time.time() if now else None)
    with suppress(KeyboardInterrupt):
        if scheme == "udp":
            return send_datagrams(runs, host, port, speed)
        clock = Clock(speed)
        if now:
            clock.start()
        with serving(host, port, build_ring(runs), clock):
            log.info("serving seedlink://%s:%d until Ctrl-C", host, port)
            while True:
                time.sleep(3600)


def _read(paths: Sequence[Path], station: str | None) -> list[Packet]:
    traces = []
    for path in find_files(paths):
        try:
            traces += read_traces(path)
        except FumaroleError as error:
            log.warning("%s", error)
    chosen = [trace for trace in traces if not station or Selection(station).has_station(trace.station)]
    if not chosen:
        found = ", ".join(sorted({trace.station for trace in traces})) or "nothing readable"
        raise FumaroleError(f"{paths[0]}: no samples of {station or 'any station'}; found {found}")
    return chosen
