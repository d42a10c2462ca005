"""The `[limits]` section of the observatory's config."""

from typing import Annotated

from msgspec import Meta

from fumarole_shared.settings import Settings


class LimitSettings(Settings, frozen=True, kw_only=True):
    """How fast one station is served. A faster one waits for its acknowledgements, and loses nothing."""

    messages_per_s: Annotated[float, Meta(ge=1, description="Messages taken from one station.")] = 200.0
    kb_per_s: Annotated[float, Meta(ge=1, description="Kilobytes taken from one station.")] = 100.0
