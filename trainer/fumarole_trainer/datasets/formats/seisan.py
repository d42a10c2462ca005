"""A SEISAN database: S-files under REA, which name their waveform files under WAV."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.nordic import read_events
from fumarole_shared.files.text import read_text
from fumarole_shared.files.waveforms import find_files
from fumarole_trainer.datasets.formats.labels import load_files
from fumarole_trainer.datasets.records import Dropped, Onset, Record

S_FILES = "[0-3][0-9]-[0-9][0-9][0-9][0-9]-*.[Ss][0-9]*[0-9]"
SUBCLASS = re.compile(r"^ VOLC MAIN +(\S+) ", re.MULTILINE)


def read_seisan(rea: Path, wav: Path) -> Iterator[Record | Dropped]:
    """The label is the volcanic subclass where there is one, else the event's type, such as L, LE or R."""
    files = {file.name: file.absolute() for file in find_files([wav])}
    unnamed = dict(files)
    for path in sorted(rea.rglob(S_FILES)):
        try:
            text = read_text(path)
            names = [name for line in text.splitlines() if line[79:80] == "6" for name in line[:79].split()]
            for name in names:
                unnamed.pop(name, None)
            yield _record(path, text, names, files)
        except FumaroleError as error:
            yield Dropped(str(path), str(error).removeprefix(f"{path}: "))
    yield from (Dropped(str(file), "no S-file names it") for file in unnamed.values())


def _record(path: Path, text: str, names: list[str], files: dict[str, Path]) -> Record:
    found = [files[name] for name in names if name in files]
    if not found:
        raise FumaroleError(
            f"its waveform file {names[0]} is absent" if names else "it names no waveform file"
        )
    onsets = tuple(Onset(*reading[:3]) for event in read_events(path)[:1] for reading in event.readings)
    subclass = SUBCLASS.search(text)
    label = subclass[1] if subclass else text[21:23].strip()
    return Record(str(path), label, partial(load_files, found), onsets, _epicentre(text))


def _epicentre(text: str) -> tuple[float, float] | None:
    try:
        return float(text[23:30]), float(text[30:38])
    except ValueError:  # not located
        return None
