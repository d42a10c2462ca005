"""Learning and using templates on a simulated volcano with two known families, and the check command."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from fumarole._cli import build_app
from fumarole._families import learn_templates, place
from fumarole._replay.inputs import read_inputs
from fumarole._replay.run import replay
from fumarole._simulation import SITES, START_S, Simulation, distance_km, random_event, write_network
from fumarole_collector.location.locator import Locator
from fumarole_shared.bundle import Bundle, Part, read_bundle, write_bundle
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import write_mseed
from fumarole_shared.packets import Packet
from fumarole_shared.tasks import Workers
from fumarole_shared.templates import read_banks, read_families
from fumarole_trainer.families.banks import add_templates
from fumarole_trainer.families.learning import find_families

SIMULATION = Simulation(sites=SITES[:5], rate_hz=50, channels=("EHZ",))
FIRST, SECOND, LONER = (
    replace(random_event(np.random.default_rng(seed), label, 0, 1.5), magnitude=1.5, duration_s=12)
    for seed, label in ((1, "VT"), (2, "HB"), (3, "VT"))
)
WEAK = -0.4
ORDER = [FIRST, SECOND, FIRST, LONER, SECOND, FIRST, SECOND, FIRST]
EVENTS = [event.repeated(START_S + 30 + 40.013 * index) for index, event in enumerate(ORDER)]


def network(folder, events, duration_s):
    write_network(folder, SIMULATION, SIMULATION.record(events, duration_s))
    return [folder / "waveforms"], folder / "stations.csv", folder / "velocity.csv"


def survey_of(traces, base=None):
    stations = sorted({trace.station for trace in traces})
    return find_families(
        lambda work: [work([t for t in traces if t.station == code]) for code in stations], base
    )


def fumarole(*arguments):
    result = CliRunner().invoke(build_app(), [str(each) for each in arguments], catch_exceptions=False)
    return list(csv.DictReader(io.StringIO(result.stdout)))


@pytest.fixture(scope="module")
def learnt(tmp_path_factory):
    folder = tmp_path_factory.mktemp("learnt")
    return learn_templates(
        read_inputs(*network(folder, EVENTS, 350)), folder / "b", Workers(count=1)
    ), folder / "b"


def test_the_families_are_found_with_their_true_delays_and_places_and_drawn(learnt):
    survey, path = learnt
    assert [len(family.times_s) for family in survey.families] == [4, 3]
    for found, source in zip(survey.families, (FIRST, SECOND), strict=True):
        family = read_families(read_bundle(path).parts["templates"])[found.name]
        true_s = {site.code: SIMULATION.arrival_s(source, site, "P") for site in SIMULATION.sites}
        assert family.delays_s == pytest.approx(
            {k: v - min(true_s.values()) for k, v in true_s.items()}, abs=0.1
        )
        assert distance_km(family.hypocentre[:2], (source.latitude, source.longitude)) < 0.7
        assert found.inside > 0.8 and found.between < 0.3
    assert path.with_name("b.families.png").read_bytes().startswith(b"\x89PNG")


def test_a_repeat_too_weak_to_trigger_is_located_and_carries_its_family(learnt, tmp_path):
    survey, path = learnt
    files = network(tmp_path, [FIRST.repeated(START_S + 60, WEAK), FIRST.repeated(START_S + 100)], 130)
    rows = {}
    for bundle in (None, path):
        replay(read_inputs(*files, bundle), tmp_path / f"out-{bool(bundle)}", Workers(count=1))
        rows[bundle] = list(
            csv.DictReader((tmp_path / f"out-{bool(bundle)}" / "events.csv").read_text().splitlines())
        )
    assert len(rows[None]) == 1
    assert [row["family"] for row in rows[path]] == [survey.families[0].name] * 2
    weak = rows[path][0]
    assert (
        distance_km((float(weak["latitude"]), float(weak["longitude"])), (FIRST.latitude, FIRST.longitude))
        < 1
    )


def test_adding_to_a_bundle_keeps_its_parts_and_families_and_repeats_none(learnt):
    base = read_bundle(learnt[1]).with_part("notes", Part({"kept": True}))
    later = [event.repeated(START_S + 1030 + 40 * n) for n, event in enumerate([FIRST, LONER, FIRST, LONER])]
    merged = add_templates(survey_of(SIMULATION.record(later, 190, START_S + 1000), base), base)
    old, new = (read_banks(bundle.parts["templates"])[SITES[0].code] for bundle in (base, merged))
    assert merged.parts["notes"].meta == {"kept": True}
    assert new.layout.families[:2] == old.layout.families and len(new.layout.families) == 3
    assert np.array_equal(new.stacks[:2], old.stacks)


def test_one_station_with_three_components_is_enough():
    traces = replace(SIMULATION, sites=SITES[:1], channels=("EHZ", "EHN", "EHE")).record(EVENTS, 350)
    bank = read_banks(add_templates(survey_of(traces), Bundle()).parts["templates"])[SITES[0].code]
    assert bank.stacks.shape == (2, 3, 400)


def test_drifting_records_are_not_stacked():
    traces = SIMULATION.record(EVENTS[:3], 150)
    traces[0] = replace(traces[0], samples=traces[0].samples + 20 * np.arange(len(traces[0].samples)))
    (family,) = survey_of(traces).families
    assert set(family.stacks) == {trace.station for trace in traces[1:]}


def test_bursts_of_one_pitch_are_no_family():
    times_s = np.arange(0, 400, 1 / 50)
    bursts = 30 * np.sin(2 * np.pi * 3 * times_s) * np.clip(np.sin(2 * np.pi * times_s / 50 - 2), 0, 0.3)
    samples = bursts + np.random.default_rng(0).normal(size=len(times_s))
    survey = survey_of([Packet("XX.A", "EHZ", 0.0, 50.0, samples)])
    assert survey.events >= 6 and survey.families == []


def test_an_onset_that_fits_no_hypocentre_loses_its_template(learnt):
    found = learnt[0].families[0]
    code = SITES[3].code
    wrong = replace(found.stacks[code], delay_s=found.stacks[code].delay_s - 3)
    family = replace(found, stacks=found.stacks | {code: wrong})
    place(family, Locator(SIMULATION.sites, SIMULATION.velocity))
    assert set(found.stacks) - set(family.stacks) == {code}


@pytest.mark.parametrize("count", [0, 2])
def test_no_repeats_is_a_result_and_its_bundle_can_be_used(tmp_path, caplog, count):
    waveforms, stations, _ = network(tmp_path, EVENTS[:count], 100)
    (tmp_path / "b.families.png").touch()
    assert fumarole("templates", *waveforms, "--stations", stations, "--out", tmp_path / "b") == []
    assert f"no repeating family among {count} events" in caplog.text
    assert not (tmp_path / "b.families.png").exists()
    inputs = read_inputs(waveforms, stations, bundle=tmp_path / "b")
    assert sum(replay(inputs, tmp_path / "out", Workers(count=1)).labels.values()) == count
    assert "the bundle has no templates for " + min(site.code for site in SIMULATION.sites) in caplog.text


def test_with_no_repeats_the_given_bundle_is_kept_whole(learnt, tmp_path):
    base = read_bundle(learnt[1]).with_part("notes", Part({"kept": True}))
    write_bundle(base, tmp_path / "base")
    write_mseed(tmp_path / "one.mseed", replace(SIMULATION, sites=SITES[:1]).record(EVENTS[:2], 100))
    fumarole("templates", tmp_path / "one.mseed", "--bundle", tmp_path / "base", "--out", tmp_path / "b")
    assert read_bundle(tmp_path / "b").version == base.version


def test_a_station_file_may_list_distant_stations_and_lack_near_ones(tmp_path, caplog):
    inputs = read_inputs(*network(tmp_path, EVENTS[:3], 150))
    sites = [*SITES[:4], replace(SITES[4], code="XX.FAR", latitude=50.0)]
    (family,) = learn_templates(replace(inputs, sites=sites), tmp_path / "b", Workers(count=1)).families
    assert len(family.stacks) == 5
    assert f"no coordinates, so their onsets are not checked: {SITES[4].code}" in caplog.text


def test_check_judges_a_folder_and_a_pair_and_draws_them(tmp_path):
    one = replace(SIMULATION, sites=SITES[:1])
    for index, source in enumerate([FIRST, FIRST, FIRST, LONER, FIRST, FIRST]):
        (trace,) = one.record_event(source.repeated(START_S + 1000 * index, 2.5))
        drift = np.linspace(0, np.ptp(trace.samples) * (index == 4), len(trace.samples)).astype(np.int32)
        write_mseed(tmp_path / "in" / f"{index}.mseed", [replace(trace, samples=trace.samples + drift)])
    (tmp_path / "in" / "junk.mseed").write_bytes(b"junk")
    rows = fumarole("check", tmp_path / "in", "--out", tmp_path / "check.png")
    verdicts = {row["file"][-7]: (row["drift"], row["valid"]) for row in rows}
    assert (verdicts.pop("3"), verdicts.pop("4")) == (("no", "no"), ("yes", "no"))
    assert list(verdicts.values()) == [("no", "yes")] * 3
    assert (tmp_path / "check.png").read_bytes().startswith(b"\x89PNG")
    (row,) = fumarole("check", tmp_path / "in" / "0.mseed", tmp_path / "in" / "1.mseed", "--published")
    assert row["slope_limit"] == "0.1"
    with pytest.raises(FumaroleError, match="needs two records of one channel"):
        fumarole("check", tmp_path / "in" / "0.mseed")
