"""What goes into a location, and what comes out."""

from dataclasses import dataclass
from typing import Literal

from fumarole_shared.messages import Phase


@dataclass(frozen=True, slots=True)
class Arrival:
    station: str
    phase: Phase
    time_s: float
    uncertainty_s: float = 0.05
    source: Literal["pick", "match", "repick"] = "pick"
    detection_s: float | None = None


@dataclass(frozen=True, slots=True)
class Delay:
    """The phase reached `second` this long after `first`, as measured on the waveforms."""

    first: str
    second: str
    phase: Phase
    delay_s: float
    uncertainty_s: float


@dataclass(frozen=True, slots=True)
class Solution:
    """A hypocentre with its 90% ellipse and depth interval."""

    time_s: float
    latitude: float
    longitude: float
    depth_km: float
    major_km: float
    minor_km: float
    azimuth_deg: float
    depth_error_km: float | None
    rms_s: float
    gap_deg: float
    station_count: int
    quality: Literal["good", "fair", "poor"]
    flags: tuple[str, ...] = ()
    evidence: tuple[str, ...] = ("picks",)
    residuals_s: tuple[float, ...] = ()  # one an arrival
    time_factor: float = 1.0  # on the model's travel times, as fitted to this event
