"""Each format, written by its own library or to its own layout, gives the same clean data set."""

import csv
from dataclasses import replace

import h5py
import numpy as np
import obspy
import pytest
from obspy.core import event as quakeml

from fumarole._simulation import START_S, random_event
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import write_mseed
from fumarole_shared.files.waveforms import read_traces
from fumarole_shared.times import to_datetime, to_iso
from fumarole_trainer.datasets.archive import read_archive
from fumarole_trainer.datasets.events import cut_events, usable
from fumarole_trainer.datasets.formats.labels import read_labels
from fumarole_trainer.datasets.writing import write_dataset
from tests.support.classifiers import CLASSES, HERE, SIMULATION, recordings, training_events


def convert(source, out, rate_hz=None):
    write_dataset(cut_events(read_archive(source, None, rate_hz, "XX.MOT"), HERE), [], out)
    return {path.stem: list(csv.DictReader(path.read_text().splitlines())) for path in out.glob("*.csv")}


def column(rows, name):
    return [row[name] for row in rows]


def three():
    """(label, traces, the P time at MOT)."""
    onsets_s = [
        next(each.onset_s for each in event.windows if each.station == "XX.MOT")
        for event in training_events()
    ]
    return [(*pair, onset_s) for pair, onset_s in zip(recordings()[:3], onsets_s, strict=False)]


def assert_same_windows(out):
    for found, wanted in zip(
        usable(cut_events(read_labels(out / "labels.csv"), HERE)), training_events()[:3], strict=True
    ):
        assert found.label == wanted.label
        for ours, theirs in zip(found.windows, wanted.windows, strict=True):
            np.testing.assert_array_equal(ours.samples, theirs.samples)


def test_a_table_is_cleaned_with_a_reason_for_each_row_dropped(tmp_path):
    for label, traces, _ in three():
        write_mseed(tmp_path / f"{label}.mseed", traces)
    write_mseed(tmp_path / "recut.mseed", [trace.part(50, 9999) for trace in recordings()[1][1]])
    write_mseed(
        tmp_path / "flat.mseed", [replace(trace, samples=0 * trace.samples) for trace in recordings()[4][1]]
    )
    (tmp_path / "junk.mseed").write_text("not seismic")
    rows = "EX,EX LP,LP VT,VT VT,LP recut,LP flat,LP junk,LP gone,LP EX,".replace(",", ".mseed,").split()
    (tmp_path / "labels.csv").write_text("\n".join(["file,label", *rows]))
    tables = convert(tmp_path / "labels.csv", tmp_path / "out")
    causes = ["line 4, which is labelled VT", "repeats", "flat", "junk.mseed", "no such file", "no label"]
    for row, cause in zip(tables["dropped"], causes, strict=True):
        assert cause in row["reason"]
    assert_same_windows(tmp_path / "out")
    for row, (_, _, onset_s) in zip(tables["noise"], three(), strict=True):
        assert all(onset_s - 5 < each.end_s < onset_s for each in read_traces(tmp_path / "out" / row["file"]))


def test_start_and_end_pick_events_out_of_continuous_data(tmp_path):
    rng = np.random.default_rng(0)
    events = [random_event(rng, label, START_S + 40 + 70 * n) for n, label in enumerate(CLASSES)]
    write_mseed(tmp_path / "day.mseed", SIMULATION.record(events, 260))
    rows = [f"day.mseed,{each.label},{to_iso(each.time_s)},{to_iso(each.time_s + 20)}" for each in events]
    (tmp_path / "labels.csv").write_text("\n".join(["file,label,start,end", *rows]))
    found = usable(cut_events(read_labels(tmp_path / "labels.csv"), HERE))
    assert [each.time_s - START_S for each in found] == pytest.approx([42, 112, 182], abs=3)


def s_file(folder, onset_s, subclass, waveform):
    at = to_datetime(onset_s)
    lines = [
        f" {at:%Y %m%d %H%M} {at.second:4.1f} LV-38.698 -71.730  1.0  TES".ljust(79) + "1",
        f" VOLC MAIN {subclass}".ljust(79) + "3",
        f" {waveform}".ljust(79) + "6",
        " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7",
        f" MOT  SZ IP       {at:%H%M} {onset_s % 60:5.2f}".ljust(80),
        f" LAV  SZ IP       {at.hour + 1:02}{at:%M} {onset_s % 60:5.2f}".ljust(80) * (subclass == "LP"),
    ]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{at:%d-%H%M-%S}L.S{at:%Y%m}").write_text("\n".join(lines) + "\n\n")


def test_seisan_with_volcanic_subclasses(tmp_path):
    for label, traces, onset_s in three():
        write_mseed(tmp_path / "WAV" / "VOL__" / f"{label}.VOL", traces)
        s_file(tmp_path / "REA" / "VOL__", onset_s, label, f"{label}.VOL")
    s_file(tmp_path / "REA" / "VOL__", onset_s + 900, "VT", "absent")
    write_mseed(tmp_path / "WAV" / "orphan", recordings()[5][1])
    tables = convert(tmp_path / "REA" / "VOL__", tmp_path / "out")
    assert column(tables["dropped"], "reason") == [
        "the P pick at LAV lies outside the trace; the record is kept",
        "its waveform file absent is absent",
        "no S-file names it",
    ]
    assert column(tables["picks"], "station") == ["MOT"] * 3
    assert_same_windows(tmp_path / "out")


