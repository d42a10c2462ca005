"""Draws each family's stacks and its occurrence in time."""

from itertools import count, takewhile
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from fumarole_shared.times import to_datetime
from fumarole_trainer.families.banks import LEAD_S, template_of
from fumarole_trainer.families.learning import Found, Survey

FAMILIES_A_PAGE = 8


def draw_families(survey: Survey, beside: Path) -> list[Path]:
    """Writes `NAME.families.png`, then `NAME.families-2.png` and so on. An earlier run's pages go."""
    pages = (_page_path(beside, page) for page in count(1))
    for stale in takewhile(Path.is_file, pages):
        stale.unlink()
    paths = []
    for page, first in enumerate(range(0, len(survey.families), FAMILIES_A_PAGE), start=1):
        families = survey.families[first : first + FAMILIES_A_PAGE]
        heights = [0.9 + 0.25 * max(3, len(family.stacks)) for family in families]
        figure = Figure((13, sum(heights) + 0.4), layout="constrained")
        rows = figure.subplots(len(families), 2, sharex="col", squeeze=False, height_ratios=heights)
        for family, (left, right) in zip(families, rows, strict=True):
            _draw_stacks(left, family, survey)
            _draw_times(right, family)
        rows[-1, 0].set_xlabel("seconds after the first P onset")
        paths.append(_page_path(beside, page))
        figure.savefig(paths[-1], dpi=100)
    return paths


def _page_path(beside: Path, page: int) -> Path:
    return beside.with_name(f"{beside.name}.families{f'-{page}' if page > 1 else ''}.png")


def _draw_stacks(axes: Axes, family: Found, survey: Survey) -> None:
    delays_s = family.delays_s
    stations = sorted(delays_s, key=delays_s.__getitem__)
    for row, station in enumerate(stations):
        rate_hz = survey.gathers[station].rate_hz
        samples = template_of(family.stacks[station], rate_hz)[0]
        times_s = delays_s[station] - LEAD_S + np.arange(len(samples)) / rate_hz
        axes.plot(times_s, 0.55 * samples / np.abs(samples).max() - row, color="0.15", linewidth=0.6)
        axes.vlines(delays_s[station], -row - 0.4, -row + 0.4, color="tab:red")
    axes.set_yticks(-np.arange(len(stations)), [each.lstrip(".") for each in stations], parse_math=False)
    axes.set_title(f"{family.name}   {family.label or ''}", loc="left", parse_math=False)


def _draw_times(axes: Axes, family: Found) -> None:
    def days(times_s: list[float]) -> list[float]:
        return [date2num(to_datetime(time_s)) for time_s in times_s]  # type: ignore[no-untyped-call]

    axes.vlines(days(family.times_s), 1, family.snrs, linewidth=0.6)
    axes.plot(days(family.times_s), family.snrs, "o", markersize=3)
    axes.set(yscale="log", ylabel="best SNR", ylim=(1, 2 * max(10, *family.snrs)))
    locator = AutoDateLocator()  # type: ignore[no-untyped-call]
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    nearest = "" if family.between is None else f", {family.between:.2f} with the nearest family"
    axes.set_title(
        f"{len(family.times_s)} events; correlation {family.inside:.2f} inside{nearest}", loc="left"
    )
