"""The observatory: ingest, association, location, catalogue, alerts and console.

Internal: only the names that `fumarole` exports are kept stable.
"""

__all__: list[str] = []
