"""SAC and the other formats that ObsPy reads."""

import io
import logging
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
FORMATS = ("SAC", "MSEED", "GSE2", "GSE1", "SACXY", "SLIST", "TSPAIR", "GCF", "WIN", "SH_ASC")
SAC_HEADER_BYTES = 632
SAC_VERSION, SAC_LENGTH = 76, 79  # words of the header


def read_other(path: Path, warn: bool) -> list[Packet]:
    with warnings.catch_warnings(action="ignore"):
        name = next((name for name in FORMATS if _is_format(name, path)), None)
        if name is None:
            raise FumaroleError(f"{path}: not a waveform file (miniSEED, SAC, SEISAN, GSE, GCF or WIN)")
        try:
            stream = _plugin(name, "readFormat")(_whole_sac(path, warn) if name == "SAC" else str(path))
        except Exception as error:  # ObsPy's readers raise anything on a damaged file
            raise FumaroleError(f"{path}: unreadable {name} file: {error}") from error
    return [
        _packet(trace) for trace in stream if trace.data.dtype.kind in "iuf" and trace.stats.sampling_rate > 0
    ]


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


def _whole_sac(path: Path, warn: bool) -> io.BytesIO:
    """ObsPy refuses a file whose size disagrees with its header, so make the two agree."""
    data = bytearray(path.read_bytes())
    words = np.frombuffer(data, "<i4", SAC_HEADER_BYTES // 4)
    if not 0 < words[SAC_VERSION] <= 20:
        words = words.view(">i4")
    held = (len(data) - SAC_HEADER_BYTES) // 4
    if warn and held < words[SAC_LENGTH]:
        log.warning("%s: truncated: it has %d of its %d samples", path, held, words[SAC_LENGTH])
    words[SAC_LENGTH] = min(held, words[SAC_LENGTH])
    return io.BytesIO(data[: SAC_HEADER_BYTES + 4 * int(words[SAC_LENGTH])])


def _packet(trace: obspy.Trace) -> Packet:
    stats = trace.stats
    samples = np.asarray(trace.data, trace.data.dtype.newbyteorder("="))
    codes = station_code(stats.network, stats.station), channel_code(stats.location, stats.channel)
    return Packet(*codes, stats.starttime.ns / 10**9, float(stats.sampling_rate), samples)
