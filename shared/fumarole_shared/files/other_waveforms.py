"""SEISAN, SAC and the other formats that ObsPy reads."""

import logging
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import obspy
from obspy.core.util.base import ENTRY_POINTS

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.codes import channel_code, station_code
from fumarole_shared.packets import Packet

log = logging.getLogger(__name__)

# Never left to ObsPy's own search, which would also unpickle a file.
FORMATS = ("SEISAN", "SAC", "MSEED", "GSE2", "GSE1", "SACXY", "SLIST", "TSPAIR", "GCF", "WIN", "SH_ASC")


def read_other(path: Path, warn: bool) -> list[Packet]:
    with warnings.catch_warnings(action="ignore"):
        name = next((name for name in FORMATS if _is_format(name, path)), None)
        if name is None:
            raise FumaroleError(f"{path}: not a waveform file (miniSEED, SAC, SEISAN, GSE, GCF or WIN)")
        try:
            stream = _plugin(name, "readFormat")(str(path))
        except Exception as error:  # ObsPy's readers raise anything on a damaged file
            raise FumaroleError(f"{path}: unreadable {name} file: {error}") from error
    return [_packet(trace, path) for trace in stream if trace.data.dtype.kind in "iuf"]


@cache
def _plugin(name: str, function: str) -> Callable[..., Any]:
    from obspy.core.util.misc import buffered_load_entry_point

    package = ENTRY_POINTS["waveform"][name].dist.name
    loaded: Callable[..., Any] = buffered_load_entry_point(package, f"obspy.plugin.waveform.{name}", function)
    return loaded


def _is_format(name: str, path: Path) -> bool:
    with suppress(Exception):
        return bool(_plugin(name, "isFormat")(str(path)))
    return False


def _packet(trace: obspy.Trace, path: Path) -> Packet:
    stats, start = trace.stats, trace.stats.starttime
    # SEISAN counts years from 1900, but some digitizers wrote 2001 as 1.
    if start.year < 1950 and re.search(rf"{start.year + 100}|(?<!\d){start.year % 100:02}", path.name):
        start = start.replace(year=start.year + 100)
    samples = np.asarray(trace.data, trace.data.dtype.newbyteorder("="))
    codes = station_code(stats.network, stats.station), channel_code(stats.location, stats.channel)
    return Packet(*codes, start.timestamp, float(stats.sampling_rate), samples)
