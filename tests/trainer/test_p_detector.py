from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from fumarole._simulation import SITES, START_S, Simulation, random_event
from fumarole_collector.catalogue.tables.events import events
from fumarole_edge.station import Station
from fumarole_shared.bundle import Bundle, parse_bundle
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import write_mseed
from fumarole_shared.files.picks import ListedPick
from fumarole_shared.messages import Pick
from fumarole_shared.p_wave.features import window_features
from fumarole_shared.p_wave.model import PART, PDetector
from fumarole_shared.signal.filters import butterworth, filtered
from fumarole_shared.snippets import pack_snippet
from fumarole_trainer.p_detector import fitting
from fumarole_trainer.p_detector.records import picked_records
from tests.support.observed import collect, reports, rows

SIMULATION = Simulation(SITES[:4])
UNSEEN = random_event(np.random.default_rng(9), "VT", START_S + 20)


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    """From one continuous file, with picks that have lost their network code and are listed twice."""
    rng = np.random.default_rng(0)
    truth = [random_event(rng, "VT", START_S + 20 + 40 * each) for each in range(12)]
    path = write_mseed(tmp_path_factory.mktemp("picked") / "all.mseed", SIMULATION.record(truth, 500))
    picks = [
        ListedPick(str(number), site.code[2:], "P", SIMULATION.arrival_s(event, site))
        for number, event in enumerate(truth)
        for site in SIMULATION.sites
    ]
    return list(picked_records(picks * 2, [path]))


@pytest.fixture(scope="module")
def bundle(records):
    return parse_bundle(Bundle({PART: fitting.train_p_detector(records)}).to_bytes())


def test_the_published_features_agree_with_scipy_and_the_eigenvalues():
    samples = np.array([each.samples for each in SIMULATION.record([UNSEEN], 30)[:3]], float)
    onset = round((SIMULATION.arrival_s(UNSEEN, SITES[0]) - START_S) * 100)
    window = filtered(samples - 500, butterworth(1, 12, 100.0))[:, onset - 140 : onset + 60]
    one, two, three = np.linalg.eigvalsh(np.cov(window))
    polarization = ((one - two) ** 2 + (two - three) ** 2 + (one - three) ** 2) / (
        2 * (one + two + three) ** 2
    )
    shape = abs(stats.skew(window[0])), np.log(stats.kurtosis(window[0], fisher=False))
    expected = polarization, window[0].var() / window.var(axis=1).sum(), *shape
    assert window_features(samples, 100.0, onset)[:4] == pytest.approx(expected, abs=0.01)


def test_a_flat_or_cut_off_window_has_no_features():
    noise = np.random.default_rng(0).normal(size=(3, 400))
    assert [window_features(noise, 100.0, at) is None for at in (100, 200, 380)] == [True, False, True]
    assert window_features(np.ones((1, 400)), 100.0, 200) is None


def test_each_pick_is_used_once_and_all_three_methods_are_scored(records, bundle):
    scores = bundle.parts[PART].meta["scores"]
    assert (
        len(records) == 48
        and min(scores[method]["noise"] for method in ("station", "vote", "network")) > 0.95
    )


def test_only_a_station_with_enough_picks_has_its_own_regression(records, monkeypatch):
    monkeypatch.setattr(fitting, "OWN_MODEL_PICKS", 12)
    examples = fitting.cut_examples(records[:-1], np.random.default_rng(0))
    detector, window = fitting.fit(examples, 0), examples[0].pairs["noise"][0]
    assert len(detector.stations) == 3
    assert detector.probability("XX.MOT", window) == detector.probability(".mot", window)
    assert detector.probability("XX.MOT", window) != detector.probability("XX.NEW", window)


def test_stations_and_the_collector_confirm_a_real_event(bundle):
    sent = reports(SIMULATION.record([UNSEEN], 60), bundle=bundle)
    first = [
        next(each for code, each in sent if code == site.code and isinstance(each, Pick))
        for site in SIMULATION.sites
    ]
    assert min(each.p_probability for each in first) > 0.5
    (event,) = rows(collect(SIMULATION, sent, bundle=bundle)[0], events)
    assert {"p_vote", "p_network"} <= set(event.evidence.split())


def test_picks_on_noise_fail_the_vote_and_the_network(bundle):
    noise = np.array([each.samples for each in SIMULATION.record([], 40)], float).reshape(4, 3, -1)
    sent = []
    for site, samples in zip(SIMULATION.sites, noise, strict=True):
        at_s = SIMULATION.arrival_s(UNSEEN, site)
        snippet = pack_snippet(START_S, 100.0, SIMULATION.channels, samples, at_s)
        sent += [(site.code, Pick(at_s, "P", 0.03, 10, at_s)), (site.code, snippet)]
    (event,) = rows(collect(SIMULATION, sent, bundle=bundle)[0], events)
    assert {"failed_p_vote", "failed_p_network"} <= set(event.flags.split())


def test_a_station_refuses_a_newer_altered_or_incomplete_part(bundle):
    part = bundle.parts[PART]
    PDetector.from_part(part)
    for bad, cause in (
        (replace(part, meta=part.meta | {"format": 2}), "newer"),
        (replace(part, arrays=part.arrays | {"weights": part.arrays["weights"] * 1.1}), "self-test"),
        (replace(part, arrays={}), "damaged"),
    ):
        with pytest.raises(FumaroleError, match=cause):
            Station("XX.MOT", bundle=Bundle({PART: bad}))


def test_too_few_events_are_refused(records):
    with pytest.raises(FumaroleError, match="needs 10 events"):
        fitting.train_p_detector(records[:3])
