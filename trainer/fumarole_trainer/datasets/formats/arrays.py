"""Events as bare NumPy or HDF5 arrays, one array or file a class. They have no times, so we make some up."""

import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from fumarole_shared.errors import FumaroleError
from fumarole_shared.packets import Packet
from fumarole_shared.signal.denoise import quietest_stretch
from fumarole_trainer.datasets.records import Dropped, Record

SUFFIXES = (".npy", ".npz", ".h5", ".hdf5")
CHANNELS = ("HHZ", "HHN", "HHE")
FIRST_S, SPACING_S = 946_684_800.0, 6 * 3600  # from 2000 on; four neighbours, which may be alike, share a day
QUIET_S, LEAD_IN_S = 4.0, 12.0


def read_arrays(files: list[Path], rate_hz: float, station: str) -> Iterator[Record | Dropped]:
    """In one file each array's name is its class; among several, each file's name is."""
    numbers = count()
    for file in files:
        try:
            for name, array in _arrays(file):
                label = name.partition("/")[0] if len(files) == 1 else file.stem
                for row, samples in enumerate(_events(array)):
                    load = partial(_traces, samples, rate_hz, station, made_up_start_s(next(numbers)))
                    yield Record(f"{file}: {name}[{row}]", label, load)
        except FumaroleError as error:
            yield Dropped(str(file), str(error).removeprefix(f"{file}: "))


def made_up_start_s(index: int) -> float:
    return FIRST_S + index * SPACING_S


def open_hdf5(path: Path) -> Any:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        raise FumaroleError(f"{path}: {'not an HDF5 file' if path.exists() else 'no such file'}") from error


def _arrays(file: Path) -> list[tuple[str, NDArray[Any]]]:
    if file.suffix.lower() in (".h5", ".hdf5"):
        with open_hdf5(file) as archive:
            names: list[str] = []
            archive.visit(names.append)
            return [
                (name, np.asarray(archive[name])) for name in names if isinstance(archive[name], h5py.Dataset)
            ]
    try:
        found = np.load(file, allow_pickle=False)
        return [(file.stem, found)] if isinstance(found, np.ndarray) else list(found.items())
    except (ValueError, EOFError, zipfile.BadZipFile) as error:
        raise FumaroleError("not a NumPy file of plain numbers (pickles are never loaded)") from error


def _events(array: NDArray[Any]) -> NDArray[Any]:
    """As (events, channels, samples). The channels may come last or not at all, and one event alone."""
    if array.dtype.kind not in "iuf" or not 1 <= array.ndim <= 3:
        raise FumaroleError(f"an array of {array.dtype} with shape {array.shape} is not waveforms")
    array = array if array.ndim == 3 else np.atleast_2d(array)[:, None]
    array = array.swapaxes(1, 2) if array.shape[2] <= 3 else array
    if array.shape[1] not in (1, 3):
        raise FumaroleError(f"an event has one channel or three, not {array.shape[1]}")
    return array


def _traces(samples: NDArray[Any], rate_hz: float, station: str, start_s: float) -> list[Packet]:
    """Without constant padding. A trigger needs noise first, so a record with none gets some of its own."""
    samples = samples[:, np.isfinite(samples).all(axis=0).cumprod().astype(bool)].astype(np.float64)
    moving = np.flatnonzero(np.diff(samples).any(axis=0))
    if len(moving) < QUIET_S * rate_hz:
        raise FumaroleError(f"it is flat, or shorter than {QUIET_S:g} s")
    samples = samples[:, moving[0] + 1 : moving[-1] + 1]
    quiet = samples[:, quietest_stretch(samples[0], rate_hz, QUIET_S)]
    if samples[0, : round(QUIET_S * rate_hz)].std() > 2 * quiet[0].std():
        lead_in = np.pad(quiet, ((0, 0), (round(LEAD_IN_S * rate_hz), 0)), "reflect")
        samples = np.hstack([lead_in, samples])
    return [
        Packet(station, channel, start_s, rate_hz, row)
        for channel, row in zip(CHANNELS, samples, strict=False)
    ]
