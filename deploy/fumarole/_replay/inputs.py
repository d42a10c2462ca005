"""Everything that decides a replay's result, read and checked before any work starts."""

import hashlib
import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path

from fumarole._replay.archive import Archive, Period
from fumarole._replay.settings import ReplayConfig
from fumarole_edge.station import Station
from fumarole_shared.bundle import Bundle, read_bundle
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.config import load_config
from fumarole_shared.files.delays import read_delays
from fumarole_shared.files.responses import read_responses
from fumarole_shared.files.stations import is_station_xml, read_sites
from fumarole_shared.files.velocity import read_velocity
from fumarole_shared.files.waveforms import find_files
from fumarole_shared.network import Site, VelocityModel
from fumarole_shared.signal.response import Response

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Inputs:
    files: Sequence[Path]
    sites: Sequence[Site] = ()
    velocity: VelocityModel | None = None
    bundle: Bundle | None = None
    delays_s: Mapping[tuple[str, str], float] | None = None
    responses: Sequence[Response] = ()
    config: ReplayConfig = field(default_factory=ReplayConfig)
    period: Period = (-math.inf, math.inf)

    def digest(self, archive: Archive) -> str:
        """Files outside the period do not count, since a live archive keeps growing."""
        choices = replace(self, files=(), bundle=None), self.bundle and self.bundle.version
        result = hashlib.sha256(repr((version("fumarole"), choices)).encode())
        for path in sorted({span.path.resolve() for span in archive.within(*self.period)}):
            result.update(repr((str(path), path.stat().st_size, path.stat().st_mtime_ns)).encode())
        return result.hexdigest()


def read_inputs(
    waveforms: Sequence[Path],
    stations: Path | None = None,
    velocity: Path | None = None,
    bundle: Path | None = None,
    delays: Path | None = None,
    config: Path | None = None,
    period: Period = (-math.inf, math.inf),
) -> Inputs:
    if velocity and not stations:
        log.warning("%s is not used: without --stations nothing is located", velocity)
    return Inputs(
        files=find_files(waveforms),
        sites=read_sites(stations) if stations else (),
        velocity=read_velocity(velocity) if velocity else None,
        bundle=_usable_bundle(bundle) if bundle else None,
        delays_s=read_delays(delays) if delays else None,
        responses=read_responses(stations) if stations and is_station_xml(stations) else (),
        config=load_config(config, ReplayConfig) if config else ReplayConfig(),
        period=period,
    )


def _usable_bundle(path: Path) -> Bundle:
    bundle = read_bundle(path)
    try:
        Station("", bundle=bundle)
    except FumaroleError as error:
        raise FumaroleError(f"{path}: {error}") from error
    return bundle
