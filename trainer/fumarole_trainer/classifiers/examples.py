"""Every window's features, computed once. Nothing here is fitted, so all folds can share them."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import msgspec
import numpy as np
from tqdm import tqdm

from fumarole_shared.arrays import Floats, Ints, Mask
from fumarole_shared.classification.features import Recipe, extract, shapes_of
from fumarole_shared.classification.window import Window
from fumarole_shared.errors import FumaroleError
from fumarole_shared.network import bare_name
from fumarole_shared.signal.response import Response
from fumarole_shared.tasks import Workers
from fumarole_trainer.classifiers.augmentation import varied
from fumarole_trainer.classifiers.options import Options
from fumarole_trainer.datasets.events import LabelledEvent

log = logging.getLogger(__name__)

FEWEST_EVENTS, FEW_EVENTS, MOST_CLASSES = 3, 20, 64
USABLE_BAND = 0.4  # of the sampling rate: digitizers filter out the rest
COPIES = 4  # varied ones of each window, for the default method


@dataclass(frozen=True)
class Examples:
    """One row a window. `events` and `classes` stay whole when rows are selected."""

    events: Sequence[LabelledEvent]
    classes: tuple[str, ...]
    recipe: Recipe
    windows: list[Window]  # a varied copy has its original's
    event: Ints  # each row's index in `events`
    original: Mask
    features: Floats
    shapes: Floats

    @property
    def labels(self) -> Ints:
        return np.array([self.classes.index(event.label) for event in self.events])[self.event]

    @property
    def stations(self) -> list[str]:
        return [bare_name(window.station) for window in self.windows]

    @property
    def present(self) -> Mask:
        """The events that have rows."""
        return np.isin(np.arange(len(self.events)), self.event)

    def where(self, rows: Mask) -> "Examples":
        windows = [window for window, kept in zip(self.windows, rows, strict=True) if kept]
        columns = {name: getattr(self, name)[rows] for name in ("event", "original", "features", "shapes")}
        return replace(self, windows=windows, **columns)

    def of_events(self, chosen: Mask) -> "Examples":
        return self.where(chosen[self.event])

    def originals(self) -> "Examples":
        return self.where(self.original)

    def features_by_station(self, event: int) -> dict[str, Floats]:
        rows = np.flatnonzero((self.event == event) & self.original)
        return {bare_name(self.windows[row].station): self.features[row] for row in rows}


def learnable(events: Sequence[LabelledEvent], source: str) -> list[LabelledEvent]:
    """Without the classes that have too few events. Raises `FumaroleError` unless two classes are left."""
    if missed := [event.record.place for event in events if not event.windows]:
        log.warning(
            "no station triggered on %d of %d events, the first at %s", len(missed), len(events), missed[0]
        )
    counts = Counter({event.label: 0 for event in events})
    counts.update(event.label for event in events if event.windows)
    kept = {label for label, count in counts.items() if count >= FEWEST_EVENTS}
    if not 2 <= len(kept) <= MOST_CLASSES:
        found = ", ".join(f"{label} {count}" for label, count in counts.most_common(8)) or "none"
        raise FumaroleError(
            f"{source}: training needs 2 to {MOST_CLASSES} classes with at least {FEWEST_EVENTS} detected "
            f"events each; found {found}"
        )
    for label, count in sorted(counts.items()):
        if count < FEW_EVENTS:
            verdict = (
                "expect it to be learnt poorly" if label in kept else f"left out, as it needs {FEWEST_EVENTS}"
            )
            log.warning("class %s has only %d detected events: %s", label, count, verdict)
    if alike := [label for label in kept if sum(label.casefold() == other.casefold() for other in kept) > 1]:
        log.warning("these classes differ only in letter case: %s", ", ".join(sorted(alike)))
    return [event for event in events if event.label in kept]


def make_examples(
    events: Sequence[LabelledEvent],
    options: Options,
    workers: Workers,
    responses: Sequence[Response] = (),
    seed: int = 0,
) -> Examples:
    recipe = _fitting_recipe(
        options.recipe(), [each for event in events for each in event.windows], responses
    )
    work = partial(_rows, recipe=recipe, copies=COPIES if options.method == "default" else 0)
    results = workers.map(work, ((event.windows, (seed, index)) for index, event in enumerate(events)))
    rows = [
        (events[index].windows[place], index, *row)
        for index, found in enumerate(
            tqdm(results, "features", len(events), unit="event", disable=None, leave=False)
        )
        for place, *row in found
    ]
    if not rows:
        raise FumaroleError("the instrument responses cover none of the labelled records")
    windows, *columns = zip(*rows, strict=True)
    classes = tuple(sorted({event.label for event in events}))
    return Examples(events, classes, recipe, list(windows), *map(np.array, columns))


def _fitting_recipe(recipe: Recipe, windows: list[Window], responses: Sequence[Response]) -> Recipe:
    """With no frequency that most stations lack, and no response that none has."""
    rates_hz = np.array([round(window.rate_hz) for window in windows])
    top_hz = min(recipe.top_hz, USABLE_BAND * float(np.median(rates_hz)))
    if slow := sorted({window.station for window in windows if window.rate_hz < 2 * top_hz}):
        log.warning("mixed rates: features reach %g Hz, which %s cannot record", top_hz, ", ".join(slow))
    names = {bare_name(window.station) for window in windows}
    own = tuple(each for each in responses if bare_name(each.station) in names)
    if responses and not own:
        raise FumaroleError(
            f"the instrument responses are for none of the stations {', '.join(sorted(names))}"
        )
    return msgspec.structs.replace(recipe, top_hz=top_hz, responses=own)


def _rows(
    task: tuple[Sequence[Window], tuple[int, int]], recipe: Recipe, copies: int
) -> list[tuple[int, bool, Floats, Floats]]:
    """For one event: which window, whether it is the original, its features and its shape."""
    windows, seed = task
    rng, rows = np.random.default_rng(seed), []
    for place, window in enumerate(windows):
        try:
            for copy in range(1 + copies):
                each = varied(window, rng) if copy else window
                features = extract(each, recipe)
                rows.append((place, not copy, features, shapes_of(each, recipe, features)))
        except FumaroleError as error:
            log.warning("a window is left out: %s", error)
    return rows
