import os
import uuid

import pytest
from sqlalchemy import create_engine, make_url, text

from fumarole_collector.catalogue.database import open_catalogue


@pytest.fixture
def new_postgres_url():
    """Makes empty PostgreSQL catalogues, each a schema of its own on the server at FUMAROLE_TEST_POSTGRES."""
    if not (server := os.environ.get("FUMAROLE_TEST_POSTGRES")):
        pytest.skip("no PostgreSQL: set FUMAROLE_TEST_POSTGRES to a server's URL")
    url = make_url(server).set(drivername="postgresql+psycopg")
    admin, schemas = create_engine(url, isolation_level="AUTOCOMMIT"), []

    def make():
        schemas.append(f"test_{uuid.uuid4().hex}")
        with admin.connect() as connection:
            connection.execute(text(f"CREATE SCHEMA {schemas[-1]}"))
        return url.update_query_dict({"options": f"-csearch_path={schemas[-1]}"}).render_as_string(False)

    yield make
    with admin.connect() as connection:
        for schema in schemas:
            connection.execute(text(f"DROP SCHEMA {schema} CASCADE"))
    admin.dispose()


@pytest.fixture(params=["sqlite", "postgresql"])
def catalogue_location(request, tmp_path):
    """Where an empty catalogue can be opened: the test runs once on each database."""
    if request.param == "sqlite":
        return tmp_path / "catalogue.sqlite"
    return request.getfixturevalue("new_postgres_url")()


@pytest.fixture
def catalogue(catalogue_location):
    """The engine of an empty catalogue."""
    engine = open_catalogue(catalogue_location)
    yield engine
    engine.dispose()
