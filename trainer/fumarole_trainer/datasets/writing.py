"""Writes an archive as a clean data set: what `train` and `evaluate` read."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import write_mseed
from fumarole_shared.files.tables import write_table
from fumarole_shared.files.waveforms import cut
from fumarole_shared.network import Site, bare_name
from fumarole_shared.packets import Packet
from fumarole_shared.times import to_datetime, to_iso
from fumarole_trainer.datasets.events import LabelledEvent
from fumarole_trainer.datasets.ranking import Rank, Ranking
from fumarole_trainer.datasets.records import Dropped

TABLES = {
    "labels": ("file", "label", "start", "end", "day", "source"),
    "picks": ("event_id", "network", "station", "phase", "time"),
    "noise": ("file",),
    "dropped": ("record", "reason"),
}
NOISE_SHORTEST_S, NOISE_LONGEST_S, NOISE_MARGIN_S = 5.0, 60.0, 1.0


def write_dataset(results: Iterable[LabelledEvent | Dropped], sites: Sequence[Site], out: Path) -> list[str]:
    """Returns a summary in lines."""
    dataset = _Dataset(out, sites)
    for result in results:
        if isinstance(result, Dropped):
            dataset.rows["dropped"].append((result.place, result.reason))
        else:
            dataset.add(result)
    for name, columns in TABLES.items():
        write_table(out / f"{name}.csv", columns, dataset.rows[name])
    write_table(out / "ranking.csv", Rank._fields, dataset.ranking.ranks())
    if not dataset.kept:
        raise FumaroleError(f"no record is usable: the reasons are in {out / 'dropped.csv'}")
    return dataset.summary()


class _Dataset:
    def __init__(self, out: Path, sites: Sequence[Site]) -> None:
        self.rows: dict[str, list[tuple[str | None, ...]]] = {name: [] for name in TABLES}
        self.ranking = Ranking(sites)
        self.kept = self._missed = 0
        self._out = out

    def add(self, event: LabelledEvent) -> None:
        name, traces = f"{self.kept:05}-{to_datetime(event.time_s):%Y%m%dT%H%M%S}", event.record.load()
        live = [trace for trace in traces if trace.station in event.live_stations]
        try:
            write_mseed(self._out / "waveforms" / f"{name}.mseed", live)
        except FumaroleError as error:
            self.rows["dropped"].append((event.record.place, str(error)))
            return
        self.kept += 1
        self._missed += not event.windows
        self.ranking.add(event, traces)
        if event.label:
            span = (
                to_iso(each) if math.isfinite(each) else None
                for each in event.record.span() or (math.nan,) * 2
            )
            self.rows["labels"].append(
                (f"waveforms/{name}.mseed", event.label, *span, event.day, event.record.place)
            )
        self._add_picks(name, event, live)
        if noise := _noise(event, live):
            write_mseed(self._out / "noise" / f"{name}.mseed", noise)
            self.rows["noise"].append((f"noise/{name}.mseed",))

    def summary(self) -> list[str]:
        labels, ranks = Counter(row[1] for row in self.rows["labels"]), self.ranking.ranks()
        return [
            f"kept {self.kept} records: "
            + (", ".join(f"{name} {n}" for name, n in labels.most_common()) or "no labels"),
            f"no station triggered on {self._missed} of them",
            f"{len(self.rows['picks'])} picks, {len(self.rows['noise'])} noise windows",
            f"{len(self.rows['dropped'])} records or picks dropped: see {self._out / 'dropped.csv'}",
            f"{len(ranks)} stations, the best first: {' '.join(each.station for each in ranks[:8])}",
        ]

    def _add_picks(self, name: str, event: LabelledEvent, traces: list[Packet]) -> None:
        for onset in event.record.onsets:
            own = [trace for trace in traces if bare_name(trace.station) == bare_name(onset.station)]
            if any(trace.start_s <= onset.time_s < trace.end_s for trace in own):
                network, _, station = own[0].station.rpartition(".")
                self.rows["picks"].append((name, network, station, onset.phase, to_iso(onset.time_s)))
            else:
                cause = "lies outside the trace" if own else "has no trace"
                reason = f"the {onset.phase} pick at {bare_name(onset.station)} {cause}; the record is kept"
                self.rows["dropped"].append((event.record.place, reason))


def _noise(event: LabelledEvent, traces: list[Packet]) -> list[Packet]:
    """What comes before the first sign of the event on any station."""
    end_s = min([event.time_s, *(onset.time_s for onset in event.record.onsets)]) - NOISE_MARGIN_S
    before = [cut(trace, end_s - NOISE_LONGEST_S, end_s) for trace in traces]
    return [trace for trace in before if trace.end_s - trace.start_s >= NOISE_SHORTEST_S]
