"""The readers against ObsPy, on files that it writes or ships, and on real archives."""

import pickle
from dataclasses import astuple
from itertools import pairwise
from pathlib import Path

import numpy as np
import obspy
import pytest
from pymseed import MS3TraceList

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files import mseed
from fumarole_shared.files.mseed import write_mseed
from fumarole_shared.files.picks import read_picks
from fumarole_shared.files.stations import read_sites
from fumarole_shared.files.velocity import read_velocity
from fumarole_shared.files.waveforms import find_files, read_traces
from fumarole_shared.network import Site, VelocityModel, find_site
from fumarole_shared.packets import Packet
from fumarole_shared.times import to_datetime

START_S = 1.4e9 + 0.25
SAMPLES = np.random.default_rng(0).integers(-5000, 5000, 6000, np.int32)
SEISAN_SAMPLES = Path(obspy.__file__).parent / "io" / "seisan" / "tests" / "data"


def trace(samples=SAMPLES, start_s=START_S):
    codes = {"network": "vv", "station": "LAV", "location": "00", "channel": "ehz"}
    return obspy.Trace(samples, {**codes, "starttime": obspy.UTCDateTime(start_s), "sampling_rate": 50})


def write(path, kind):
    if kind == "miniSEED 3":
        traces = MS3TraceList()
        traces.add_data("FDSN:VV_LAV_00_E_H_Z", SAMPLES, "i", 50, starttime=round(START_S * 100) * 10**7)
        traces.to_file(path, max_record_length=512, format_version=3)
    elif kind == "miniSEED 2":
        trace().write(str(path), "MSEED", reclen=512)
    else:
        trace().write(str(path), "SAC", byteorder=">" if "big" in kind else "<")
    return path


KINDS = ["miniSEED 2", "miniSEED 3", "SAC", "big-endian SAC"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("chunk_bytes", [1300, 2**20])
def test_formats_whatever_the_name(tmp_path, kind, chunk_bytes, caplog, monkeypatch):
    monkeypatch.setattr(mseed, "CHUNK_BYTES", chunk_bytes)
    (found,) = read_traces(write(tmp_path / "a [1]*.dat", kind))
    assert (found.station, found.channel, found.start_s, found.rate_hz) == ("VV.LAV", "00.EHZ", START_S, 50)
    np.testing.assert_array_equal(found.samples, SAMPLES)
    assert not caplog.text


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_file_gives_what_is_readable(tmp_path, kind, caplog):
    path = write(tmp_path / "a", kind)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 33])
    (found,) = read_traces(path)
    assert len(found.samples) > 2600
    np.testing.assert_array_equal(found.samples, SAMPLES[: len(found.samples)])
    assert f"{path}: truncated" in caplog.text


@pytest.mark.parametrize("kind", KINDS[:2])
def test_reading_goes_on_past_damage(tmp_path, kind, caplog):
    path = write(tmp_path / "a", kind)
    path.write_bytes(path.read_bytes()[:2040] + b"\xff" * 600 + path.read_bytes()[2640:])
    last = read_traces(path)[-1]
    assert len(last.samples) > 4000
    np.testing.assert_array_equal(last.samples, SAMPLES[round((last.start_s - START_S) * 50) :])
    assert "damaged" in caplog.text


@pytest.mark.parametrize("kind", KINDS[::2])
def test_abutting_windows_lose_and_repeat_no_sample(tmp_path, kind):
    path, edges_s = write(tmp_path / "a", kind), START_S + np.array([-50, -5, 20, 33.333, 60.02, 500])
    parts = [each.samples for window in pairwise(edges_s) for each in read_traces(path, window)]
    np.testing.assert_array_equal(np.concatenate(parts), SAMPLES)


def test_times_stay_true_when_the_clock_drifts_from_the_stated_rate(tmp_path):
    with (tmp_path / "a").open("wb") as file:
        for first in range(0, 6000, 100):
            trace(SAMPLES[first : first + 100], START_S + first / 49.98).write(file, "MSEED", reclen=512)
    assert read_traces(tmp_path / "a")[-1].end_s == pytest.approx(START_S + 6000 / 49.98, abs=0.007)


@pytest.mark.parametrize("content", [b"", b"hello", b"000001D " * 100, b"\x1f\x8b", b"P\0\0\0" * 300])
def test_what_is_not_a_waveform_is_named(tmp_path, content):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(FumaroleError, match=str(tmp_path / "a")):
        read_traces(tmp_path / "a")


def test_a_pickle_is_never_loaded(tmp_path):
    (tmp_path / "a").write_bytes(pickle.dumps(obspy.Stream([trace()])))
    with pytest.raises(FumaroleError, match="not a waveform"):
        read_traces(tmp_path / "a")


