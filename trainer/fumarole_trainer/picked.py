"""From an archive's picks to the bundle's P-wave detector."""

from collections.abc import Sequence
from pathlib import Path

from fumarole_shared.bundle import Bundle
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.picks import read_picks
from fumarole_shared.files.waveforms import find_files
from fumarole_trainer.p_detector.fitting import train_p_detector
from fumarole_trainer.p_detector.records import picked_records

OPTIONS = {"published=true": True, "published=false": False}


def train_from_picks(
    picks: Path, assignments: Sequence[str], base: Bundle, seed: int
) -> tuple[Bundle, list[str]]:
    """`picks` is a table or a REA folder, beside a folder called waveforms or WAV, or beside the files."""
    published = False
    for assignment in assignments:
        if assignment.lower() not in OPTIONS:
            raise FumaroleError(f"p-detector takes only the option published=true, not {assignment!r}")
        published = OPTIONS[assignment.lower()]
    folder = next(each for each in (picks.parent / "waveforms", picks.parent) if each.is_dir())
    part = train_p_detector(picked_records(read_picks(picks), find_files([folder])), seed, published)
    lines = [
        f"{name}: cross-validated accuracy "
        + ", ".join(f"{value:.3f} against {other}" for other, value in scores.items())
        for name, scores in part.meta["scores"].items()
    ]
    return base.with_part("p_detector", part), lines
