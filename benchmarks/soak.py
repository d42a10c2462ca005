"""Seven simulated days of one agent: its memory, and what it writes to the card.

The real agent, outbox, raw ring and MQTT client run against Mosquitto on a clock that the feed drives, so
that writes are batched as in life. The feed is two simulated hours over and over: three components at 100 Hz
in 4 s records, with an event every two minutes. A stand-in acknowledges for the collector, asks for a snippet
every hour, and is away for the fourth day. Bytes are those that the kernel counts as sent to storage.
"""

import json
import tempfile
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import _root  # noqa: F401
import psutil

from fumarole._simulation import SITES, START_S, Simulation, schedule
from fumarole_edge.config import StationConfig
from fumarole_edge.feeds.settings import FeedSettings
from fumarole_edge.recording import interleave
from fumarole_shared import topics, wire
from fumarole_shared.messages import SnippetRequest
from tests.support.mosquitto import Mosquitto
from tests.support.simulated_time import StandIn, hurried_agent

DAYS, DAY_AWAY, LOOP_HOURS = 7, 3, 2
CODE = SITES[0].code


def hours_of_packets():
    """For each hour, the packets that come together."""
    stream = Simulation(SITES[:1]).stream(schedule(every_s=120), 3600)
    return [
        [list(group) for _, group in groupby(interleave(next(stream), 4.0), lambda packet: packet.start_s)]
        for _ in range(LOOP_HOURS)
    ]


def soak(folder, broker, collector):
    """The memory at the end of each hour, and the outbox."""
    config = StationConfig(station=CODE, state_dir=folder, feed=FeedSettings(path=folder), broker=broker)
    hours, rss_mib = hours_of_packets(), []
    with hurried_agent(config, START_S, collector) as play:
        for hour in range(24 * DAYS):
            if hour == 24 * DAY_AWAY:
                collector.present = False
            elif hour == 24 * (DAY_AWAY + 1):
                collector.come_back()
            request = SnippetRequest(START_S + 3600 * hour + 100, START_S + 3600 * hour + 130)
            collector.publish(topics.down(CODE, topics.REQUEST), wire.encode_requests([request]))
            shift_s = 3600 * (hour - hour % LOOP_HOURS)
            for packets in hours[hour % LOOP_HOURS]:
                outbox = play(replace(each, start_s=each.start_s + shift_s) for each in packets)
            rss_mib.append(psutil.Process().memory_info().rss / 2**20)
    return rss_mib, outbox


def main():
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name)) as broker:
        state, before = Path(name, "state"), psutil.Process().io_counters().write_bytes
        with StandIn(broker.settings) as collector:
            rss_mib, outbox = soak(state, broker.settings, collector)
        written = psutil.Process().io_counters().write_bytes - before
        on_card = sum(path.stat().st_size for path in state.rglob("*"))
    result = {
        "days": DAYS,
        "memory_growth_after_first_hour_mib": round(max(rss_mib) - rss_mib[0], 2),
        "memory_growth_in_last_two_days_mib": round(rss_mib[-1] - rss_mib[-49], 2),
        "mb_written_per_day": round(written / DAYS / 1e6, 1),
        "mb_on_the_card_at_the_end": round(on_card / 1e6, 1),
        "detections_delivered": collector.counts["Summary"],
        "health_minutes_delivered": collector.counts["Health"],
        "snippets_delivered": collector.counts["Snippet"],
        "snippets_over_budget": outbox.ledger.lost.pop("snippet_over_budget", 0),
        "other_losses": sum(outbox.ledger.lost.values()),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
