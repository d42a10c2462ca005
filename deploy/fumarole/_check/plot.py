"""Draws the check: the pairs that drift most, under an overview when there are more."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fumarole._check.records import Checked
from fumarole_shared.files.output import drafting
from fumarole_shared.signal.similarity import PEAK_LIMIT, fit_baseline, zeroed

PAIRS_DRAWN = 4


def draw_checks(checked: Sequence[Checked], published: bool, path: Path) -> None:
    drawn = sorted(checked, key=lambda each: -each.steepness)[:PAIRS_DRAWN]
    overview = int(len(checked) > len(drawn))
    figure = Figure((13, 2.5 * (len(drawn) + overview)), layout="constrained")
    grid = figure.add_gridspec(len(drawn) + overview, 2)
    if overview:
        _draw_overview(figure.add_subplot(grid[0, :]), checked)
    for row, each in enumerate(drawn, start=overview):
        _draw_records(figure.add_subplot(grid[row, 0]), each, published)
        _draw_baseline(figure.add_subplot(grid[row, 1]), each, published)
    suffix = path.suffix.lower()
    with drafting(path) as draft:
        figure.savefig(draft, format=suffix[1:] if suffix in (".pdf", ".svg") else "png", dpi=100)


def _draw_overview(axes: Axes, checked: Sequence[Checked]) -> None:
    axes.plot([each.steepness for each in checked], [abs(each.peak) for each in checked], ".", markersize=4)
    axes.axvline(1, color="tab:red", linewidth=0.8)
    axes.axhline(PEAK_LIMIT, color="tab:red", linewidth=0.8)
    axes.set(xlabel="slope over its limit (above 1: drift)", ylabel="correlation peak", ylim=(0, 1.02))
    axes.set_title(f"{len(checked)} pairs; the {PAIRS_DRAWN} steepest are drawn below", loc="left")


def _draw_records(axes: Axes, checked: Checked, published: bool) -> None:
    for record, colour in ((checked.reference, "0.6"), (checked.record, "tab:blue")):
        trace = record.trace
        samples = trace.samples if published else zeroed(trace.samples)
        times_s = np.arange(len(samples)) / trace.rate_hz
        axes.plot(times_s, samples, color=colour, linewidth=0.5)
    channel = f"{trace.station.lstrip('.')}.{trace.channel}"
    names = f"{channel}: {checked.record.path.name}; grey, {checked.reference.path.name}"
    axes.set_title(names, loc="left", fontsize=9, parse_math=False)
    axes.set(xlabel="seconds", ylabel="counts")


def _draw_baseline(axes: Axes, checked: Checked, published: bool) -> None:
    trace, verdict = checked.record.trace, checked.verdict
    pair = fit_baseline(checked.reference.trace.samples, trace.samples, trace.rate_hz, published)
    axes.plot(pair.lags_s, pair.correlation, color="0.7", linewidth=0.5, label="correlation")
    axes.plot(pair.lags_s, pair.smoothed, label="baseline")
    axes.plot(pair.lags_s, pair.lines, "--", color="tab:red", label="fitted lines")
    if not published:
        own = fit_baseline(trace.samples, trace.samples, trace.rate_hz)
        axes.plot(own.lags_s, own.smoothed, color="tab:orange", label="the record's own baseline")
    axes.legend(loc="upper right", fontsize=7)
    words = "drift" if verdict.drift else "no drift", "similar" if verdict.similar else "not similar"
    axes.set_title(
        f"{words[0]} ({checked.steepness:.2f} of the limit), {words[1]} (peak {pair.peak:.2f})", loc="left"
    )
    axes.set_xlabel("lag from the peak, seconds")
