"""Writes the next migration, from how the tables differ from the newest schema. Read what it writes."""

import sys

from alembic import command
from alembic.script import ScriptDirectory
from sqlalchemy import create_engine

from fumarole_collector.catalogue.migrations import configuration

with create_engine("sqlite://").begin() as connection:
    config = configuration(connection)
    command.upgrade(config, "head")
    number = len(list(ScriptDirectory.from_config(config).walk_revisions())) + 1
    command.revision(config, sys.argv[1], autogenerate=True, rev_id=f"{number:04}")
