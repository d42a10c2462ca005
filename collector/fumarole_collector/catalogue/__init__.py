"""The database: its tables, migrations, and what is written to it."""
