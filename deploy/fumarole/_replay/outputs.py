"""The files that a replay leaves, and its summary."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Engine, func, select

from fumarole._replay.archive import Archive
from fumarole._results import EVENTS, PICKS, QUAKEML, REPORT
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.catalogue.tables.reports import episodes, health, picks
from fumarole_collector.console.report import write_report
from fumarole_collector.export.formats import export
from fumarole_shared.files.stations import whereabouts
from fumarole_shared.network import Site


@dataclass(frozen=True)
class Outcome:
    out: Path
    stations: list[str]
    whereabouts: str
    station_hours: float
    picks: int
    labels: dict[str, int]  # events of each
    qualities: dict[str, int]
    episodes: int
    failures: list[str]
    unreadable_files: int
    unplaced: list[str] | None  # stations with no coordinates; None if none were given at all
    silent: list[str]  # stations with no pick

    def __str__(self) -> str:
        count = sum(self.labels.values())
        network = f"{len(self.stations)} station{'s' * (len(self.stations) > 1)} {self.whereabouts}".strip()
        lines = {
            f"Replayed {self.station_hours:.2f} station-hours of {network}": True,
            f"Picks: {self.picks}": True,
            f"Events: {count}"
            + (f" ({_listed(self.labels)}; {_listed(self.qualities)})" if count else ""): True,
            "Only picks were made: --stations is needed for events": self.unplaced is None,
            f"Tremor episodes, over all stations: {self.episodes}": self.episodes,
            f"No coordinates, so in no event: {', '.join(self.unplaced or ())}": self.unplaced,
            f"No picks, so quiet or dead: {', '.join(self.silent)}": self.silent,
            f"Unreadable files: {self.unreadable_files}": self.unreadable_files,
            f"Failed, so left out: {'; '.join(self.failures)}": self.failures,
            f"Results are in {self.out}": True,
        }
        return "\n".join(line for line, applies in lines.items() if applies)


def write_outputs(
    engine: Engine, out: Path, archive: Archive, listed: Sequence[Site], failures: list[str]
) -> Outcome:
    export(engine, "events", out / EVENTS)
    export(engine, "quakeml", out / QUAKEML)
    pick_count = export(engine, "picks", out / PICKS)
    write_report(engine, out / REPORT)
    with engine.connect() as connection:
        labels, qualities, picking = (
            dict(connection.execute(select(column, func.count()).group_by(column)).all())
            for column in (events.c.label, events.c.quality, picks.c.station)
        )
        data_s = connection.scalar(select(func.sum(health.c.data_s))) or 0.0
        episode_count = connection.scalar(select(func.count()).select_from(episodes)) or 0
    placed = archive.network(listed)
    return Outcome(
        out=out,
        stations=archive.stations,
        whereabouts=whereabouts(placed) if placed else "",
        station_hours=data_s / 3600,
        picks=pick_count,
        labels=labels,
        qualities=qualities,
        episodes=episode_count,
        failures=failures,
        unreadable_files=archive.unreadable,
        unplaced=archive.unplaced(listed) if listed else None,
        silent=[code for code in archive.stations if code not in picking],
    )


def _listed(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} {name}" for name, count in sorted(counts.items(), key=lambda each: -each[1]))
