"""The base of every section of a config file."""

import msgspec


class Settings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Refuses unknown keys. Each field carries its bounds and description in a `msgspec.Meta`."""
