"""Tells an archive's format from its layout."""

from pathlib import Path

from fumarole_shared.errors import FumaroleError
from fumarole_trainer.datasets.formats import arrays
from fumarole_trainer.datasets.formats.labels import read_labels
from fumarole_trainer.datasets.formats.quakeml import read_quakeml
from fumarole_trainer.datasets.formats.seisan import S_FILES, read_seisan
from fumarole_trainer.datasets.formats.seisbench import read_seisbench
from fumarole_trainer.datasets.records import Dropped, Record

QUAKEML_SUFFIXES = (".xml", ".qml", ".quakeml")


def read_archive(
    source: Path, waveforms: Path | None, rate_hz: float | None, station: str
) -> list[Record | Dropped]:
    """`waveforms` serves QuakeML and S-files; `rate_hz` and `station` serve bare arrays."""
    if not source.exists():
        raise FumaroleError(f"{source}: no such file or folder")
    if source.suffix.lower() in QUAKEML_SUFFIXES:
        return list(read_quakeml(source, waveforms or _beside(source.parent, "waveforms")))
    if source.is_dir() and any(source.glob("metadata*.csv")):
        return list(read_seisbench(source))
    candidates = sorted(source.iterdir()) if source.is_dir() else [source]
    if files := [each for each in candidates if each.suffix.lower() in arrays.SUFFIXES]:
        if rate_hz is None:
            raise FumaroleError(f"{source}: bare arrays do not say their sampling rate: give --rate")
        return list(arrays.read_arrays(files, rate_hz, station))
    if not source.is_dir():
        return list(read_labels(source))
    if any(source.rglob(S_FILES)):
        return list(read_seisan(source, waveforms or _wav(source)))
    raise FumaroleError(f"{source}: holds no S-files, SeisBench metadata.csv, or NumPy or HDF5 arrays")


def _wav(source: Path) -> Path:
    """From the top of a SEISAN tree, or from anywhere under its REA."""
    folder = source.absolute()
    return _beside(
        next((each.parent for each in (folder, *folder.parents) if each.name == "REA"), source), "WAV"
    )


def _beside(folder: Path, name: str) -> Path:
    if not (folder / name).is_dir():
        raise FumaroleError(f"{folder}: no {name} folder here: give --waveforms")
    return folder / name
