"""Backlogs: the collector away for over 5,000 messages, then a station away for a simulated week.

Real outboxes send through Mosquitto to a real collector at its default rate limits. The picks are the true
arrival times of simulated events. Four stations locate them first; the fifth then brings its week of picks,
summaries, health and status, and each late pick should join the event that is there, under the same ID.
"""

import json
import tempfile
from pathlib import Path

import _root  # noqa: F401

from tests.support.absence import come_back

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        result = come_back(Path(name), event_count=640, away_s=7 * 86_400)
    backlogs = {key: result.pop(key) for key in ("collector away", "station away")}
    print(json.dumps(result | {"backlogs": backlogs}))