def test_the_alpine_fault_database(data):
    found = read_archive(data / "alpine_fault_2013", None, None, "")
    reasons = [each.reason for each in found if hasattr(each, "reason")]
    assert len(found) == 27 + 9 and all("is absent" in reason for reason in reasons) and len(reasons) == 7


def test_quakeml(tmp_path):
    catalog = quakeml.Catalog(
        [quakeml.Event(origins=[quakeml.Origin(time=obspy.UTCDateTime(0))], event_type="other event")]
    )
    for label, traces, onset_s in three():
        write_mseed(tmp_path / "waveforms" / f"{label}.mseed", traces)
        where = quakeml.WaveformStreamID("XX", "MOT")
        catalog.append(quakeml.Event(picks=[quakeml.Pick(time=onset_s, phase_hint="Pg", waveform_id=where)]))
        if label == "LP":
            catalog[-1].extra = {"label": {"value": label, "namespace": "http://example.org/volcano"}}
        else:
            catalog[-1].comments = [
                quakeml.Comment(text="quality: good"),
                quakeml.Comment(text=f"label: {label}"),
            ]
    catalog.write(tmp_path / "catalog.xml", "QUAKEML")
    assert column(convert(tmp_path / "catalog.xml", tmp_path / "out")["dropped"], "reason") == [
        "no samples at that time"
    ]
    assert_same_windows(tmp_path / "out")


def test_seisbench_blocks(tmp_path):
    lines = [
        "source_id,source_type,station_network_code,station_code,trace_start_time,trace_P_arrival_sample,trace_name"
    ]
    block = np.zeros((6, 3, 9000))
    for n, (label, traces) in enumerate(recordings()[:3]):
        for row, own in ((2 * n, traces[:3]), (2 * n + 1, traces[3:])):
            size, first = len(own[0].samples), own[0]
            block[row, :, :size] = [each.samples for each in own[::-1]]
            lines.append(
                f'e{n},{label},XX,{first.station[3:]},{to_iso(first.start_s)},850.0,"bucket0${row},:3,:{size}"'
            )
    (tmp_path / "metadata.csv").write_text("\n".join([*lines, "e9,LP,XX,MOT,,,absent"]))
    with h5py.File(tmp_path / "waveforms.hdf5", "w") as file:
        file["data/bucket0"], file["data_format/component_order"], file["data_format/sampling_rate"] = (
            block,
            "ENZ",
            50,
        )
    tables = convert(tmp_path, tmp_path / "out")
    assert "has no trace 'absent'" in tables["dropped"][0]["reason"]
    assert tables["picks"][0]["time"] == to_iso(recordings()[0][1][0].start_s + 17)
    assert_same_windows(tmp_path / "out")


@pytest.mark.parametrize("form", ["npy", "npz", "hdf5"])
def test_padded_arrays_that_start_at_the_onset_still_trigger(tmp_path, form):
    arrays = {}
    for label, traces, onset_s in three():
        samples = traces[0].samples[round((onset_s - traces[0].start_s) * 50) :] / 1e4
        arrays[label] = np.pad(samples, (0, 6000 - len(samples)), constant_values=1)[None, :, None]
        np.save(tmp_path / f"{label}.npy", arrays[label][:, :, 0])
    source = tmp_path if form == "npy" else tmp_path / f"all.{form}"
    if form == "npz":
        np.savez(source, **arrays)
    if form == "hdf5":
        with h5py.File(source, "w") as file:
            file.update(arrays)
    with pytest.raises(FumaroleError, match="give --rate"):
        convert(source, tmp_path / "out")
    tables = convert(source, tmp_path / "out", 50)
    assert column(tables["labels"], "label") == list(CLASSES)
    assert column(tables["ranking"], "triggered") == ["1.0"]


def test_a_pickled_array_is_never_loaded(tmp_path):
    np.save(tmp_path / "LP.npy", np.array([{}], object))
    assert "pickles are never loaded" in read_archive(tmp_path, None, 50, "XX.A")[0].reason


def test_the_ranking_notices_what_changed(tmp_path):
    later = recordings(1, 1, replace(SIMULATION, rate_hz=100, channels=("HHZ",)))[0][1][:1]
    without_horizontals = [
        trace for trace in recordings()[1][1] if trace.station == "XX.MOT" or trace.channel == "EHZ"
    ]
    for name, traces in (("a", recordings()[0][1]), ("b", without_horizontals), ("c", later)):
        write_mseed(tmp_path / name, traces)
    (tmp_path / "labels.csv").write_text("file,label\na,EX\nb,LP\nc,EX")
    first, second = convert(tmp_path / "labels.csv", tmp_path / "out")["ranking"]
    assert (first["station"], first["share"], first["notes"]) == (
        "XX.MOT",
        "1.0",
        "the sensor changed; mixed rates",
    )
    assert (
        second["share"] == "0.67"
        and "inactive after" in second["notes"]
        and "components are missing" in second["notes"]
    )
