import numpy as np
import pytest

from fumarole._simulation import SITES, START_S, Simulation, random_event
from fumarole_collector.catalogue.database import open_catalogue
from fumarole_collector.catalogue.tables.events import events
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.delays import read_delays
from fumarole_shared.messages import Pick
from tests.support.network import fumarole
from tests.support.observed import collect, error_km, rows

SIMULATION = Simulation()
SLOW = "XX.SIM2"


def test_delays_from_a_catalogue_make_the_next_one_better(tmp_path):
    rng = np.random.default_rng(0)
    truth = [random_event(rng, "VT", START_S + 100 * each, radius_km=6) for each in range(15)]
    picks = [
        (
            site.code,
            Pick(
                at_s := SIMULATION.arrival_s(event, site, phase) + 0.15 * (site.code == SLOW),
                phase,
                0.03,
                10,
                at_s,
            ),
        )
        for event in truth
        for site in SITES
        for phase in "PS"
    ]
    before, _ = collect(SIMULATION, picks, open_catalogue(tmp_path / "catalogue.sqlite"))
    fumarole("delays", tmp_path, "--out", tmp_path / "delays.csv")
    delays_s = read_delays(tmp_path / "delays.csv")
    others_s = [delays_s[site.code, "P"] for site in SITES if site.code != SLOW]
    assert delays_s[SLOW, "P"] - np.median(others_s) == pytest.approx(0.15, abs=0.04)
    after, _ = collect(SIMULATION, picks, corrections=delays_s)
    assert (
        np.median([each.rms_s for each in rows(after, events)])
        < np.median([each.rms_s for each in rows(before, events)]) / 3
    )
    assert np.median(list(map(error_km, rows(after, events), truth))) < np.median(
        list(map(error_km, rows(before, events), truth))
    )


def test_a_catalogue_with_too_few_events_says_so(tmp_path):
    collect(SIMULATION, [], open_catalogue(tmp_path / "catalogue.sqlite"))
    with pytest.raises(FumaroleError, match=r"catalogue\.sqlite: delays need 5 events"):
        fumarole("delays", tmp_path, "--out", tmp_path / "delays.csv")


@pytest.mark.parametrize(
    ("row", "cause"), [("XX,A,Rg,0.1", "P or S"), ("XX,A,S,120", "limit"), ("XX,A,p,0.2", "another")]
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    (tmp_path / "delays.csv").write_text(f"network,station,phase,delay_s\nXX,A,P,0.1\n{row}\n")
    with pytest.raises(FumaroleError, match=f"line 3.*{cause}"):
        read_delays(tmp_path / "delays.csv")
