"""What the locator can be told."""

from typing import Annotated

from msgspec import Meta

from fumarole_shared.settings import Settings


class LocationSettings(Settings, frozen=True):
    summit_m: Annotated[
        Annotated[float, Meta(ge=-11_000, le=9_000)] | None,
        Meta(description="No source lies higher. By default, the height of the highest station."),
    ] = None
    max_depth_km: Annotated[float, Meta(ge=1, le=200, description="No source lies deeper.")] = 30.0
    fixed_depth_km: Annotated[
        Annotated[float, Meta(ge=-9, le=200)] | None,
        Meta(description="The depth of events on three stations. By default, 1 km under their mean height."),
    ] = None
    velocity_error: Annotated[
        float, Meta(gt=0, le=0.5, description="How far the velocities may be off, as a share of themselves.")
    ] = 0.03