def test_a_tree_gives_each_waveform_file_once(tmp_path):
    day = tmp_path / "2014" / "VV" / "LAV" / "EHZ.D" / "VV.LAV.00.EHZ.D.2014.133"
    day.parent.mkdir(parents=True)
    for path in (
        day,
        day.with_name("VV.LAV..LOG.L.2014.133"),
        tmp_path / "stations.csv",
        tmp_path / ".hidden",
    ):
        path.touch()
    (day.parent / "loop").symlink_to(tmp_path)
    assert find_files([tmp_path, day]) == [day]


def assert_same_as_obspy(path):
    theirs = sorted((t.stats.station, t.stats.sampling_rate, t.data.tolist()) for t in obspy.read(path))
    ours = sorted((t.station.partition(".")[2], t.rate_hz, t.samples.tolist()) for t in read_traces(path))
    assert ours == [(station.upper(), *rest) for station, *rest in theirs]
    assert min(t.start_s for t in read_traces(path)) % 60 == pytest.approx(
        min(t.stats.starttime.timestamp for t in obspy.read(path)) % 60, abs=1e-6
    )


@pytest.mark.parametrize(
    "name",
    ["1996-06-03-1917-52S.TEST__002", "2001-01-13-1742-24S.KONO__004", "2005-07-23-1452-04S.CER___030"],
)
def test_seisan_from_old_pcs_and_workstations(name, tmp_path, caplog):
    if not (SEISAN_SAMPLES / name).exists():
        pytest.skip("this ObsPy ships no SEISAN samples")
    assert_same_as_obspy(SEISAN_SAMPLES / name)
    assert not caplog.text
    (tmp_path / name).write_bytes((SEISAN_SAMPLES / name).read_bytes()[:-1001])
    whole, short = (
        sum(len(t.samples) for t in read_traces(each / name)) for each in (SEISAN_SAMPLES, tmp_path)
    )
    assert whole - 501 <= short < whole
    assert "truncated" in caplog.text


def test_montserrat_as_found(data):
    for path in find_files([data / "montserrat" / "as_found"]):
        assert_same_as_obspy(path)
        traces = read_traces(path)
        assert {to_datetime(each.start_s).year for each in traces} <= set(range(1996, 2003))
        assert {"BHZ", "BHN", "BHE", "SHZ"} <= {each.channel for each in traces}


def test_the_alpine_seisan_database_agrees_with_its_tables(data):
    folder = data / "alpine_fault_2013"
    listed = read_sites(folder / "STATION0.HYP")
    for site in read_sites(folder / "stations.csv"):
        assert astuple(find_site(listed, site.code))[1:] == pytest.approx(astuple(site)[1:], abs=1e-4)
    assert {path.parent.name for path in find_files([folder])} == {"WAV"}
    ours, theirs = (read_picks(folder / name) for name in ("REA", "picks.csv"))
    assert 27 <= len({pick.event_id for pick in ours}) <= 28
    assert sum(any(abs(a.time_s - b.time_s) < 0.1 for a in ours) for b in theirs) > 0.9 * len(theirs)


def test_station0_hyp(tmp_path):
    lines = [
        "RESET TEST(02)=9.0",
        "",
        "  LAV 3842.06S 7139.06W1611",
        " LLAI23830000N171 6000E -20",
        "- OBS110 0.00N 20 0.00E4682",
        " .OFF 10 0.00N 20 0.00E   0",
        "",
        "  3.600    -2.00",
        "  5.400     4.00  3.100N",
        "",
        "10.0 1100.2200. 1.8",
    ]
    (tmp_path / "STATION0.HYP").write_bytes("\r\n".join(lines).encode())
    assert read_sites(tmp_path / "STATION0.HYP") == [
        Site(".LAV", pytest.approx(-38.701), pytest.approx(-71.651), 1611),
        Site(".LLAI2", 38.5, 171.1, -20),
        Site(".OBS1", 10, 20, -4682),
    ]
    assert read_velocity(tmp_path / "STATION0.HYP") == VelocityModel((-2, 4, 4), (3.6, 3.6, 5.4), (2, 2, 3.1))


def test_station_xml(tmp_path):
    inventory = obspy.read_inventory()
    inventory.write(str(tmp_path / "stations"), "STATIONXML")
    expected = {
        Site(f"{n.code}.{s.code}", s.latitude, s.longitude, s.elevation) for n in inventory for s in n
    }
    assert {astuple(site) for site in read_sites(tmp_path / "stations")} == set(map(astuple, expected))


@pytest.mark.parametrize(
    ("station", "channel"), [(".LAV", "EHZ"), ("VVV.LONGNAME", "00.EHZ"), ("VV.LAV", "UD")]
)
@pytest.mark.parametrize("samples", [SAMPLES, SAMPLES / 7])
def test_what_is_written_reads_back(tmp_path, station, channel, samples):
    (found,) = read_traces(write_mseed(tmp_path / "a", [Packet(station, channel, START_S, 50, samples)]))
    assert (found.station, found.channel, found.start_s) == (station, channel, START_S)
    np.testing.assert_array_equal(found.samples, samples)
