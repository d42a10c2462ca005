"""What a station's detector can be told."""

from typing import Annotated

from msgspec import Meta

from fumarole_edge.detection.bands import Band
from fumarole_edge.detection.tremor import TremorSettings
from fumarole_shared.settings import Settings
from fumarole_shared.signal.denoise import Method


class DetectionSettings(Settings, frozen=True):
    bands: Annotated[
        tuple[Band, ...], Meta(min_length=1, max_length=8, description="The bands that STA/LTA watches.")
    ] = (
        Band(low_hz=1, high_hz=4, sta_s=0.8, threshold=5.0),
        Band(low_hz=2, high_hz=10, sta_s=0.4, threshold=4.0),
        Band(low_hz=8, high_hz=24, sta_s=0.3, threshold=3.4),
        Band(low_hz=24, high_hz=60, sta_s=0.25, threshold=3.1),
    )
    lta_s: Annotated[float, Meta(ge=3, le=120, description="Length of the long-term average.")] = 8.0
    snippet_min_snr: Annotated[
        float, Meta(ge=0, description="Weaker detections send a snippet only when the collector asks.")
    ] = 3.0
    denoise: Annotated[
        Method | None, Meta(description="Denoise the window in which an onset is refined.")
    ] = None
    tremor: TremorSettings = TremorSettings()
