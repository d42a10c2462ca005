"""Hands each window's messages to the collector in order of time, then writes the results."""

import logging
import sys
from collections.abc import Iterator
from itertools import tee
from pathlib import Path

from sqlalchemy import Engine, func, select
from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from fumarole._replay import tasks
from fumarole._replay.answers import answer
from fumarole._replay.archive import Archive, Period, survey
from fumarole._replay.brokered import Deliver, delivery, open_broker
from fumarole._replay.inputs import Inputs
from fumarole._replay.outputs import Outcome, write_outputs
from fumarole._replay.progress import Progress, resumed
from fumarole._replay.tasks import Batch, Result, Task
from fumarole._results import claimed
from fumarole_collector.catalogue.tables.reports import episodes
from fumarole_collector.collector import Collector
from fumarole_collector.location.locator import FEWEST_STATIONS
from fumarole_shared import templates
from fumarole_shared.messages import Envelope, Episode, SnippetRequest
from fumarole_shared.network import find_code
from fumarole_shared.tasks import Workers

log = logging.getLogger(__name__)

MOST_ROUNDS = 8  # of requests: an answer can move an event, and with it the window that is wanted
BAR = "{l_bar}{bar}| {elapsed}<{remaining}"


def replay(inputs: Inputs, out: Path, workers: Workers, broker: str | None = None) -> Outcome:
    """`broker` is "embedded" or a URL. Without it, messages go straight to the collector."""
    with logging_redirect_tqdm(), open_broker(broker) as link:
        archive = survey(inputs.files, inputs.period, workers)
        _warn_of_shortfalls(inputs, archive)
        with claimed(out), resumed(out, inputs.digest(archive)) as (engine, progress):
            collector = _collector(engine, inputs, archive)
            with delivery(link, collector, archive.stations) as deliver:
                for window, result, is_last in _detections(inputs, archive, progress, workers):
                    deliver(_without_known_tremor(result.batch, window, engine))
                    progress.failures += result.failures
                    if is_last:
                        _settle(collector, archive, deliver)
                        progress.save(engine, done_until_s=window[1])
            outcome = write_outputs(engine, out, archive, inputs.sites, progress.failures)
            progress.save(engine, finished=True)
    return outcome


def _warn_of_shortfalls(inputs: Inputs, archive: Archive) -> None:
    """Before the long wait: either would look like a quiet volcano."""
    if inputs.sites and (placed := len(archive.network(inputs.sites))) < FEWEST_STATIONS:
        log.warning(
            "events need %d stations with recordings and coordinates, not %d", FEWEST_STATIONS, placed
        )
    if inputs.bundle and templates.PART in inputs.bundle.parts:
        banks = templates.read_banks(inputs.bundle.parts[templates.PART])
        if without := [code for code in archive.stations if not find_code(banks, code)]:
            log.warning("the bundle has no templates for %s", ", ".join(without))


def _collector(engine: Engine, inputs: Inputs, archive: Archive) -> Collector:
    sites, settings = archive.network(inputs.sites), inputs.config.events
    return Collector(
        engine, sites, inputs.velocity, settings, inputs.bundle, inputs.responses, inputs.delays_s
    )


def _detections(
    inputs: Inputs, archive: Archive, progress: Progress, workers: Workers
) -> Iterator[tuple[Period, Result, bool]]:
    """For each task that is left: its window, its result, and whether it is the window's last."""
    windows = [
        each for each in archive.windows(tasks.WINDOW_S, inputs.period) if not progress.covers(each[1])
    ]

    def steps() -> Iterator[tuple[Task, float, bool]]:
        for window in windows:
            groups = tasks.plan(archive, window)
            for spans in groups:
                task = Task(window, spans, inputs.config.detection, inputs.bundle)
                yield task, 1 / len(groups), spans is groups[-1]

    ahead, behind = tee(steps())
    results = workers.map(tasks.run_task, (task for task, _, _ in ahead))
    every_s = 0.1 if sys.stderr.isatty() else 10  # a log file keeps every redrawing
    with tqdm(total=len(windows), desc="Replaying", bar_format=BAR, mininterval=every_s, smoothing=0) as bar:
        for result, (task, share, is_last) in zip(results, behind, strict=True):
            yield task.window, result, is_last
            bar.update(min(share, bar.total - bar.n))


def _without_known_tremor(batch: Batch, window: Period, engine: Engine) -> Batch:
    """An episode belongs to the window that it began in, whose task followed it to its end."""
    if not any(isinstance(message, Episode) for _, message in batch):
        return batch
    query = select(episodes.c.station, func.max(episodes.c.end_s)).where(episodes.c.time_s < window[0])
    with engine.connect() as connection:
        ends_s = dict(connection.execute(query.group_by(episodes.c.station)).all())
    return [
        (code, message)
        for code, message in batch
        if not isinstance(message, Episode | Envelope) or message.time_s >= ends_s.get(code, message.time_s)
    ]


def _settle(collector: Collector, archive: Archive, deliver: Deliver) -> None:
    """Revise until the collector has all the waveforms that it wants, and that exist."""
    asked: set[tuple[str, SnippetRequest]] = set()
    for _ in range(MOST_ROUNDS):
        requests = [each for each in dict.fromkeys(collector.revise().requests) if each not in asked]
        if not (batch := answer(requests, archive)):
            return
        asked.update(requests)
        deliver(batch)
    collector.revise()
