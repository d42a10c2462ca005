"""The `[alerts]` section of the observatory's config."""

from typing import Annotated, Literal

from msgspec import Meta, field

from fumarole_shared.settings import Settings


class AlertSettings(Settings, frozen=True, kw_only=True):
    """When the person on duty is told, and how."""

    notify: Annotated[tuple[str, ...], Meta(description="Apprise URLs that get every alert.")] = ()
    language: Annotated[Literal["en", "es"], Meta(description="Language of the alerts' text.")] = "en"
    window_minutes: Annotated[
        float, Meta(ge=1, le=1440, description="Only events this recent count as a swarm or a large event.")
    ] = 30.0
    swarm_events: Annotated[
        int, Meta(ge=2, description="Events of one class within the window that make a swarm.")
    ] = 15
    swarm_events_by_class: Annotated[
        dict[str, Annotated[int, Meta(ge=1)]], Meta(description="`swarm_events` for the classes named.")
    ] = field(default_factory=dict)
    magnitude: Annotated[float, Meta(ge=-3, le=10, description="The least magnitude of a large event.")] = 3.0
    rsam_ratio: Annotated[
        float, Meta(ge=2, le=1e6, description="RSAM is high at this many times the week's median.")
    ] = 5.0
    rsam_by_station: Annotated[
        dict[str, Annotated[float, Meta(gt=0)]],
        Meta(description="High RSAM in counts, in place of `rsam_ratio`, for the stations named."),
    ] = field(default_factory=dict)
    tremor_minutes: Annotated[float, Meta(ge=0, le=1e6, description="How long tremor must last.")] = 5.0
    stations: Annotated[int, Meta(ge=1, description="Stations that must agree on high RSAM or tremor.")] = 2
    silent_minutes: Annotated[
        float, Meta(ge=3, le=1440, description="A station is silent after this long without data.")
    ] = 10.0
    clear_minutes: Annotated[
        float, Meta(ge=0, le=1440, description="An alert ends after this long under half its threshold.")
    ] = 10.0
