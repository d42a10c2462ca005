"""Packets to and from miniSEED records."""

from collections.abc import Iterator

import numpy as np
from pymseed import DataEncoding, MS3Record, PymseedError, nslc2sourceid

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import record_codes
from fumarole_shared.packets import Packet

RECORD_BYTES = 512  # the only size that SeedLink 3 carries
STEIM2_PEAK = 2**28  # its differences have 30 bits
TIME_QUESTIONABLE = 0x02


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


def encode_records(packet: Packet) -> Iterator[bytes]:
    """Version 2 records. Whole counts are compressed; other samples stay floats."""
    network, _, station = packet.station.rpartition(".")
    location, _, channel = packet.channel.rpartition(".")
    record = MS3Record()
    record.sourceid = nslc2sourceid(network, station, location, channel)
    record.formatversion, record.reclen, record.samprate = 2, RECORD_BYTES, packet.rate_hz
    record.starttime = round(packet.start_s * 1e6) * 1000
    record.flags = 0 if packet.clock_ok else TIME_QUESTIONABLE
    whole = np.abs(packet.samples).max(initial=0) < STEIM2_PEAK and not np.any(packet.samples % 1)
    record.encoding = DataEncoding.STEIM2 if whole else DataEncoding.FLOAT64
    samples = np.ascontiguousarray(packet.samples, np.int32 if whole else np.float64)
    try:
        yield from record.generate(samples, "i" if whole else "d")
    except PymseedError as error:
        raise FumaroleError(f"{packet.station}.{packet.channel} does not fit miniSEED 2: {error}") from error
