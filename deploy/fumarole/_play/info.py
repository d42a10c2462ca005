"""The answers to SeedLink's INFO. Every level gets the same one, which lists the streams."""

import json
from collections.abc import Sequence
from xml.etree import ElementTree

from pymseed import DataEncoding, MS3Record

from fumarole._play.ring import Record
from fumarole_shared.files.mseed import RECORD_BYTES

SOFTWARE = "SeedLink v4.0 (Fumarole)"
ORGANIZATION = "A recording, played by Fumarole"


def info_v3(ring: Sequence[Record]) -> bytes:
    """XML in log records; a star marks all but the last."""
    numbers = {"begin_seq": "000000", "end_seq": f"{len(ring):06X}"}
    root = ElementTree.Element("seedlink", software=SOFTWARE, organization=ORGANIZATION)
    for name in ("dialup", "multistation", "window-extraction", "info:id", "info:streams"):
        ElementTree.SubElement(root, "capability", name=name)
    for station, streams in _streams(ring).items():
        network, _, name = station.partition("_")
        element = ElementTree.SubElement(root, "station", numbers, name=name, network=network)
        for location, channel in streams:
            ElementTree.SubElement(element, "stream", location=location, seedname=channel, type="D")
    log = MS3Record()
    log.sourceid, log.starttime, log.samprate = "FDSN:SL_INFO__I_N_F", 0, 0
    log.formatversion, log.reclen, log.encoding = 2, RECORD_BYTES, DataEncoding.TEXT
    *records, last = log.generate(ElementTree.tostring(root, "utf-8", xml_declaration=True), "t")
    return b"".join(b"SLINFO *" + record for record in records) + b"SLINFO  " + last


def info_v4(ring: Sequence[Record]) -> bytes:
    stations = [
        {"id": station, "stream": [{"id": "_".join([location, *channel])} for location, channel in streams]}
        for station, streams in _streams(ring).items()
    ]
    return json.dumps({"software": SOFTWARE, "organization": ORGANIZATION, "station": stations}).encode()


def _streams(ring: Sequence[Record]) -> dict[str, list[tuple[str, str]]]:
    streams: dict[str, list[tuple[str, str]]] = {}
    for station, location, channel in sorted({(each.station, each.location, each.channel) for each in ring}):
        streams.setdefault(station, []).append((location, channel))
    return streams
