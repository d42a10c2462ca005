"""The schema's history. Run this package as a module to add to it."""

import threading
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from fumarole_shared.errors import FumaroleError

_LOCK = threading.Lock()  # Alembic keeps its context in a global


def configuration(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    return config


def upgrade(connection: Connection, name: str) -> None:
    """To the newest schema, all or nothing, in the caller's transaction."""
    config = configuration(connection)
    known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    current = MigrationContext.configure(connection).get_current_revision()
    if current == known[0]:
        return
    if current is not None and current not in known:
        raise FumaroleError(f"{name}: catalogue schema {current} needs a newer Fumarole")
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")  # its driver would otherwise commit each CREATE alone
    with _LOCK:
        command.upgrade(config, "head")
