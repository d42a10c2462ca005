"""What a replay can be told in a file."""

from typing import Annotated

from msgspec import Meta

from fumarole_collector.settings import CollectorSettings
from fumarole_edge.settings import DetectionSettings
from fumarole_shared.settings import Settings


class ReplayConfig(Settings, frozen=True, kw_only=True):
    detection: Annotated[DetectionSettings, Meta(description="For every station.")] = DetectionSettings()
    events: Annotated[CollectorSettings, Meta(description="For the collector.")] = CollectorSettings()
