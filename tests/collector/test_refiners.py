import math
from dataclasses import replace

import numpy as np
import pytest
from obspy.signal.invsim import simulate_seismometer

from fumarole._simulation import SITES, START_S, Simulation, random_event
from fumarole_collector.catalogue.tables.events import arrivals, events
from fumarole_collector.correlation.records import Record
from fumarole_collector.location.locator import Locator
from fumarole_collector.location.solution import Arrival
from fumarole_collector.refinement.draft import Draft
from fumarole_collector.refinement.magnitude import Magnitudes, MagnitudeSettings, wood_anderson_nm
from fumarole_collector.refinement.repicks import repick
from fumarole_collector.refinement.waveforms import CorrelationSettings, WaveformEvidence
from fumarole_shared.files.waveforms import cut
from fumarole_shared.messages import Summary
from fumarole_shared.signal.response import Response
from fumarole_shared.snippets import pack_snippet
from tests.support.observed import collect, error_km, reports, rows

SIMULATION = Simulation(scatter=0)
EVENT = replace(random_event(np.random.default_rng(2), "LP", START_S + 20), rise_s=2, magnitude=1.5)
GAIN = 4e8  # counts per m/s, at every frequency
RESPONSES = [Response(site.code, channel, GAIN, (), ()) for site in SITES for channel in SIMULATION.channels]


@pytest.fixture(scope="module")
def locator():
    return Locator(SITES, SIMULATION.velocity)


def draft_of(locator, samples, errors_s=(0,) * 6, uncertainty_s=0.03, **summary):
    """`samples` has each station's rows from START_S on."""
    times_s = {
        site.code: SIMULATION.arrival_s(EVENT, site) + off_s
        for site, off_s in zip(SITES, errors_s, strict=True)
    }
    picks = [
        Arrival(code, "P", time_s, uncertainty_s, detection_s=time_s) for code, time_s in times_s.items()
    ]
    fields = {
        "duration_s": 20,
        "amplitude": 1,
        "snr": 10,
        "frequency_index": -1,
        "rough_class": "LP",
    } | summary
    snippets = {
        code: [pack_snippet(START_S, 100.0, SIMULATION.channels, own, time_s)]
        for (code, time_s), own in zip(times_s.items(), samples, strict=False)
    }
    summaries = {code: Summary(time_s, **fields) for code, time_s in times_s.items()}
    return Draft(picks, locator.locate(picks), summaries, {}, {}, snippets)


def recorded(simulation=SIMULATION):
    return np.array([trace.samples for trace in simulation.record([EVENT], 55)], float).reshape(6, 3, -1)


def test_gcc_delays_mend_vague_picks(locator):
    draft = draft_of(locator, recorded(), (0.5, 0.1, 0.3, 0, 0.6, 0.2), uncertainty_s=0.3)
    before_km = error_km(draft.solution, EVENT)
    WaveformEvidence(locator, CorrelationSettings())(draft)
    assert draft.solution.evidence == ("picks", "gcc") and error_km(draft.solution, EVENT) < before_km / 3


def test_envelopes_locate_an_incoherent_event_whose_picks_are_far_off(locator):
    samples = recorded(replace(SIMULATION, scatter=1))
    draft = draft_of(locator, samples, (3, 0, 2, 4, 0.5, 0), uncertainty_s=2)
    before_km = error_km(draft.solution, EVENT)
    WaveformEvidence(locator, CorrelationSettings())(draft)
    assert draft.solution.evidence == ("envelope",) and error_km(draft.solution, EVENT) < before_km / 2
    assert len(draft.solution.residuals_s) == len(draft.arrivals)


@pytest.mark.parametrize(("uncertainty_s", "reviewed"), [(0.03, False), (0.3, True)])
def test_sharp_or_reviewed_picks_are_left_alone(locator, uncertainty_s, reviewed):
    draft = replace(draft_of(locator, recorded(), uncertainty_s=uncertainty_s), reviewed=reviewed)
    before = draft.solution
    WaveformEvidence(locator, CorrelationSettings())(draft)
    assert draft.solution == before


