"""A map of how well each epicentre fits the delays, with the stations and the uncertainty."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from fumarole_collector.correlation.source import Source
from fumarole_collector.location.locator import Locator
from fumarole_shared.arrays import Floats
from fumarole_shared.files.output import drafting

CELLS = 120
ANSWER = "#d62728"


def draw_map(path: Path, locator: Locator, source: Source, title: str) -> None:
    solution = source.solution
    places_km = {
        each.station: locator.stations_km[locator.ray(each.station, "P") // 2] for each in source.arrivals
    }
    centre_km = locator.position_km(solution)
    east_km, north_km = _grid(np.array([*places_km.values(), centre_km]), solution.major_km)
    misfit_s = _misfit_s(locator, source, east_km, north_km)
    figure = Figure(figsize=(8, 8), layout="constrained")
    axes = figure.subplots()
    levels = np.geomspace(max(0.9 * misfit_s.min(), 0.01), max(misfit_s.max(), 0.02), 13)
    shades = axes.contourf(
        east_km - centre_km[0],
        north_km - centre_km[1],
        misfit_s.clip(0.01),
        levels,
        cmap="YlGnBu",
        norm="log",
    )
    label = f"RMS misfit of the delays at a depth of {solution.depth_km:.1f} km (s)"
    figure.colorbar(shades, label=label, ticks=levels[::2], format="%.2f", shrink=0.8).minorticks_off()
    axes.set(aspect="equal", xlim=axes.get_xlim(), ylim=axes.get_ylim())
    axes.set(xlabel="East of the epicentre (km)", ylabel="North of the epicentre (km)")
    _draw_stations(axes, locator, list(places_km.values()), centre_km)
    shape = (2 * solution.major_km, 2 * solution.minor_km)
    ellipse = Ellipse((0, 0), *shape, angle=90 - solution.azimuth_deg, fill=False, color=ANSWER, lw=1.5)
    axes.add_patch(ellipse).set_label("90% ellipse")
    axes.plot(0, 0, "+", color=ANSWER, markersize=9, label="Epicentre")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    flags = f" ({', '.join(solution.flags)})" if solution.flags else ""
    place = f"{solution.latitude:.4f}, {solution.longitude:.4f} ± {solution.major_km:.1f} km"
    axes.set_title(f"{title}\n{place}\n{solution.quality}{flags}", fontsize=10, parse_math=False)
    with drafting(path) as draft:
        figure.savefig(draft, format="png", dpi=100)


def _grid(places_km: Floats, major_km: float) -> list[Floats]:
    low, high = places_km[:, :2].min(axis=0), places_km[:, :2].max(axis=0)
    width_km = max(float((high - low).max()), 0.1)
    steps_km = np.linspace(-1, 1, CELLS) * (0.65 * width_km + min(major_km, width_km) / 2)
    return list(np.meshgrid(*((low + high)[:, None] / 2 + steps_km)))


def _misfit_s(locator: Locator, source: Source, east_km: Floats, north_km: Floats) -> Floats:
    points_km = np.column_stack(
        [east_km.ravel(), north_km.ravel(), np.full(east_km.size, source.solution.depth_km)]
    )
    stations, phase = [each.station for each in source.arrivals], source.arrivals[0].phase
    times_s = np.array([each.time_s - source.solution.time_s for each in source.arrivals])
    origins_s = times_s - source.solution.time_factor * locator.travel_times(points_km, stations, phase)
    weights = [1 / (each.uncertainty_s**2 + 0.1**2) for each in source.arrivals]
    residuals_s = origins_s - np.average(origins_s, 1, weights)[:, None]
    misfit_s: Floats = np.sqrt(np.average(residuals_s**2, 1, weights)).reshape(east_km.shape)
    return misfit_s


def _draw_stations(axes: Axes, locator: Locator, used_km: list[Floats], centre_km: Floats) -> None:
    offsets_km = locator.stations_km[:, :2] - centre_km[:2]
    used = (locator.stations_km[:, None] == np.array(used_km)).all(axis=2).any(axis=1)
    for chosen, colour, label in ((used, "black", "Station"), (~used, "lightgrey", "Station not used")):
        if chosen.any():
            axes.scatter(
                offsets_km[chosen, 0],
                offsets_km[chosen, 1],
                70,
                colour,
                marker="^",
                edgecolors="white",
                label=label,
            )
    box = {"facecolor": "white", "alpha": 0.7, "pad": 1, "linewidth": 0}
    for site, offset_km in zip(locator.sites, offsets_km, strict=True):
        name = site.code.rpartition(".")[2]
        axes.annotate(name, offset_km, (6, 3), textcoords="offset points", size=7, bbox=box, parse_math=False)
