"""The matched filter: 100 made-up three-component 8 s templates on a simulated hour at 100 Hz, one thread.

Against a loop over ObsPy's `correlate_template`, in CPU time. `speedup_vs_obspy` is the correlator in long
blocks with the station's shortcuts (decimation to the band, merged channels); the exact path takes none. The
live stage works in short blocks, and also filters, thresholds and picks. Its matches of planted events, from
too weak to find upwards, are compared with and without the shortcuts. The `live` figures are for the whole
station core in 25-sample packets; the agent's own are under `agent`.
"""

import json
import time
import tracemalloc

import numpy as np
from obspy.signal.cross_correlation import correlate_template
from threadpoolctl import threadpool_limits

from fumarole._simulation import SITES, START_S, Simulation
from fumarole_edge.matching.capacity import BAND_HZ, LENGTH_S, random_templates
from fumarole_edge.matching.correlator import Correlator
from fumarole_edge.matching.scanner import decimation
from fumarole_edge.matching.stage import Matcher
from fumarole_edge.recording import interleave
from fumarole_edge.segment import Segment
from fumarole_edge.sensor import Sensor
from fumarole_edge.station import Station
from fumarole_shared.bundle import Bundle
from fumarole_shared.messages import Match
from fumarole_shared.packets import Packet
from fumarole_shared.signal.filters import butterworth, filtered
from fumarole_shared.templates import read_banks, read_families

CODE, CHANNELS, RATE_HZ = SITES[0].code, ("EHZ", "EHN", "EHE"), 100.0
LENGTH = round(LENGTH_S * RATE_HZ)
TRANSFORM = 8192  # samples at the full rate
STEP = decimation(RATE_HZ, BAND_HZ[1])


def simulated_hour(stacks):
    """Returns the samples, with an event planted every minute or so, and how many there are."""
    traces = Simulation(sites=SITES[:1]).record([], 3600)
    samples = np.array([trace.samples for trace in traces], float)
    samples -= samples.mean(axis=1, keepdims=True)
    noise = filtered(samples, butterworth(*BAND_HZ, RATE_HZ)).std()
    firsts = range(3000, samples.shape[1] - 2000, 5903)
    for index, (first, size) in enumerate(zip(firsts, np.geomspace(0.2, 20, len(firsts)), strict=True)):
        samples[:, first : first + LENGTH] += size * noise * stacks[index] / stacks[index].std()
    return samples, len(firsts)


def timed(function, *arguments):
    started_s = time.process_time()
    return function(*arguments), time.process_time() - started_s


def by_us(stacks, samples, kept, exact):
    """Correlates all the templates. Like the loop over ObsPy, it holds on to only a few of the results."""
    step = 1 if exact else STEP
    stacks, samples, size = stacks[:, :, ::step], samples[:, ::step], TRANSFORM // step
    lags = size - stacks.shape[2] + 1
    correlator = Correlator(stacks, lags, exact)
    firsts = range(0, samples.shape[1] - stacks.shape[2] + 1, lags)
    return [correlator(samples[:, first : first + size])[0][kept] for first in firsts]


def by_obspy(stack, samples):
    return sum(correlate_template(row, part) for row, part in zip(samples, stack, strict=True)) / len(stack)


def against_obspy(stacks, samples):
    """Our whole job runs once for each tenth of ObsPy's, so that all meet the same load."""
    quick_s = exact_s = theirs_s = error = 0.0
    for some in np.split(np.arange(len(stacks)), 10):
        quick_s += timed(by_us, stacks, samples, some, False)[1] / 10
        blocks, spent_s = timed(by_us, stacks, samples, some, True)
        exact_s += spent_s / 10
        for index, ours in zip(some, np.hstack(blocks), strict=True):
            theirs, spent_s = timed(by_obspy, stacks[index].astype(float), samples)
            theirs_s += spent_s
            error = max(error, float(np.abs(ours - theirs).max()))
    return quick_s, exact_s, theirs_s, error


def stage_alone(part, samples, exact=False):
    """The matches, and the CPU time spent in the stage."""
    stage = Matcher(read_banks(part)[CODE], read_families(part), exact)
    segment, matches, spent_s = Segment(CHANNELS, RATE_HZ, START_S), [], 0.0
    stage.begin(segment)
    for block in np.split(samples, samples.shape[1] // segment.block, axis=1):
        segment.append(segment.time_at(segment.count), block, np.ones(block.shape, bool))
        found, seconds = timed(stage.advance, segment)
        matches, spent_s = matches + found, spent_s + seconds
    return matches, spent_s


def live(part, samples):
    """Times real time with and without the templates, turn about, and the longest wait for a match."""
    stations = Station(CODE, bundle=Bundle({"templates": part})), Station(CODE)
    traces = [Packet(CODE, code, START_S, RATE_HZ, row) for code, row in zip(CHANNELS, samples, strict=True)]
    packets, spent_s, waits_s = list(interleave(traces, 25 / RATE_HZ)), np.zeros(2), []
    for station in stations:
        station.attach(Sensor(CHANNELS, RATE_HZ))
    for first in range(0, len(packets), 720):
        for index, station in enumerate(stations):
            sent, seconds = timed(feed, station, packets[first : first + 720])
            spent_s[index] += seconds
            waits_s += [
                now_s - each.time_s - (LENGTH_S - 0.5) for now_s, each in sent if isinstance(each, Match)
            ]
    return *(samples.shape[1] / RATE_HZ / spent_s), max(waits_s)


def feed(station, packets):
    return [(packet.end_s, message) for packet in packets for message in station.feed(packet)]


def cost(count, samples):
    part = random_templates(CODE, count)
    spent_s = stage_alone(part, samples[:, :60_000])[1]
    tracemalloc.start()
    stage_alone(part, samples[:, :6000])
    peak = tracemalloc.get_traced_memory()[1] + part.arrays[CODE].nbytes
    tracemalloc.stop()
    return {"cpu_ms_a_second": round(spent_s / 0.6, 3), "memory_mib": round(peak / 2**20, 1)}


def main():
    part = random_templates(CODE, 100)
    samples, planted = simulated_hour(part.arrays[CODE])
    quick_s, exact_s, theirs_s, error = against_obspy(
        part.arrays[CODE], filtered(samples, butterworth(*BAND_HZ, RATE_HZ))
    )
    (quick, stage_s), (exact, _) = stage_alone(part, samples), stage_alone(part, samples, exact=True)
    with_templates, without, wait_s = live(part, samples)
    return {
        "speedup_vs_obspy": round(theirs_s / quick_s, 1),
        "speedup_vs_obspy_exact_path": round(theirs_s / exact_s, 1),
        "speedup_vs_obspy_whole_live_stage": round(theirs_s / stage_s, 1),
        "exact_path_greatest_difference": float(f"{error:.1e}"),
        "obspy_cpu_s": round(theirs_s, 2),
        "events_planted": planted,
        "matches_exact": len(exact),
        "matches_with_shortcuts": len(quick),
        "matches_identical": sum(match in exact for match in quick),
        "live_times_real_time": round(with_templates),
        "live_times_real_time_without_templates": round(without),
        "longest_wait_after_template_s": round(wait_s, 2),
        "stage_cost": {f"{count} templates": cost(count, samples) for count in (100, 300, 1000)},
    }


if __name__ == "__main__":
    with threadpool_limits(1):
        print(json.dumps(main()))
