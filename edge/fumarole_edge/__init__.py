"""The station: feeds, detection, matching, classification, delivery and updates.

Internal: only the names that `fumarole` exports are kept stable.
"""

__all__: list[str] = []
