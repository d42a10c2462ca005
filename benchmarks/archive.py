"""How replay's time and memory grow with an archive's length.

The real St Helens hour (8 stations, vertical, 100 Hz, a swarm throughout) is repeated into one miniSEED
file a station and day, and `fumarole replay` runs on it with every core. Time is wall-clock from start to
exit. Memory is the peak of the resident sizes of the replay and its workers added up, sampled five times a
second.
By default it compares 6 hours with 24; `python benchmarks/archive.py 24 240` compares one day with ten.
"""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from _data import data_folder

from fumarole_shared.files.mseed import write_mseed
from fumarole_shared.files.waveforms import cut, find_files, read_traces

HOUR_S = 3600


def write_archive(source: Path, folder: Path, hours: int) -> None:
    for path in find_files([source]):
        traces = read_traces(path)
        start_s = round(traces[0].start_s / HOUR_S) * HOUR_S
        traces = [cut(each, start_s, start_s + HOUR_S) for each in traces]
        for day in range(0, hours, 24):
            shifts_s = (hour * HOUR_S for hour in range(day, min(day + 24, hours)))
            repeats = (replace(each, start_s=each.start_s + by) for by in shifts_s for each in traces)
            write_mseed(folder / f"{path.name}.{day // 24}", repeats)


def resident_mib(process: psutil.Process) -> float:
    total = 0
    with suppress(psutil.Error):
        for each in (process, *process.children(recursive=True)):
            total += each.memory_info().rss
    return total / 2**20


def measure(data: Path, hours: int) -> dict[str, float]:
    with TemporaryDirectory() as scratch:
        waveforms, out = Path(scratch, "waveforms"), Path(scratch, "out")
        write_archive(data / "waveforms", waveforms, hours)
        command = [sys.executable, "-m", "fumarole", "replay", waveforms, "--out", out]
        command += ["--stations", data / "stations.csv", "--velocity", data / "velocity.csv"]
        started_s, cpu_before_s, peak_mib = time.monotonic(), sum(os.times()[2:4]), 0.0
        replay = psutil.Popen(command, stdout=sys.stderr)
        while replay.poll() is None:
            peak_mib = max(peak_mib, resident_mib(replay))
            time.sleep(0.2)
        if replay.returncode:
            raise subprocess.CalledProcessError(replay.returncode, command)
        return {
            "wall_s": round(time.monotonic() - started_s, 1),
            "cpu_s": round(sum(os.times()[2:4]) - cpu_before_s, 1),
            "peak_rss_mib": round(peak_mib),
            "events": len((out / "events.csv").read_text().splitlines()) - 1,
        }


def main(short_hours: int = 6, long_hours: int = 24) -> None:
    data = data_folder() / "st_helens_2004"
    short, long = measure(data, short_hours), measure(data, long_hours)
    result = {
        "cores": os.cpu_count(),
        "archives": {f"{short_hours} hours": short, f"{long_hours} hours": long},
        "length_ratio": round(long_hours / short_hours, 2),
        "time_ratio": round(long["wall_s"] / short["wall_s"], 2),
        "memory_ratio": round(long["peak_rss_mib"] / short["peak_rss_mib"], 2),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
