"""Four agents, Mosquitto and the collector as real processes, killed with SIGKILL while they work.

A simulated swarm (50 Hz, vertical) is written to the stations' archives in 78 parts. After each part, at a
seeded random moment, a station, the collector or the broker is killed and restarted, or the link is cut. The
picks and summaries in the catalogue are then compared, time for time, with those of an undisturbed run, and
so are the events with their arrivals.
"""

import json
import tempfile
from pathlib import Path

import _root  # noqa: F401

from tests.support.faults import Swarm

DURATION_S, EVERY_S = 21_000, 16
ROUNDS = 78


def main():
    with tempfile.TemporaryDirectory() as name:
        swarm = Swarm(Path(name), DURATION_S, EVERY_S)
        calm, rough = swarm.run("undisturbed"), swarm.run("disturbed", ROUNDS)
    kills = {f"{victim}_kills": rough.faults[victim] for victim in ("station", "collector", "broker")}
    result = {
        "detections": sum(table == "summaries" for table, *_ in calm.reports),
        "kills": sum(kills.values()),
        **kills,
        "link_cuts": rough.faults["link"],
        "faults_with_work_under_way": rough.faults["with_work_under_way"],
        "lost": rough.lost(calm),
        "duplicated": rough.duplicated(calm),
        "events": len(calm.events),
        "events_that_differ": len(set(calm.events) - set(rough.events)),
        "same_catalogue": calm.events == rough.events,
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
