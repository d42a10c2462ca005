"""One self-contained HTML page of a study."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape

import numpy as np

from fumarole_shared.arrays import Ints
from fumarole_trainer.evaluation import metrics
from fumarole_trainer.evaluation.figures import likeness_figure, method_figure
from fumarole_trainer.evaluation.folds import FOLDS, Result
from fumarole_trainer.evaluation.predictions import Cases
from fumarole_trainer.evaluation.study import Study

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccd3dc }
p { max-width: 50rem }
div { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .25rem .7rem; text-align: right; border-bottom: 1px solid #e4e8ee }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
img { max-width: 100%; margin-top: 1rem }
"""


def render(study: Study, source: str) -> str:
    sections = [
        *_overview(study, source),
        *_costs(study.results),
        *_unknown(study),
        *(piece for result in study.results for piece in _method(result)),
        *_variants(study),
    ]
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">'
        f'<link rel="icon" href="data:,"><title>Classifiers on {escape(source)}</title><style>{STYLE}</style>'
        + "\n".join(sections)
    )


def _overview(study: Study, source: str) -> Iterator[str]:
    counts = ", ".join(
        f"{label} {n}" for label, n in Counter(each.label for each in study.events).most_common()
    )
    missed, days = sum(not each.windows for each in study.events), len({each.day for each in study.events})
    yield f"<h1>Classifiers on {escape(source)}</h1>"
    yield _text(
        f"{len(study.events)} events from {days} days ({counts}), in {FOLDS} folds grouped by day, "
        f"seed {study.seed}. Windows come from the stations' own trigger. Scaling, templates, calibration "
        "and quantization are all fitted without the test fold. Brackets hold 95% intervals, from resampling "
        "whole days; one of no width means that no day differed, not that the figure is certain."
    )
    yield _text(
        f"Fused figures count an event with no trigger as wrong ({missed} here). One-station "
        f"figures are over the {study.triggered_share:.1%} of live stations that triggered. An unknown "
        "answer is scored by its best class."
    )
    yield _table(
        ("method", "accuracy, fused", "macro-F1", "kappa", "accuracy, one station"),
        (
            (
                each.options.name,
                *(
                    _estimate(metric, each.predictions.events)
                    for metric in (metrics.accuracy, metrics.macro_f1, metrics.kappa)
                ),
                _estimate(metrics.accuracy, each.predictions.stations),
            )
            for each in study.results
        ),
    )


def _costs(results: Sequence[Result]) -> Iterator[str]:
    yield "<h2>Size, speed, quantization and calibration</h2>"
    yield _text(
        "Latency is CPU time on this computer for one window, features included. The calibration error "
        "is the mean gap between the stated probability and the share right. Pairs are fused / one station."
    )
    yield _table(
        ("method", "bundle, kB", "latency, ms", "accuracy as deployed", "before int8", "calibration error"),
        map(_cost_row, results),
    )


def _cost_row(result: Result) -> tuple[str, ...]:
    deployed, exact = result.predictions, result.unquantized
    errors = (
        metrics.calibration_error(*cases.confidence()) for cases in (deployed.events, deployed.stations)
    )
    return (
        *(result.options.name, f"{result.size_kb:,.0f}", f"{result.latency_ms:.1f}"),
        _pair(deployed.events.accuracy(), deployed.stations.accuracy()),
        _pair(exact.events.accuracy(), exact.stations.accuracy()) if exact else "not quantized",
        _pair(*errors),
    )


def _unknown(study: Study) -> Iterator[str]:
    yield f"<h2>Answers of unknown: {escape(study.results[0].options.name)}</h2>"
    yield _text(
        "Lower is better in the first row, higher in the others. Noise is each station's own from before "
        "an event, mirrored to 30 s; spikes are simulated on that noise. Both go straight to the classifier, "
        "as if they had passed the trigger. A class left out meets a model trained on all the others."
    )
    rows = (
        (name, *("" if each is None else f"{each:.1%}" for each in shares.values()))
        for name, shares in study.unknown.items()
    )
    yield _table(("given", "one station", "fused"), rows)


def _method(result: Result) -> Iterator[str]:
    cases = result.predictions.events
    values = metrics.per_class(cases.matrix())
    bounds = metrics.interval(
        lambda matrix: np.array(list(metrics.per_class(matrix).values())), cases.matrices_by_day()
    )
    yield f"<h2>By class: {escape(result.options.name)}</h2>"
    yield _table(
        ("fused", "events", *values),
        (
            (
                name,
                str(count),
                *(
                    _bracketed(each[index], *bounds[:, row, index])
                    for row, each in enumerate(values.values())
                ),
            )
            for index, (name, count) in enumerate(zip(cases.classes, cases.matrix().sum(axis=0), strict=True))
        ),
    )
    yield f'<img alt="Confusion matrices and calibration" src="{method_figure(result.predictions)}">'


def _variants(study: Study) -> Iterator[str]:
    if study.likeness:
        yield f"<h2>MNCC at {escape(study.likeness.station)}</h2>"
        yield _text("Templates can tell classes apart only where the blocks on the diagonal stand out.")
        figure = likeness_figure(study.likeness, study.results[0].predictions.events.classes)
        yield f'<img alt="MNCC heat map" src="{figure}">'
    if study.variants:
        yield "<h2>The papers' alternatives and ablations</h2>"
        yield _text(
            "Each row changes one thing, named as fumarole train --option takes it. These models are not "
            "calibrated, so their figures can differ from those above. Instrument correction "
            "is compared only when responses are given."
        )
        yield _table(
            ("variant", "accuracy, fused", "accuracy, one station"),
            (
                (name, _estimate(metrics.accuracy, each.events), _estimate(metrics.accuracy, each.stations))
                for name, each in study.variants.items()
            ),
        )


def _estimate(metric: Callable[[Ints], float], cases: Cases) -> str:
    return _bracketed(metric(cases.matrix()), *metrics.interval(metric, cases.matrices_by_day()))


def _bracketed(value: float, low: float, high: float) -> str:
    return "none" if math.isnan(value) else f"{value:.3f} [{low:.2f}, {high:.2f}]"


def _pair(fused: float, single: float) -> str:
    return f"{fused:.3f} / {single:.3f}"


def _text(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<div><table>{line('th', header)}{''.join(line('td', row) for row in rows)}</table></div>"
