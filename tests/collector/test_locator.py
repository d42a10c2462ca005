from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from fumarole._simulation import LLAIMA, SITES, distance_km, to_km
from fumarole_collector.location.locator import Locator
from fumarole_collector.location.settings import LocationSettings
from fumarole_collector.location.solution import Arrival, Delay
from fumarole_shared.errors import FumaroleError
from fumarole_shared.network import Site, VelocityModel
from tests.support.picks import UNIFORM, arrivals_from, miss_km, travel_s

SOURCE_KM = (0.7, -1.1, 1.5)
FLAT = [Site("X.A", 0, 0, 0), Site("X.B", 0.2, 0, 0), Site("X.C", 0, 0.2, 0)]


@pytest.fixture(scope="module")
def locator():
    return Locator(SITES, UNIFORM)


def times_from_first_station(model, ranges_km, depth_km):
    flat = Locator(FLAT, model)
    points_km = flat.stations_km[0] + np.column_stack([ranges_km, 0 * ranges_km, depth_km + 0 * ranges_km])
    return flat.travel_times(points_km, ["X.A"], "P")[:, 0]


def test_times_in_a_gradient_match_the_closed_form():
    ranges_km, top, slope = np.linspace(0.2, 25, 30), 3.0, 0.15
    ours = times_from_first_station(VelocityModel((0, 40), (top, top + 40 * slope), (2, 5)), ranges_km, 4.0)
    exact = np.arccosh(1 + slope**2 * (ranges_km**2 + 16) / (2 * top * (top + 4 * slope))) / slope
    np.testing.assert_allclose(ours, exact, atol=0.01)


def test_head_wave_overtakes_the_direct_one_at_a_step():
    ranges_km = np.linspace(1, 30, 30)
    ours = times_from_first_station(VelocityModel((0, 3, 3), (3, 3, 6), (2, 2, 3)), ranges_km, 0.0)
    head = ranges_km / 6 + 2 * 3 * np.sqrt(1 / 9 - 1 / 36)
    np.testing.assert_allclose(ours, np.minimum(ranges_km / 3, head), atol=0.04)


@pytest.mark.parametrize("source_km", [SOURCE_KM, (-0.4, 0.3, -1.0), (3, 2, 8)])
def test_exact_times_give_the_source_even_above_sea_level(locator, source_km):
    found = locator.locate(arrivals_from(source_km, 100, phases="PS"))
    assert miss_km(found, source_km) < 0.03
    assert (found.depth_km, found.time_s) == pytest.approx((source_km[2], 100), abs=0.06)
    assert found.rms_s < 0.01 and found.quality == "good"


def test_one_wild_pick_does_not_move_it(locator):
    arrivals = arrivals_from(SOURCE_KM, phases="PS")
    arrivals[2] = replace(arrivals[2], time_s=arrivals[2].time_s + 3)
    found = locator.locate(arrivals)
    assert miss_km(found, SOURCE_KM) < 0.05
    assert found.residuals_s[2] == pytest.approx(3, abs=0.05)


def test_delays_alone_locate_from_a_start(locator):
    start = locator.locate(arrivals_from((2, 1, 3)))
    first, *others = SITES
    lags_s = [travel_s(SOURCE_KM, site) - travel_s(SOURCE_KM, first) for site in others]
    delays = [
        Delay(first.code, site.code, "P", lag_s, 0.01) for site, lag_s in zip(others, lags_s, strict=True)
    ]
    assert miss_km(locator.locate([], delays, start), SOURCE_KM) < 0.1


def test_station_corrections_are_taken_off():
    arrivals = arrivals_from(SOURCE_KM)
    arrivals[0] = replace(arrivals[0], time_s=arrivals[0].time_s + 0.3)
    corrected = Locator(SITES, UNIFORM, corrections={(SITES[0].code, "P"): 0.3})
    assert miss_km(corrected.locate(arrivals), SOURCE_KM) < 0.05


def test_three_stations_give_a_flagged_epicentre_and_own_up_to_two_solutions():
    three = Locator(LLAIMA, UNIFORM, LocationSettings(fixed_depth_km=0))
    inside = three.locate(arrivals_from((1, -2, 0), sites=LLAIMA))
    assert miss_km(inside, (1, -2)) < 0.05
    assert (inside.depth_km, inside.depth_error_km) == (0, None)
    assert "fixed_depth" in inside.flags and "ambiguous" not in inside.flags
    # Behind a station, the two hyperbolas cross twice.
    behind_km = (*(1.45 * np.array(to_km(LLAIMA[0].latitude, LLAIMA[0].longitude))), 0)
    behind = three.locate(arrivals_from(behind_km, sites=LLAIMA))
    assert "ambiguous" in behind.flags and behind.quality == "poor"


def test_distant_source_is_not_a_confident_local_one(locator):
    found = locator.locate(arrivals_from((90, 60, 10)))
    assert found.quality == "poor" and "distant" in found.flags


def test_network_across_the_date_line():
    turn = 180 - SITES[0].longitude - 0.05
    moved = [replace(site, longitude=(site.longitude + turn + 180) % 360 - 180) for site in SITES]
    assert {np.sign(site.longitude) for site in moved} == {-1, 1}
    here, there = (Locator(sites, UNIFORM).locate(arrivals_from(SOURCE_KM)) for sites in (SITES, moved))
    back = (there.longitude - turn + 180) % 360 - 180
    assert distance_km((here.latitude, here.longitude), (there.latitude, back)) < 0.01


def test_what_cannot_be_located_says_why(locator):
    with pytest.raises(FumaroleError, match="needs 3 stations"):
        locator.locate(arrivals_from(SOURCE_KM, sites=SITES[:2], phases="PS"))
    with pytest.raises(FumaroleError, match="NOWHERE has no coordinates"):
        locator.locate([Arrival("XX.NOWHERE", "P", 0), *arrivals_from(SOURCE_KM)])
    with pytest.raises(FumaroleError, match=r"X\.FAR .* check its coordinates"):
        Locator([*SITES, Site("X.FAR", 38.7, -71.7, 0)])


def test_ambiguity_agrees_with_counting_the_crossings():
    level = [replace(site, elevation_m=0) for site in LLAIMA]
    three, rng = Locator(level, UNIFORM, LocationSettings(fixed_depth_km=0)), np.random.default_rng(0)
    flagged, twice = [], []
    for source_km in rng.uniform(-9, 7, (40, 2)):

        def mismatch_s(point_km, source_km=source_km):
            return np.diff(
                [travel_s((*point_km, 0), each) - travel_s((*source_km, 0), each) for each in level]
            )

        roots = [least_squares(mismatch_s, reach * source_km).x for reach in (0.6, 2, 5, 20)]
        twice.append(
            any(np.abs(mismatch_s(x)).max() < 1e-5 and np.hypot(*(x - source_km)) > 0.1 for x in roots)
        )
        flagged.append("ambiguous" in three.locate(arrivals_from((*source_km, 0), sites=level)).flags)
    assert 3 < sum(twice) < 30
    assert np.mean(np.equal(flagged, twice)) >= 0.9


def test_shallow_search_under_a_wide_network_stays_small():
    wide = [replace(site, latitude=10 * site.latitude, longitude=10 * site.longitude) for site in FLAT]
    assert len(Locator(wide, UNIFORM, LocationSettings(max_depth_km=1)).volume.nodes) < 10_000
