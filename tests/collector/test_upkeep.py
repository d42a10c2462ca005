"""Backup, restore and the retention of snippets, through their commands."""

import pytest
from sqlalchemy import insert, select

from fumarole_collector.catalogue.database import open_catalogue
from fumarole_collector.catalogue.retention import prune_snippets
from fumarole_collector.catalogue.tables import whole_schema
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.catalogue.tables.reports import snippets
from fumarole_collector.catalogue.tables.reviews import reviews
from fumarole_shared.errors import FumaroleError
from tests.support.catalogues import EVENT, TIMES_S, fill
from tests.support.network import fumarole


def contents(engine):
    with engine.connect() as connection:
        return {
            t.name: connection.execute(select(t).order_by(*t.primary_key)).all()
            for t in whole_schema().sorted_tables
        }


@pytest.mark.parametrize("target", ["sqlite", "postgresql"])
def test_a_backup_restores_exactly_into_either_database(
    catalogue, catalogue_location, tmp_path, target, request
):
    where = (
        tmp_path / "new" / "c.sqlite" if target == "sqlite" else request.getfixturevalue("new_postgres_url")()
    )
    expected = contents(fill(catalogue))
    with catalogue.connect() as collector:
        collector.execute(insert(events), EVENT | {"time_s": 0.0})  # not committed, so not in the backup
        fumarole("backup", catalogue_location, "--out", backup := tmp_path / "safe" / "today")
    before = backup.read_bytes()
    fumarole("restore", backup, where)
    restored = open_catalogue(where)
    assert contents(restored) == expected
    assert (backup.read_bytes(), list(backup.parent.iterdir())) == (before, [backup])
    with restored.begin() as connection:
        assert connection.scalar(insert(events).returning(events.c.id), EVENT | {"time_s": 0.0}) == 10
        review = expected["reviews"][0]._asdict()
        del review["id"]
        assert connection.scalar(insert(reviews).returning(reviews.c.id), review) == 2
    restored.dispose()


def test_nothing_is_ever_overwritten(catalogue, catalogue_location, tmp_path):
    fill(catalogue)
    fumarole("backup", catalogue_location, "--out", tmp_path / "backup")
    with pytest.raises(FumaroleError, match="exists already"):
        fumarole("backup", catalogue_location, "--out", tmp_path / "backup")
    with pytest.raises(FumaroleError, match="not empty"):
        fumarole("restore", tmp_path / "backup", catalogue_location)


def test_a_missing_or_damaged_file_is_named_and_nothing_is_made(tmp_path):
    with pytest.raises(FumaroleError, match="typo: no such catalogue"):
        fumarole("export", tmp_path / "typo", "--out", tmp_path / "events.csv")
    fill(open_catalogue(tmp_path / "live")).dispose()
    fumarole("backup", tmp_path / "live", "--out", backup := tmp_path / "backup")
    backup.write_bytes(backup.read_bytes()[:-5000])
    with pytest.raises(FumaroleError, match=r"backup: .*(damaged|malformed)"):
        fumarole("restore", backup, tmp_path / "new")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["backup", "live"]


def test_old_snippets_go_but_those_of_reviewed_events_stay(catalogue, catalogue_location):
    def left():
        return [row.time_s + 10 for row in contents(catalogue)[snippets.name]]

    assert prune_snippets(fill(catalogue), TIMES_S[1] - 10) == (0, 0)
    assert (
        "Would delete 1 snippets"
        in fumarole("prune", catalogue_location, "--keep-days", 30, "--dry-run").stdout
    )
    assert left() == pytest.approx(TIMES_S, abs=1e-3)
    fumarole("prune", catalogue_location, "--keep-days", 30)
    assert left() == pytest.approx(TIMES_S[::2], abs=1e-3)


def test_export_chooses_the_format_and_finds_the_catalogue_in_a_config(tmp_path):
    fill(open_catalogue(tmp_path / "catalogue.sqlite")).dispose()
    (tmp_path / "o.toml").write_text('stations = "s.csv"\n[broker]\nurl = "mqtt://127.0.0.1"')
    assert (
        "Wrote 1 events"
        in fumarole("export", tmp_path / "o.toml", "--label", "LP", "--out", tmp_path / "a.xml").stdout
    )
    assert "quakeml" in (tmp_path / "a.xml").read_text()
    with pytest.raises(FumaroleError, match="the catalogue itself"):
        fumarole("export", tmp_path, "--out", tmp_path / "catalogue.sqlite")
