"""OBSERVATORY.toml."""

from pathlib import Path
from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from fumarole_collector.alerts.settings import AlertSettings
from fumarole_collector.catalogue.database import FILE_NAME
from fumarole_collector.console.settings import ConsoleSettings
from fumarole_collector.service.settings import LimitSettings
from fumarole_collector.settings import CollectorSettings
from fumarole_shared.files.config import load_config
from fumarole_shared.mqtt import BrokerSettings
from fumarole_shared.settings import Settings


class ObservatoryConfig(Settings, frozen=True, kw_only=True):
    """The collector and its console. Paths are relative to this file."""

    stations: Annotated[
        Path, Meta(description="The station table, STATION0.HYP, or StationXML, whose responses give ML.")
    ]
    velocity: Annotated[Path | None, Meta(description="The velocity table; else the default model.")] = None
    delays: Annotated[Path | None, Meta(description="Station delays, as `fumarole delays` writes them.")] = (
        None
    )
    bundle: Annotated[
        Path | None, Meta(description="The bundle that the stations run, for its families and joint models.")
    ] = None
    catalogue: Annotated[
        str, Meta(min_length=1, description="A SQLite file, or `postgresql://USER:PASSWORD@HOST/NAME`.")
    ] = FILE_NAME
    broker: BrokerSettings
    events: CollectorSettings = CollectorSettings()
    limits: LimitSettings = LimitSettings()
    console: ConsoleSettings = ConsoleSettings()
    alerts: AlertSettings = AlertSettings()


def read_observatory_config(path: Path) -> ObservatoryConfig:
    config = load_config(path, ObservatoryConfig)
    if "://" in config.catalogue:
        return config
    return replace(config, catalogue=str(path.absolute().parent / Path(config.catalogue).expanduser()))
