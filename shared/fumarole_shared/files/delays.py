"""Station delays: seconds to add to the model's travel times."""

from pathlib import Path

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.stations import NETWORK, STATION, code_of
from fumarole_shared.files.tables import Column, numbers, read_table

LONGEST_S = 5.0
COLUMNS = (
    NETWORK,
    STATION,
    Column("phase", aliases="fase"),
    Column("delay_s", numbers, "delay correction retardo", units={"s": 1.0, "ms": 0.001}),
)


def read_delays(path: Path) -> dict[tuple[str, str], float]:
    """By station and phase."""
    delays: dict[tuple[str, str], float] = {}
    for row in read_table(path, COLUMNS):
        station, phase, delay_s = code_of(row), row["phase"].upper(), row["delay_s"]
        if phase not in ("P", "S"):
            raise FumaroleError(f"{row.place}: the phase is {row['phase']!r}, and must be P or S")
        if abs(delay_s) > LONGEST_S:
            raise FumaroleError(f"{row.place}: a delay of {delay_s:g} s is past the limit of {LONGEST_S:g} s")
        if delays.setdefault((station, phase), delay_s) != delay_s:
            raise FumaroleError(f"{row.place}: {station} has another {phase} delay above")
    return delays
