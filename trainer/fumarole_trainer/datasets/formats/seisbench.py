"""The SeisBench format: metadata.csv, one row a station's trace, beside waveforms.hdf5; or chunks of both."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.codes import station_code
from fumarole_shared.files.tables import Column, Row, numbers, read_table, times
from fumarole_shared.messages import Phase
from fumarole_shared.packets import Packet
from fumarole_trainer.datasets.formats.arrays import made_up_start_s, open_hdf5
from fumarole_trainer.datasets.records import Onset, Record

ARRIVALS: dict[Phase, str] = {"P": "trace_p_arrival_sample", "S": "trace_s_arrival_sample"}
TEXTS = ("source_id", "station_network_code", "station_code", "trace_channel", "trace_component_order")
NUMBERS = (
    "trace_sampling_rate_hz",
    "trace_dt_s",
    "source_latitude_deg",
    "source_longitude_deg",
    *ARRIVALS.values(),
)
COLUMNS = (
    Column("trace_name"),
    Column("label", aliases="source_type source_event_category trace_category", required=False),
    Column("trace_start_time", times, required=False),
    *(Column(name, required=False) for name in TEXTS),
    *(Column(name, numbers, required=False) for name in NUMBERS),
)


def read_seisbench(folder: Path) -> Iterator[Record]:
    """Traces with one `source_id` are one event. The label is the column `label`, else `source_type`."""
    events: dict[str, list[tuple[Path, Row, dict[str, Any]]]] = defaultdict(list)
    for table in sorted(folder.glob("metadata*.csv")):
        file = table.absolute().with_name(table.stem.replace("metadata", "waveforms", 1) + ".hdf5")
        with open_hdf5(file) as archive:
            layout = {name: _plain(value[()]) for name, value in archive.get("data_format", {}).items()}
        for row in read_table(table, COLUMNS):
            events[row["source_id"] or row.place].append((file, row, layout))
    for index, members in enumerate(events.values()):
        row, start_s = members[0][1], made_up_start_s(index)
        onsets = tuple(onset for _, each, layout in members for onset in _onsets(each, layout, start_s))
        epicentre = row["source_latitude_deg"], row["source_longitude_deg"]
        load = partial(_load, members, start_s)
        yield Record(row.place, row["label"] or "", load, onsets, None if None in epicentre else epicentre)


def _onsets(row: Row, layout: dict[str, Any], start_s: float) -> list[Onset]:
    start_s = row["trace_start_time"] or start_s
    return [
        Onset(_station(row), phase, start_s + row[column] / _rate_hz(row, layout))
        for phase, column in ARRIVALS.items()
        if row[column] is not None
    ]


def _load(members: list[tuple[Path, Row, dict[str, Any]]], start_s: float) -> list[Packet]:
    traces = []
    for file, row, layout in members:
        samples = np.atleast_2d(_samples(file, row["trace_name"]))
        samples = samples.T if layout.get("dimension_order", "CW") == "WC" and len(samples) > 1 else samples
        components = row["trace_component_order"] or layout.get("component_order") or "ZNE"
        sensor, rate_hz = (row["trace_channel"] or "HH")[:2], _rate_hz(row, layout)
        traces += [
            Packet(_station(row), sensor + component, row["trace_start_time"] or start_s, rate_hz, kept)
            for component, values in zip(components, samples, strict=False)
            if len(
                kept := np.trim_zeros(values, "b")
            )  # blocks are padded with zeros, as are missing components
        ]
    return traces


def _samples(file: Path, name: str) -> Any:
    """A name such as `bucket0$3,:3,:6000` is a slice of a block."""
    block, _, location = name.partition("$")
    with open_hdf5(file) as archive:
        try:
            return archive["data"][block][tuple(map(_index, (location or ":").split(",")))]
        except (KeyError, ValueError, IndexError, TypeError) as error:
            raise FumaroleError(f"{file} has no trace {name!r}") from error


def _index(text: str) -> int | slice:
    return (
        slice(*(int(each) if each.strip() else None for each in text.split(":")))
        if ":" in text
        else int(text)
    )


def _station(row: Row) -> str:
    return station_code(row["station_network_code"] or "", row["station_code"] or "STA")


def _rate_hz(row: Row, layout: dict[str, Any]) -> float:
    step_s = row["trace_dt_s"]
    rate_hz = row["trace_sampling_rate_hz"] or (1 / step_s if step_s else layout.get("sampling_rate"))
    if not rate_hz or rate_hz < 0:
        raise FumaroleError(f"{row.place}: no sampling rate, here or in the HDF5 file's data_format")
    return float(rate_hz)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return "".join(str(_plain(each)) for each in value)
    return value.decode() if isinstance(value, bytes) else value
