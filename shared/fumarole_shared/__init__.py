"""What both ends agree on: signal processing, messages, files and the bundle format.

Internal: only the names that `fumarole` exports are kept stable.
"""

__all__: list[str] = []
