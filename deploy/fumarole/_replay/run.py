"""Hands each window's messages to the collector in order of time, then writes the results."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from itertools import tee
from pathlib import Path

from sqlalchemy import Engine, func, select
from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from fumarole._replay import brokered, tasks
from fumarole._replay.answers import answer
from fumarole._replay.archive import Archive, Period, survey
from fumarole._replay.inputs import Inputs
from fumarole._replay.outputs import Outcome, write_outputs
from fumarole._replay.progress import begin
from fumarole._replay.tasks import Batch, Task
from fumarole._results import claimed
from fumarole_collector.catalogue.tables.reports import episodes
from fumarole_collector.collector import Collector
from fumarole_collector.location.locator import FEWEST_STATIONS
from fumarole_shared.messages import Envelope, Episode, SnippetRequest
from fumarole_shared.network import Site, find_site
from fumarole_shared.tasks import Workers

log = logging.getLogger(__name__)

MOST_ROUNDS = 8  # of requests: an answer can move an event, and with it the window that is wanted
Deliver = Callable[[Batch], None]


def replay(inputs: Inputs, out: Path, workers: Workers, broker: str | None = None) -> Outcome:
    """`broker` is "embedded" or a URL. Without it, messages go straight to the collector."""
    with ExitStack() as stack:
        stack.enter_context(logging_redirect_tqdm())
        link = stack.enter_context(brokered.open_broker(broker)) if broker else None
        archive = survey(inputs.files, inputs.period, workers)
        stack.enter_context(claimed(out))
        engine, progress = begin(out, inputs.digest())
        stack.callback(engine.dispose)
        sites, settings = _sites_with_data(inputs.sites, archive), inputs.config.events
        collector = Collector(
            engine, sites, inputs.velocity, settings, inputs.bundle, inputs.responses, inputs.delays_s
        )
        deliver = (
            stack.enter_context(brokered.through(link, collector, archive.stations))
            if link
            else collector.ingest
        )
        windows = [
            each for each in archive.windows(tasks.WINDOW_S, inputs.period) if not progress.covers(each[1])
        ]
        for window, batch, is_last in _detections(inputs, archive, windows, workers):
            deliver(_without_known_tremor(batch, window, engine))
            if is_last:
                _settle(collector, archive, deliver)
                progress.save(engine, done_until_s=window[1])
        outcome = write_outputs(engine, out, archive, inputs.sites)
        progress.save(engine, finished=True)
        return outcome


def _sites_with_data(listed: Sequence[Site], archive: Archive) -> list[Site]:
    """The network is the stations that recorded, under their codes in the waveforms."""
    found = {code: find_site(listed, code) for code in archive.stations}
    sites = [
        Site(code, each.latitude, each.longitude, each.elevation_m) for code, each in found.items() if each
    ]
    if listed and len(sites) < FEWEST_STATIONS:
        log.warning(
            "an event needs %d stations with coordinates, and there are %d", FEWEST_STATIONS, len(sites)
        )
    return sites


def _detections(
    inputs: Inputs, archive: Archive, windows: list[Period], workers: Workers
) -> Iterator[tuple[Period, Batch, bool]]:
    """Each task's window and messages, and whether it is the window's last."""

    def steps() -> Iterator[tuple[Task, float, bool]]:
        for window in windows:
            groups = tasks.plan(archive, window)
            for spans in groups:
                task = Task(window, spans, inputs.config.detection, inputs.bundle)
                yield task, 1 / len(groups), spans is groups[-1]

    ahead, behind = tee(steps())
    results = workers.map(tasks.run_task, (task for task, _, _ in ahead))
    with tqdm(total=len(windows), desc="Replaying", bar_format="{l_bar}{bar}| {elapsed}<{remaining}") as bar:
        for batch, (task, share, is_last) in zip(results, behind, strict=True):
            yield task.window, batch, is_last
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
