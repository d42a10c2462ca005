"""The `[delivery]` section of a station's config."""

from typing import Annotated

from msgspec import Meta

from fumarole_shared.settings import Settings


class DeliverySettings(Settings, frozen=True, kw_only=True):
    """What a station may spend of its card and its link."""

    outbox_mb: Annotated[
        float, Meta(ge=0.1, le=10_000, description="Messages kept while the collector is out of reach.")
    ] = 100.0
    snippet_mb_per_day: Annotated[
        float, Meta(ge=0, le=100_000, description="Waveform snippets queued in a UTC day; 0 sends none.")
    ] = 10.0
    ring_mb: Annotated[
        float, Meta(ge=0, le=1000, description="Raw data kept to answer the collector; 0 keeps none.")
    ] = 30.0
