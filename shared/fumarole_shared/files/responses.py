"""Instrument responses from StationXML, reduced to poles, zeros and a gain."""

import logging
import math
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import obspy

from fumarole_shared.errors import FumaroleError
from fumarole_shared.signal.response import Response

log = logging.getLogger(__name__)

METRES = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
# By what follows the unit of length: how often velocity is differentiated to give the sensor's input.
DERIVATIVES = {"": -1, "S": 0, "SEC": 0, "S**2": 1, "S^2": 1, "S2": 1, "S/S": 1, "SEC**2": 1}
ORIGIN = ((0.0, 0.0),)  # of the complex plane, as one pole or zero


def read_responses(path: Path) -> list[Response]:
    """Every ground-motion channel that has one. Digital filters count as flat, as in their pass band."""
    with path.open("rb") as file:
        try:
            inventory = obspy.read_inventory(file)
        except Exception as error:  # ObsPy's readers raise whatever their parsers do
            raise FumaroleError(f"{path}: not StationXML, dataless SEED or RESP") from error
    found = [
        _reduce(f"{network.code}.{station.code}", channel)
        for network in inventory
        for station in network
        for channel in station
        if channel.response is not None
    ]
    responses = [response for response in found if response is not None]
    if flat := sorted({each.station for each in responses if set(each.poles) <= set(ORIGIN)}):
        log.warning("%s: a sensitivity but no poles, so taken as flat: %s", path, ", ".join(flat))
    return responses


def _reduce(station: str, channel: Any) -> Response | None:
    code = f"{channel.location_code}.{channel.code}".lstrip(".")
    sensitivity = channel.response.instrument_sensitivity
    if sensitivity is None or not sensitivity.value:
        return None
    length, _, time = (sensitivity.input_units or "").upper().partition("/")
    if length not in METRES or time not in DERIVATIVES:
        return None
    poles, zeros = _analogue_roots(channel.response.response_stages)
    shape = Response(station, code, 1.0, poles, zeros)
    at_reference = abs(shape.at(np.array([max(sensitivity.frequency or 0, 1e-6)]))[0])
    return msgspec.structs.replace(
        shape,
        gain=float(sensitivity.value / METRES[length] / at_reference * _polarity(channel.response)),
        poles=poles + ORIGIN * -DERIVATIVES[time],
        zeros=zeros + ORIGIN * DERIVATIVES[time],
        start_s=channel.start_date.timestamp if channel.start_date else None,
        end_s=channel.end_date.timestamp if channel.end_date else None,
    )


Roots = tuple[tuple[float, float], ...]


def _analogue_roots(stages: list[Any]) -> tuple[Roots, Roots]:
    poles: list[complex] = []
    zeros: list[complex] = []
    for stage in stages:
        kind = getattr(stage, "pz_transfer_function_type", "")
        if kind.startswith("LAPLACE"):
            to_radians = 2 * math.pi if "HERTZ" in kind else 1.0
            poles += [complex(pole) * to_radians for pole in stage.poles]
            zeros += [complex(zero) * to_radians for zero in stage.zeros]
    return tuple((p.real, p.imag) for p in poles), tuple((z.real, z.imag) for z in zeros)


def _polarity(response: Any) -> float:
    """A sensor with zeros in the right half-plane has a negative normalisation factor."""
    factors = [getattr(stage, "normalization_factor", None) or 1 for stage in response.response_stages]
    return math.copysign(1, math.prod(factors))
