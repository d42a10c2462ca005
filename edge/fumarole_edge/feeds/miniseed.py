"""A live miniSEED record as a packet."""

import numpy as np
from pymseed import MS3Record, PymseedError

from fumarole_shared.files.mseed import TIME_QUESTIONABLE, record_codes
from fumarole_shared.packets import Packet


def decode_record(data: bytes) -> Packet | None:
    """None for a damaged record, a log or an empty one."""
    try:
        record = MS3Record.parse(data, unpack_data=True)
        if record.sampletype not in ("i", "f", "d") or not record.numsamples or not record.samprate > 0:
            return None
        samples, clock_ok = np.array(record.np_datasamples), not record.flags & TIME_QUESTIONABLE
        codes = record_codes(record.sourceid or "")
        return Packet(*codes, record.starttime_seconds, record.samprate, samples, clock_ok)
    except (PymseedError, ValueError):
        return None
