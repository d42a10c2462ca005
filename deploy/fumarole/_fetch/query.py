"""What is to be fetched. It is kept in the folder, so that two fetches never mix."""

from pathlib import Path

import msgspec

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.output import replacing

FORMAT = 1
FILE_NAME = "fetch.json"
STATIONS, EVENTS, WAVEFORMS, MISSING = "stations.xml", "events.csv", "waveforms", "missing.csv"
KM_PER_DEGREE = 111.195


class Query(msgspec.Struct, frozen=True, kw_only=True):
    format: int = FORMAT
    service: str
    event_service: str | None = None
    latitude: float
    longitude: float
    radius_km: float
    start_s: float
    end_s: float
    min_magnitude: float | None = None
    networks: str = "*"
    continuous: bool = False

    @property
    def region(self) -> dict[str, float]:
        radius = round(self.radius_km / KM_PER_DEGREE, 5)
        return {"latitude": self.latitude, "longitude": self.longitude, "maxradius": radius}


def remember(query: Query, out: Path) -> None:
    with replacing(out / FILE_NAME) as file:
        file.write(msgspec.json.format(msgspec.json.encode(query).decode()) + "\n")


def check_folder(query: Query, out: Path) -> None:
    """Raises unless the folder is free, or holds part of this very fetch."""
    path = out / FILE_NAME
    if not (found := [name for name in (STATIONS, EVENTS, MISSING, WAVEFORMS) if (out / name).exists()]):
        return
    if not path.exists():
        raise FumaroleError(f"{out}: already holds {found[0]}, which no fetch wrote: choose another --out")
    earlier = _read(path)
    changed = [name for name, value in msgspec.to_builtins(query).items() if earlier.get(name) != value]
    if changed and WAVEFORMS in found:
        raise FumaroleError(f"{out}: holds a fetch with another {', '.join(changed)}: choose another --out")
    for name in found if changed else ():  # an attempt that got no waveforms
        (out / name).unlink()


def _read(path: Path) -> dict[str, object]:
    try:
        earlier = msgspec.json.decode(path.read_bytes(), type=dict[str, object])
    except msgspec.DecodeError as error:
        raise FumaroleError(f"{path}: damaged: {error}") from error
    if earlier.get("format") != FORMAT:
        raise FumaroleError(f"{path}: format {earlier.get('format')} needs a newer Fumarole")
    return earlier
