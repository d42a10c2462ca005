"""What the collector's core can be told."""

from typing import Annotated

from msgspec import Meta

from fumarole_collector.location.settings import LocationSettings
from fumarole_collector.refinement.magnitude import MagnitudeSettings
from fumarole_collector.refinement.repicks import RepickSettings
from fumarole_collector.refinement.waveforms import CorrelationSettings
from fumarole_shared.settings import Settings


class CollectorSettings(Settings, frozen=True):
    min_stations: Annotated[
        int,
        Meta(ge=3, le=100, description="How many stations make an event. A network of three needs three."),
    ] = 4
    location: LocationSettings = LocationSettings()
    repicks: RepickSettings = RepickSettings()
    correlation: CorrelationSettings = CorrelationSettings()
    magnitude: MagnitudeSettings = MagnitudeSettings()
