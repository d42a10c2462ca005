import csv
from dataclasses import replace

import pytest

from fumarole._simulation import START_S
from fumarole_shared.bundle import Bundle, Part, read_bundle, write_bundle
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import write_mseed
from tests.support.classifiers import SIMULATION, bundle, recordings
from tests.support.network import fumarole


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


def write_archive(folder, pairs):
    for n, (_, traces) in enumerate(pairs):
        write_mseed(folder / "waveforms" / f"{n:02}.mseed", traces)
    rows = [f"waveforms/{n:02}.mseed,{label}" for n, (label, _) in enumerate(pairs)]
    (folder / "labels.csv").write_text("\n".join(["file,label", *rows]))
    return folder / "labels.csv"


def test_retraining_keeps_the_other_parts_and_compares(tmp_path):
    write_bundle(bundle("linear").with_part("settings", Part({"lta_s": 9})), tmp_path / "old")
    labels = write_archive(tmp_path, recordings(4, seed=1))
    said = fumarole(
        "train", labels, "--method", "linear", "--bundle", tmp_path / "old", "--out", tmp_path / "new"
    )
    assert "on 3 events that neither has seen" in said.stdout
    parts = read_bundle(tmp_path / "new").parts
    assert parts["settings"].meta == {"lta_s": 9} and len(parts["classifier"].arrays["seen/times_s"]) == 9


@pytest.mark.parametrize("days", [1, 4])
def test_scores_that_share_days_with_the_training_are_marked(tmp_path, days):
    labels = write_archive(tmp_path, recordings(4, seed=1))
    rows = [f"{row},{n // 3 % days}" for n, row in enumerate(labels.read_text().splitlines()[1:])]
    labels.write_text("\n".join(["file,label,day", *rows]))
    said = fumarole("train", labels, "--method", "linear", "--out", tmp_path / "model").stdout
    assert "held out" in said and ("scores flatter" in said) == (days == 1)


def test_classify_gives_every_file_a_row(tmp_path):
    write_bundle(bundle("default"), tmp_path / "model")
    slow = recordings(1, 1, replace(SIMULATION, rate_hz=20))[1]
    write_archive(tmp_path, [*recordings(4, seed=1)[:3], ("", SIMULATION.record([], 30, START_S)), slow])
    (tmp_path / "waveforms" / "junk").write_text("not seismic")
    fumarole(
        "classify", tmp_path / "waveforms", "--bundle", tmp_path / "model", "--out", tmp_path / "out.csv"
    )
    header, *rows = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert header[:4] == ["file", "label", "probability", "unknown"]
    assert [row[1] for row in rows[:4]] == ["EX", "LP", "VT", ""]
    assert [row[3] for row in rows] == ["false"] * 3 + ["true"] * 3
    assert rows[3][-1] == "no station triggered" and "too slowly" in rows[4][-1] and "junk" in rows[5][-1]


def test_bad_input_names_its_file(tmp_path):
    write_bundle(Bundle(), tmp_path / "empty")
    labels = write_archive(tmp_path, recordings()[:3])
    with pytest.raises(FumaroleError, match="empty: this bundle has no classifier"):
        fumarole(
            "classify", tmp_path / "waveforms", "--bundle", tmp_path / "empty", "--out", tmp_path / "out"
        )
    with pytest.raises(FumaroleError, match=r"labels\.csv: training needs 2"):
        fumarole("train", labels, "--out", tmp_path / "out")
    with pytest.raises(FumaroleError, match="needs a new or empty folder"):
        fumarole("dataset", labels, "--out", tmp_path)
    assert not (tmp_path / "out").exists()
