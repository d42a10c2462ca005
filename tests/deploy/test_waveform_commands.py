import csv
from dataclasses import replace
from types import SimpleNamespace
from typing import get_args

import numpy as np
import obspy
import pytest

from fumarole._commands.denoise import Denoiser
from fumarole._simulation import SITES, START_S, Simulation, random_event, write_stations, write_velocity
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import write_mseed
from fumarole_shared.signal.denoise import METHODS
from tests.support.network import fumarole
from tests.support.observed import error_km

SIMULATION = Simulation(scatter=0, channels=("EHZ",))
TREMOR = replace(random_event(np.random.default_rng(3), "TR", START_S + 20), duration_s=60)
TRACES = SIMULATION.record([TREMOR], 100)


def read(path):
    with path.open() as file:
        return [SimpleNamespace(**row) for row in csv.DictReader(file)]


def locate(folder, *options):
    stations = write_stations(folder / "stations.csv", SITES)
    velocity = write_velocity(folder / "velocity.csv", SIMULATION.velocity)
    fumarole(
        "locate",
        folder / "in",
        "--stations",
        stations,
        "--velocity",
        velocity,
        "--out",
        folder / "out",
        *options,
    )
    return {row.event_id: row for row in read(folder / "out" / "events.csv")}


def test_every_file_gets_a_row_whether_or_not_it_can_be_located(tmp_path):
    write_mseed(tmp_path / "in" / "tremor.mseed", [*TRACES, replace(TRACES[0], station="XX.LOST")])
    write_mseed(tmp_path / "in" / "quiet.mseed", SIMULATION.record([], 60))
    write_mseed(tmp_path / "in" / "two.mseed", TRACES[:2])
    (tmp_path / "in" / "broken.mseed").write_text("nothing")
    found = locate(tmp_path, "--method", "gcc-ml", "--denoise", "wiener")
    assert error_km(found.pop("tremor"), TREMOR) < 0.1
    assert {name: row.flags for name, row in found.items()} == dict.fromkeys(
        ("quiet", "two", "broken"), "unlocated"
    )
    assert [error_km(row, TREMOR) < 0.1 for row in read(tmp_path / "out" / "windows.csv")] == [True, True]
    assert [path.name for path in (tmp_path / "out" / "maps").iterdir()] == ["tremor.png"]


def test_files_of_one_station_each_are_joined_despite_a_gap_and_a_dead_one(tmp_path):
    dead = replace(TRACES[5], samples=np.zeros(10000))
    for number, trace in enumerate([*TRACES[:5], dead]):
        write_mseed(
            tmp_path / "in" / f"{number}.mseed",
            [trace.part(0, 3000 + 500 * number), trace.part(3200 + 500 * number, 10000)],
        )
    (row,) = locate(tmp_path, "--method", "envelope", "--phase", "P").values()
    assert error_km(row, TREMOR) < 0.7 and row.station_count == "5"


@pytest.mark.parametrize(
    ("traces", "cause"), [(TRACES[:2], "needs 3"), ([each.part(0, 20) for each in TRACES], "needs 5 s")]
)
def test_nothing_usable_is_an_error_that_names_the_file(tmp_path, traces, cause):
    write_mseed(tmp_path / "in" / "only.mseed", traces)
    with pytest.raises(FumaroleError, match=rf"only\.mseed: .*{cause}"):
        locate(tmp_path, "--method", "envelope")


def test_kilauea_is_where_enveloc_puts_it(data, tmp_path):
    folder = data / "kilauea_2018"
    fumarole(
        "locate",
        folder / "waveforms",
        "--method",
        "envelope",
        "--stations",
        folder / "stations.xml",
        "--out",
        tmp_path,
    )
    (row,) = read(tmp_path / "events.csv")
    assert (
        obspy.geodetics.gps2dist_azimuth(float(row.latitude), float(row.longitude), 19.407, -155.281)[0]
        < 1000
    )


@pytest.mark.parametrize("options", [(), ("--noise", 0, 15)])
def test_denoise_writes_miniseed_and_a_plot(tmp_path, options):
    path = write_mseed(tmp_path / "tremor.mseed", TRACES[:1])
    fumarole("denoise", path, "--out", tmp_path / "out", *options)
    (before,), (after,) = obspy.read(path), obspy.read(tmp_path / "out" / "tremor.mseed")
    assert (after.id, after.stats.starttime, len(after)) == (before.id, before.stats.starttime, len(before))
    assert after.data[:1500].std() < before.data[:1500].std() / 3
    assert after.data[4000:7000].std() == pytest.approx(before.data[4000:7000].std(), rel=0.05)
    assert (tmp_path / "out" / "tremor.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("out", "options", "cause"),
    [
        (".", (), "would be overwritten"),
        ("out", ("--noise", 5, 1), "--noise"),
        ("out", ("--noise", 500, 600), "too few samples"),
    ],
)
def test_denoise_refuses(tmp_path, out, options, cause):
    with pytest.raises(FumaroleError, match=cause):
        fumarole("denoise", write_mseed(tmp_path / "a.mseed", TRACES[:1]), "--out", tmp_path / out, *options)


def test_the_command_offers_every_denoiser():
    assert get_args(Denoiser) == METHODS