def known_waves(magnitude, hz=6.0):
    """Counts of the ground motion that Hutton and Boore's (1987) curve gives for this ML."""
    times_s = START_S + np.arange(5500) / 100
    drawn = 2080 * (hz / 1.25) ** 2 / math.hypot(1 - (hz / 1.25) ** 2, 1.4 * hz / 1.25)
    for site in SITES:
        away_km = (SIMULATION.arrival_s(EVENT, site) - EVENT.time_s) * SIMULATION.vp_km_s
        trace_mm = 10 ** (magnitude - 1.11 * math.log10(away_km / 100) - 0.00189 * (away_km - 100) - 3)
        since_s = times_s - SIMULATION.arrival_s(EVENT, site, "S") - 4
        counts = GAIN * 2 * np.pi * hz * trace_mm / 1000 / drawn
        yield np.outer([0.3, 1, 1], counts * np.cos(2 * np.pi * hz * since_s) * np.exp(-(since_s**2) / 2))


@pytest.mark.parametrize(("magnitude", "hz"), [(0.5, 6.0), (3.0, 1.5)])
def test_ml_of_a_known_amplitude(locator, magnitude, hz):
    draft = draft_of(locator, known_waves(magnitude, hz))
    Magnitudes(locator, RESPONSES, MagnitudeSettings())(draft)
    assert (draft.magnitude, draft.magnitude_type) == (pytest.approx(magnitude, abs=0.02), "ML")


def test_the_wood_anderson_trace_is_obspys():
    counts = recorded(replace(SIMULATION, noise_counts=0))[0, 1] - 500
    paz = {"poles": [-5.49779 + 5.60886j, -5.49779 - 5.60886j], "zeros": [0j], "gain": 1, "sensitivity": 1e9}
    expected = simulate_seismometer(counts / GAIN, 100.0, paz_simulate=paz)
    assert np.abs(wood_anderson_nm(counts, 100.0, RESPONSES[0])).max() == pytest.approx(
        np.abs(expected).max(), rel=0.02
    )


@pytest.mark.parametrize(
    ("responses", "summary", "expected"),
    [
        ((), {}, "Md"),
        (RESPONSES, {"clipped": True}, "Md"),
        ((), {"cut_short": True}, None),
        (RESPONSES, {"cut_short": True, "duration_s": 0.5}, None),
        ((), {"snr": 1.2}, None),
    ],
)
def test_without_a_sound_amplitude_there_is_md_or_nothing(locator, responses, summary, expected):
    draft = draft_of(locator, known_waves(1.0), **summary)
    Magnitudes(locator, responses, MagnitudeSettings(md_constant=-1, md_distance=0))(draft)
    assert (draft.magnitude_type, draft.magnitude) == (expected, expected and 1.6)  # 2 log 20 - 1


def test_a_silent_station_is_asked_and_repicked():
    event = random_event(np.random.default_rng(0), "VT", START_S + 20)
    simulation, silent = Simulation(channels=("EHZ",)), SITES[3]
    traces = simulation.record([event], 60)
    collector, revision = collect(
        simulation, reports([each for each in traces if each.station != silent.code])
    )
    ((station, request),) = set(revision.requests)
    part = cut(traces[3], request.start_s, request.end_s)
    collector.ingest(
        [(station, pack_snippet(part.start_s, part.rate_hz, ("EHZ",), part.samples[None] * 1.0))]
    )
    assert station == silent.code and not collector.revise().requests
    (added,) = [each for each in rows(collector, arrivals) if each.source == "repick"]
    assert added.time_s == pytest.approx(simulation.arrival_s(event, silent), abs=0.05)
    assert "repicks" in rows(collector, events)[0].evidence


def test_noise_is_seldom_repicked_and_a_flat_channel_never():
    (trace,) = Simulation(SITES[:1], channels=("EHZ",)).record([], 1000)
    noise = Record("A", 0, 100.0, ("EHZ",), trace.samples[None] * 1.0)
    assert sum(repick(noise.cut(at_s - 3.9, at_s + 0.9), at_s) is not None for at_s in range(5, 1000, 5)) <= 2
    assert repick(replace(noise, samples=np.ones((1, 480))), 3.9) is None
