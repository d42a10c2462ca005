"""What Alembic runs for every command."""

from alembic import context

from fumarole_collector.catalogue.tables import whole_schema

context.configure(context.config.attributes["connection"], target_metadata=whole_schema())
with context.begin_transaction():
    context.run_migrations()
