"""From a labels table to a classifier."""

from collections.abc import Sequence
from itertools import compress
from pathlib import Path

import numpy as np

from fumarole_edge.pipeline import override
from fumarole_edge.settings import DetectionSettings
from fumarole_shared.bundle import Bundle, Part
from fumarole_shared.classification.classifier import PART, load_classifier, read_card
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.responses import read_responses
from fumarole_shared.signal.response import Response
from fumarole_shared.tasks import Workers
from fumarole_trainer.classifiers.examples import Examples, learnable, make_examples
from fumarole_trainer.classifiers.options import Options
from fumarole_trainer.classifiers.splits import day_groups, hold_out
from fumarole_trainer.classifiers.training import train
from fumarole_trainer.datasets.events import LabelledEvent, cut_events, usable
from fumarole_trainer.datasets.formats.labels import read_labels
from fumarole_trainer.evaluation.comparison import compare, withhold


def train_from_table(
    table: Path,
    options: Options,
    base: Bundle,
    workers: Workers,
    responses: Sequence[Response] = (),
    seed: int = 0,
) -> tuple[Bundle, list[str]]:
    """`base` with a new classifier, and a summary in lines. One that `base` had is compared with it."""
    if deployed := base.parts.get(PART):
        load_classifier(deployed)  # a damaged one is better found before the training than after
    events = labelled_events(table, workers, override(DetectionSettings(), base))
    withheld = withhold(events, deployed, seed) if deployed else np.zeros(len(events), bool)
    examples = make_examples(list(compress(events, ~withheld)), options, workers, responses, seed)
    part = train(examples, options, seed, table.name).part
    comparison = [compare(part, deployed, list(compress(events, withheld)))] if deployed else []
    return base.with_part(PART, part), summary(part) + _caveats(examples, seed) + comparison


def labelled_events(
    table: Path, workers: Workers, settings: DetectionSettings | None = None
) -> list[LabelledEvent]:
    return learnable(usable(cut_events(read_labels(table), workers, settings)), str(table))


def responses_from(path: Path | None) -> list[Response]:
    responses = read_responses(path) if path else []
    if path and not responses:
        raise FumaroleError(f"{path}: holds no instrument response")
    return responses


def summary(part: Part) -> list[str]:
    card = read_card(part)
    counts = ", ".join(f"{label} {count}" for label, count in sorted(card.provenance["events"].items()))
    lines = [f"{card.method}: learnt from {counts}, on {len(card.provenance['stations'])} stations"]
    if card.scores:
        lines.append(
            "on {events:.0f} events held out of a first fit: accuracy {accuracy} fused, "
            "{one_station_accuracy} on one station; macro-F1 {macro_f1}, kappa {kappa}".format(**card.scores)
        )
    return lines


def _caveats(examples: Examples, seed: int) -> list[str]:
    held, days = hold_out(examples.events, examples.present, seed), day_groups(examples.events)
    if set(days[held]) & set(days[examples.present & ~held]):
        return ["these scores flatter: with too few days to hold some out, that fit saw the same days"]
    return []
