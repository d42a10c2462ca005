"""STATION.toml."""

import re
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from fumarole_edge.delivery.settings import DeliverySettings
from fumarole_edge.feeds.settings import FeedSettings
from fumarole_edge.settings import DetectionSettings
from fumarole_edge.updates.settings import UpdateSettings
from fumarole_shared.files.config import load_config
from fumarole_shared.mqtt import BrokerSettings
from fumarole_shared.settings import Settings
from fumarole_shared.topics import MAX_CODE_LENGTH


class StationConfig(Settings, frozen=True, kw_only=True):
    """One station's agent. Paths are relative to this file."""

    station: Annotated[
        str, Meta(max_length=MAX_CODE_LENGTH, description="`NET.STA`, or `.STA` without a network code.")
    ]
    state_dir: Annotated[Path, Meta(description="The folder for the outbox, the raw ring and the bundles.")]
    feed: FeedSettings
    broker: BrokerSettings
    delivery: DeliverySettings = DeliverySettings()
    detection: DetectionSettings = DetectionSettings()
    updates: UpdateSettings = UpdateSettings()

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Z0-9_-]*\.[A-Z0-9_-]+", self.station):
            raise ValueError(
                f"station {self.station!r} must be NET.STA in capitals, or .STA without a network"
            )


def read_station_config(path: Path) -> StationConfig:
    return load_config(path, StationConfig)
