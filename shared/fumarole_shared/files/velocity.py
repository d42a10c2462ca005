"""A 1-D velocity model from a table or STATION0.HYP."""

from pathlib import Path

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files import hypocenter
from fumarole_shared.files.tables import Column, numbers, read_table
from fumarole_shared.files.text import peek_text, read_text
from fumarole_shared.network import VelocityModel

_SPEEDS = {"km/s": 1.0, "km/sec": 1.0, "m/s": 0.001, "m/sec": 0.001}
COLUMNS = (
    Column(
        "depth_km",
        numbers,
        "depth dep z profundidad profundidade profondità profondeur tiefe prof",
        units={"km": 1.0, "km bsl": 1.0, "m": 0.001, "m bsl": 0.001},
    ),
    Column("vp_km_s", numbers, "vp p_velocity velocity_p vel_p velocidad_p p", units=_SPEEDS),
    Column("vs_km_s", numbers, "vs s_velocity velocity_s vel_s velocidad_s s", units=_SPEEDS),
)


def read_velocity(path: Path) -> VelocityModel:
    if hypocenter.is_hypocenter(peek_text(path)):
        model = hypocenter.parse_velocity(read_text(path), path)
        places = [f"{path}: the layer at {depth_km:g} km" for depth_km in model.depth_km]
    else:
        rows = read_table(path, COLUMNS)
        if rows[0]["depth_km"] > rows[-1]["depth_km"] and rows[0]["vp_km_s"] > rows[-1]["vp_km_s"]:
            rows.reverse()  # listed from the bottom up
        model = VelocityModel(*(tuple(row[column.name] for row in rows) for column in COLUMNS))
        places = [row.place for row in rows]
    for index, place in enumerate(places):
        if fault := _fault(model, index):
            raise FumaroleError(f"{place}: {fault}")
    return model


def _fault(model: VelocityModel, index: int) -> str | None:
    depth_km, vp, vs = model.depth_km[index], model.vp_km_s[index], model.vs_km_s[index]
    if max(vp, vs) > 15:
        return f"{max(vp, vs):g} km/s looks like metres a second: call the columns vp_m_s and vs_m_s"
    if vs < 0.01:
        return "velocities must be above 0.01 km/s"
    if vs >= vp:
        return f"Vs {vs:g} is not below Vp {vp:g}: are the columns swapped?"
    if depth_km < -9 or depth_km > 800 or (depth_km > 100 and vp < 7):
        return f"a depth of {depth_km:g} km looks like metres: call the column depth_m"
    if index and depth_km < model.depth_km[index - 1]:
        return "depths must increase down the table, and are positive below sea level"
    return None
