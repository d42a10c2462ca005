"""The `[updates]` section."""

from pathlib import Path
from typing import Annotated

from msgspec import Meta

from fumarole_shared.settings import Settings


class UpdateSettings(Settings, frozen=True):
    """Bundles pushed from the observatory."""

    public_key: Annotated[
        Path | None, Meta(description="The key that bundles must be signed with. Without it none is taken.")
    ] = None
