import pytest
from alembic import op
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import create_engine, inspect, text

from fumarole_collector.catalogue.database import open_catalogue
from fumarole_collector.catalogue.tables import whole_schema
from fumarole_shared.errors import FumaroleError


def test_migrations_build_exactly_the_declared_tables(catalogue):
    with catalogue.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), whole_schema()) == []


def test_newer_catalogue_is_refused(catalogue, catalogue_location):
    with catalogue.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(FumaroleError, match="schema 9999 needs a newer Fumarole"):
        open_catalogue(catalogue_location)


def test_interrupted_migration_leaves_nothing_half_made(tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(op, "create_index", interrupt)
        open_catalogue(tmp_path / "c.sqlite")
    assert inspect(create_engine(f"sqlite:///{tmp_path / 'c.sqlite'}")).get_table_names() == []
    assert "events" in inspect(open_catalogue(tmp_path / "c.sqlite")).get_table_names()


def test_file_that_is_no_catalogue_is_named_and_left_alone(tmp_path):
    (path := tmp_path / "notes.txt").write_text("not a database " * 100)
    with pytest.raises(FumaroleError, match=r"notes\.txt: cannot open the catalogue"):
        open_catalogue(path)
    assert path.read_text() == "not a database " * 100
