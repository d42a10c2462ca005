"""Keeps a bundle's families in the catalogue, for the associator and the console."""

from dataclasses import dataclass

import msgspec
import numpy as np
from sqlalchemy import Connection, select

from fumarole_collector.catalogue.database import upsert
from fumarole_collector.catalogue.tables.families import families, family_stacks
from fumarole_shared.arrays import Floats
from fumarole_shared.bundle import Bundle
from fumarole_shared.templates import PART, Family, read_banks, read_families


@dataclass(frozen=True)
class Stack:
    station: str
    channel: str
    rate_hz: float
    onset_s: float  # of P, after the first sample
    samples: Floats


def store_families(connection: Connection, bundle: Bundle | None) -> None:
    if bundle is None or PART not in bundle.parts:
        return
    part = bundle.parts[PART]
    upsert(connection, families, [msgspec.to_builtins(each) for each in read_families(part).values()])
    for station, bank in read_banks(part).items():
        layout = bank.layout
        common = {"station": station, "channel": layout.channels[0], "rate_hz": layout.rate_hz}
        rows = [
            common | {"family": name, "onset_s": onset_s, "samples": stack[0].astype("<f4").tobytes()}
            for name, onset_s, stack in zip(layout.families, layout.onsets_s, bank.stacks, strict=True)
        ]
        upsert(connection, family_stacks, rows)


def load_families(connection: Connection) -> dict[str, Family]:
    rows = connection.execute(select(families).order_by(families.c.name))
    return {row.name: msgspec.convert(row, Family, from_attributes=True) for row in rows}


def load_stacks(connection: Connection, family: str) -> list[Stack]:
    query = select(family_stacks).where(family_stacks.c.family == family).order_by(family_stacks.c.station)
    return [
        Stack(row.station, row.channel, row.rate_hz, row.onset_s, np.frombuffer(row.samples, "<f4"))
        for row in connection.execute(query)
    ]
