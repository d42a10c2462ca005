"""Files through the stations' trigger, windows and classifier, into a table."""

import logging
from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from fumarole_edge.classification.recorded import classify_event, detected_windows, strongest_event
from fumarole_edge.pipeline import override
from fumarole_edge.settings import DetectionSettings
from fumarole_shared.bundle import Bundle, read_bundle
from fumarole_shared.classification.classifier import PART, Classifier, load_classifier
from fumarole_shared.classification.window import Window
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.tables import write_table
from fumarole_shared.files.waveforms import find_files, read_traces
from fumarole_shared.tasks import Workers
from fumarole_shared.times import to_iso

log = logging.getLogger(__name__)


class Row(NamedTuple):
    file: Path
    label: str | None = None
    probability: float | None = None
    unknown: bool = True
    time: str | None = None
    stations: int = 0
    note: str | None = None


def classify_files(paths: list[Path], bundle_path: Path, out: Path) -> str:
    """Every file gets a row, with a note where it has no label. Returns a summary."""
    bundle, files = read_bundle(bundle_path), find_files(paths)
    classifier = _classifier(bundle, bundle_path)
    cut = partial(_windows, settings=override(DetectionSettings(), bundle))
    rows, unreadable = [], []
    with Workers() as workers:
        results = tqdm(
            workers.map(cut, [file.absolute() for file in files]), total=len(files), unit="file", disable=None
        )
        for file, found in zip(files, results, strict=True):
            if isinstance(found, str):
                unreadable.append(found)
            rows.append(Row(file, note=found) if isinstance(found, str) else _row(file, found, classifier))
    if len(unreadable) == len(files):
        raise FumaroleError(unreadable[0])
    for problem in unreadable:
        log.warning("%s", problem)
    write_table(out, Row._fields, rows)
    return _summary(rows)


def _classifier(bundle: Bundle, path: Path) -> Classifier:
    if PART not in bundle.parts:
        raise FumaroleError(f"{path}: this bundle has no classifier")
    try:
        return load_classifier(bundle.parts[PART])
    except FumaroleError as error:
        raise FumaroleError(f"{path}: {error}") from error


def _windows(file: Path, settings: DetectionSettings) -> list[Window] | str:
    """Or why the file cannot be read."""
    try:
        return strongest_event(detected_windows(read_traces(file), settings))
    except FumaroleError as error:
        return str(error)


def _row(file: Path, windows: list[Window], classifier: Classifier) -> Row:
    answer = classify_event(classifier, windows)
    if answer is None:
        return Row(file, note="the bundle fits none of its stations" if windows else "no station triggered")
    slow = [each.station for each in windows if each.rate_hz < classifier.card.least_rate_hz]
    note = f"sampled too slowly for this bundle: {' '.join(slow)}" if slow else None
    time = to_iso(min(each.rise_s for each in windows))
    return Row(file, answer.label, round(answer.probability, 4), answer.unknown, time, len(windows), note)


def _summary(rows: list[Row]) -> str:
    counts = Counter(
        "no answer" if not row.label else "unknown" if row.unknown else row.label for row in rows
    )
    return f"{len(rows)} files: " + ", ".join(f"{label} {count}" for label, count in counts.most_common())
