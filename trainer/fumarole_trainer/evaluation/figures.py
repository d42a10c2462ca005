"""The report's figures, as PNG files in data URLs."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fumarole_shared.arrays import Floats, Ints
from fumarole_trainer.evaluation.metrics import reliability
from fumarole_trainer.evaluation.predictions import Predictions
from fumarole_trainer.evaluation.study import Likeness

FEWEST_IN_BIN = 5


def method_figure(predictions: Predictions) -> str:
    """Both confusion matrices, and the calibration."""
    figure = Figure((12, 3.9), layout="constrained")
    fused, single, calibration = figure.subplots(1, 3)
    _confusion(fused, predictions.events.matrix(), predictions.events.classes, "Events, fused")
    _confusion(single, predictions.stations.matrix(), predictions.events.classes, "One station")
    calibration.plot([0, 1], [0, 1], color="0.75", linewidth=1)
    for name, cases in (("fused", predictions.events), ("one station", predictions.stations)):
        stated, found, counts = reliability(*cases.confidence())
        calibration.plot(stated[counts >= FEWEST_IN_BIN], found[counts >= FEWEST_IN_BIN], "o-", label=name)
    calibration.set(xlabel="stated probability", ylabel="share right", title="Calibration", aspect=1)
    calibration.legend(frameon=False)
    return _data_url(figure)


def likeness_figure(likeness: Likeness, classes: Sequence[str]) -> str:
    figure = Figure((12, 5), layout="constrained")
    events, means = figure.subplots(1, 2)
    apart = np.where(np.eye(len(likeness.labels), dtype=bool), np.nan, likeness.matrix)
    figure.colorbar(events.imshow(apart, cmap="magma", interpolation="nearest"), label="MNCC")
    present, starts, counts = np.unique(likeness.labels, return_index=True, return_counts=True)
    for start in starts[1:]:
        events.axhline(start - 0.5, color="white", linewidth=0.7)
        events.axvline(start - 0.5, color="white", linewidth=0.7)
    for axis in (events.xaxis, events.yaxis):
        axis.set_ticks(starts + counts / 2 - 0.5, [classes[index] for index in present], parse_math=False)
    events.set_title("Each event with each other")
    values = likeness.class_means(len(classes))
    _annotated(means, values, np.nan_to_num(values / np.nanmax(values)) ** 3, "{:.2f}", classes, classes)
    means.set_title("Means by class")
    return _data_url(figure)


def _confusion(axes: Any, matrix: Ints, classes: Sequence[str], title: str) -> None:
    rows = [*classes, "no answer"] if matrix[-1].any() else classes
    matrix = matrix[: len(rows)]
    _annotated(axes, matrix, matrix / np.maximum(matrix.sum(axis=0), 1), "{}", rows, classes)
    axes.set(xlabel="true class", ylabel="predicted class", title=title)


def _annotated(
    axes: Any, values: Floats | Ints, shade: Floats, form: str, rows: Sequence[str], columns: Sequence[str]
) -> None:
    axes.imshow(shade, cmap="Blues", vmin=0, vmax=1)
    for (row, column), value in np.ndenumerate(values):
        colour = "white" if shade[row, column] > 0.55 else "black"
        axes.text(
            column,
            row,
            form.format(value),
            ha="center",
            va="center",
            color=colour,
            size=min(10, 80 / len(rows)),
        )
    slanted = len("".join(columns)) > 30
    axes.set_xticks(range(len(columns)), columns, parse_math=False, rotation=90 * slanted)
    axes.set_yticks(range(len(rows)), rows, parse_math=False)


def _data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
