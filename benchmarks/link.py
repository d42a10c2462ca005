"""What the St Helens swarm (eight stations, one hour) costs the link, and whether a slow link keeps up.

Bytes: real agents on a clock that the feed drives, so that they batch as in life. A relay counts the MQTT
bytes in both directions, connecting included, and a keep-alive a minute is added. TLS, TCP and IP are not
counted.

The slow link: real `fumarole edge` processes, each behind its own 9.6 kbit/s with 1 s of delay either way,
get the ten minutes with the most picks as datagrams at four times the true pace, and send their snippets too.
Meanwhile one of them fetches a signed bundle. A pick's delay runs from its onset to the far end.
"""

import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from pathlib import Path

import _root  # noqa: F401
import numpy as np
from _data import data_folder
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from fumarole._broker import LOOPBACK, free_port
from fumarole._play.udp import send_datagrams
from fumarole_edge.config import StationConfig
from fumarole_edge.delivery.settings import DeliverySettings
from fumarole_edge.feeds.settings import FeedSettings
from fumarole_edge.recording import interleave
from fumarole_shared.files.mseed import read_mseed
from fumarole_shared.files.waveforms import cut
from fumarole_shared.messages import Pick, Snippet, Status
from tests.support.mosquitto import Mosquitto, wait_until
from tests.support.proxy import Link
from tests.support.pushes import bundle_of, retained_for
from tests.support.rig import Rig, detected
from tests.support.simulated_time import StandIn, hurried_agent

PING_BYTES_AN_HOUR = 4 * 60
BITS_PER_S, DELAY_S = 9600, 1.0
BUSIEST_S, SPEED = 600, 4
BUNDLE_CHUNKS = 12


def link_bytes(folder, broker, traces, delivery):
    """One station's, and the times of its picks."""
    with Link(broker.port) as link, StandIn(broker.settings) as collector:
        picks_s = []
        collector.watch = lambda message: isinstance(message, Pick) and picks_s.append(message.time_s)
        config = StationConfig(
            station=traces[0].station,
            state_dir=folder / traces[0].station,
            feed=FeedSettings(path=folder),
            broker=link.settings,
            delivery=delivery,
        )
        with hurried_agent(config, traces[0].start_s, collector) as play:
            for _, packets in groupby(interleave(traces, 1.0), lambda packet: packet.start_s):
                play(packets)
        return sum(link.bytes) + PING_BYTES_AN_HOUR, picks_s


class SlowNetwork:
    def __init__(self, rig, broker, stations):
        self._stations, self._key = stations, Ed25519PrivateKey.generate()
        pem = self._key.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
        (rig.folder / "key.pem").write_bytes(pem)
        self._ports, self._arrivals = {code: free_port() for code in stations}, []
        self._collector = rig.enter_context(StandIn(broker.settings))
        self._collector.watch = lambda message: self._arrivals.append((time.monotonic(), message))
        for code, port in self._ports.items():
            link = rig.enter_context(Link(broker.port, BITS_PER_S, DELAY_S))
            feed = {"url": f"udp://{LOOPBACK}:{port}", "rate_hz": 100}
            rig.agent(code, link.settings, feed, updates={"public_key": "key.pem"})
        wait_until(lambda: self._collector.counts["Status"] >= len(stations), "the agents", 300)

    def run(self, start_s):
        bundle, wanted = bundle_of(0, BUNDLE_CHUNKS), self._expected()
        for topic, payload in retained_for(next(iter(self._stations)), bundle, 1, self._key).items():
            self._collector.deliver(topic, payload, retain=True)
        started_s = time.monotonic()
        with ThreadPoolExecutor(len(self._stations)) as players:
            for code, traces in self._stations.items():
                players.submit(send_datagrams, [(start_s, traces)], LOOPBACK, self._ports[code], SPEED)
        time.sleep(10)
        picks, snippets = self._came(Pick), self._came(Snippet)
        delays_s = [at_s - started_s - (pick.time_s - start_s) / SPEED for at_s, pick in picks]
        switched_s = wait_until(
            lambda: [at for at, each in self._came(Status) if each.bundle], "the bundle", 200
        )
        return {
            "slow_link_picks_made": wanted[0],
            "slow_link_picks_arrived": len(picks),
            "slow_link_snippets_made": wanted[1],
            "slow_link_snippets_arrived": len(snippets),
            "slow_link_pick_delay_median_s": round(float(np.median(delays_s)), 1),
            "slow_link_pick_delay_max_s": round(max(delays_s), 1),
            "bundle_kb": round(len(bundle.to_bytes()) / 1000),
            "bundle_running_after_s": round(switched_s[0] - started_s),
        }

    def _expected(self):
        """What the core alone has sent when the data stops."""
        made = [each for code, own in self._stations.items() for each in detected(own, code)]
        return [sum(isinstance(each, kind) for each in made) for kind in (Pick, Snippet)]

    def _came(self, kind):
        return [(at_s, message) for at_s, message in self._arrivals if isinstance(message, kind)]


def busiest_part(recordings, picks_s):
    start_s = max(picks_s, key=lambda at_s: np.sum((picks_s >= at_s) & (picks_s < at_s + BUSIEST_S))) - 20
    parts = [[cut(trace, start_s, start_s + BUSIEST_S) for trace in own] for own in recordings]
    return start_s, {own[0].station: [trace for trace in own if len(trace.samples)] for own in parts}


def main():
    paths = sorted((data_folder() / "st_helens_2004" / "waveforms").glob("*.mseed"))
    recordings, mseed_bytes = list(map(read_mseed, paths)), sum(path.stat().st_size for path in paths)
    result = {"miniseed_bytes": mseed_bytes}
    with tempfile.TemporaryDirectory() as name, Rig(Path(name)) as rig:
        broker = rig.enter_context(Mosquitto(rig.folder))
        for what, budget_mb in (("without_snippets", 0), ("with_snippets", 10)):
            delivery = DeliverySettings(snippet_mb_per_day=budget_mb)
            runs = [link_bytes(rig.folder / what, broker, each, delivery) for each in recordings]
            result[f"bytes_{what}"] = size = sum(size for size, _ in runs)
            result[f"percent_of_miniseed_{what}"] = round(100 * size / mseed_bytes, 1)
        start_s, parts = busiest_part(recordings, np.concatenate([picks_s for _, picks_s in runs]))
        result |= SlowNetwork(rig, broker, parts).run(start_s)
    print(json.dumps(result))


if __name__ == "__main__":
    main()
