"""A small FDSN data centre on loopback, which serves a simulation and can be told to fail."""

import io
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from obspy import UTCDateTime
from obspy.core.event import Catalog, Event, Magnitude, Origin
from obspy.core.inventory import Channel, Inventory, Network, Station

from fumarole_shared.files.mseed import encode_records
from fumarole_shared.files.waveforms import cut


class DataCentre(ThreadingHTTPServer):
    def __init__(self, simulation, events, traces):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.simulation, self.events, self.traces = simulation, events, traces
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests = []  # the service and the parameters of each
        self.faults = {}  # by service: what to do to its next requests; a status, "cut" or None

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def station(self, _):
        stations = []
        for site in self.simulation.sites:
            place = site.latitude, site.longitude, site.elevation_m
            rates = dict.fromkeys(self.simulation.channels, self.simulation.rate_hz) | {"BHZ": 20}
            channels = [Channel(code, "", *place, 0, sample_rate=rate) for code, rate in rates.items()]
            stations.append(Station(site.code.partition(".")[2], *place, channels=channels))
        return _written(Inventory([Network("XX", stations)]), "STATIONXML")

    def event(self, asked):
        start_s, end_s = (UTCDateTime(asked[name]).timestamp for name in ("starttime", "endtime"))
        found = [
            Event(
                origins=[
                    Origin(
                        time=each.time_s,
                        latitude=each.latitude,
                        longitude=each.longitude,
                        depth=1e3 * each.depth_km,
                    )
                ],
                magnitudes=[Magnitude(mag=each.magnitude)],
            )
            for each in self.events
            if start_s <= each.time_s <= end_s and each.magnitude >= float(asked.get("minmagnitude", -9))
        ]
        return _written(Catalog(found), "QUAKEML") if found else b""

    def dataselect(self, lines):
        records = []
        for network, station, _, channel, start, end in map(str.split, lines):
            for trace in self.traces:
                piece = cut(trace, UTCDateTime(start).timestamp, UTCDateTime(end).timestamp)
                if (trace.station, trace.channel) == (f"{network}.{station}", channel) and len(piece.samples):
                    records += encode_records(piece)
        return b"".join(records)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._answer(dict(parse_qsl(urlsplit(self.path).query)))

    def do_POST(self):
        self._answer(self.rfile.read(int(self.headers["Content-Length"])).decode().splitlines())

    def log_message(self, *_):
        pass

    def _answer(self, asked):
        service = self.path.split("/")[2]
        self.server.requests.append((service, asked))
        fault = (self.server.faults.get(service) or [None]).pop(0)
        body = b"Error" if isinstance(fault, int) else getattr(self.server, service)(asked)
        self.send_response(fault if isinstance(fault, int) else 200 if body else 204)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:1024] if fault == "cut" else body)


def _written(contents, kind):
    contents.write(file := io.BytesIO(), kind)
    return file.getvalue()
