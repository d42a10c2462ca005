"""Writing a file so that a power cut leaves the old contents or the new, never a mixture."""

import os
from pathlib import Path

from fumarole_shared.files.output import drafting


def write_durably(path: Path, data: bytes, mode: int = 0o644) -> None:
    with (
        drafting(path) as draft,
        open(draft, "wb", opener=lambda name, how: os.open(name, how, mode)) as file,
    ):
        file.write(data)
        file.flush()
        if draft != path:
            os.fsync(file.fileno())
    if os.name == "posix":
        _sync_folder(path.parent)


def _sync_folder(folder: Path) -> None:
    """The new name is only safe once its folder is on the disk."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
