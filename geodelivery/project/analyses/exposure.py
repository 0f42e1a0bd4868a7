"""Who lives under the flights of a plan or of a year."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geodelivery.air.cost_factors import on_cells
from geodelivery.air.population_density import density_of
from geodelivery.air.study_area import Area, burn
from geodelivery.analysis.contours import people_in
from geodelivery.analysis.overflights_and_noise import Legs, overflights, sound_dose
from geodelivery.errors import InputError
from geodelivery.export.answers.exposure_report import Exposure
from geodelivery.export.layers.typed_frames import spatial, summary_table, table, with_own_columns
from geodelivery.export.rasters.raster import raster_of
from geodelivery.export.results.geoplan import Result
from geodelivery.model.dispatch_fleet import stored_fleet
from geodelivery.model.layers import analyses
from geodelivery.model.map_inputs import Census, Grid
from geodelivery.progress import Progress
from geodelivery.project.build.osm_and_geocoding_sources import geocoding_of
from geodelivery.project.extra_layers.credits import credits_of
from geodelivery.project.inputs import Inputs
from geodelivery.read.online.transfer import reporting_to
from geodelivery.read.places.districts import read_addresses, read_districts
from geodelivery.read.rasters.population import read_population
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.size_limits import MAX_LEGS

_MARGIN_M = 2000.0
_MOST_CELLS = 16_000_000
_CELLS_FOR_TOTALS = 4_000_000


def survey_exposure(inputs: Inputs, flown: Result, label: str, progress: Progress) -> Exposure:
    settings, rules, summary, notes = inputs.settings, inputs.settings.exposure, flown.to_dict(), list[str]()
    flights = _flights(flown, label)
    legs, crs = _legs(flights, summary), flights.crs
    area = Area.around(shapely.get_coordinates(legs.lines), crs, _MARGIN_M + rules.within_m)
    if rules.cell_m < (least_m := area.cell_for(_MOST_CELLS)):
        raise InputError(
            f"exposure.cell_m = {rules.cell_m:g} makes over {_MOST_CELLS:,} cells. Use {least_m + 1:.0f} or more."
        )
    progress("Overflights", 0.0)
    cells = area.grid(rules.cell_m, 0)
    counts = replace(cells, values=overflights(legs, cells, rules.within_m).astype(np.float32))
    progress("Sound", 0.0)
    loudness = _loudness(flights, settings)
    is_year = summary.get("task") == "year"
    days = summary["working_days"] if is_year else 1
    dose = sound_dose(legs, np.ones(len(flights)) if loudness is None else loudness, cells, rules.air_takes_db) / days
    noise = None if loudness is None else replace(cells, values=(10 * np.log10(dose)).astype(np.float32))
    progress("People", 0.0)
    names, districts, own_columns = _districts(inputs, area, notes)
    both = shapely.total_bounds([*districts, shapely.box(*area.bounds)])
    with reporting_to(progress):
        counted = (read_population(source, settings, crs, tuple(both), notes) for source in inputs.data["population"])
        census, xy = next(counted, None), _addresses(inputs, flown, crs, notes)
    whole = [shapely.box(*both)]
    totals, rows = (_counted(shapes, counts, noise, census, xy, area, settings) for shapes in (whole, list(districts)))
    if (
        noise
        and rules.above_db is not None
        and max(rim.max() for rim in (noise.values[[0, -1]], noise.values[:, [0, -1]])) > rules.above_db
    ):
        notes.append("The sound is above exposure.above_db at the edge of the map too, and nobody beyond is counted.")
    exposed = table((row | {"name": name} for name, row in zip(names, rows)), analyses.Exposed)
    credit = credits_of(inputs, ["population"])
    rasters = [raster_of("overflights", counts, f"Overflights in a {'year' if is_year else 'day'}", "", "")]
    if census:
        burden = _burden(census, dose, counts, area, notes)
        rasters.append(raster_of("burden", burden, "People times the flights near them", "times the mean", credit))
    else:
        notes.append("To count people as well as addresses, give data.population.")
    if noise:
        rasters.append(raster_of("noise_db", noise, f"Sound exposure level of a {'mean ' * is_year}day", "dB", ""))
    figures = {"task": "exposure", "of": "year" if is_year else "day", "legs": legs.times.sum(), **totals[0]}
    figures |= {
        "flown_km": legs.times @ shapely.length(legs.lines) / 1000,
        "credits": credits_of(inputs, ["population", "districts"]),
    }
    layers = {
        "summary": summary_table(figures, settings, notes),
        "exposed": spatial(with_own_columns(exposed, own_columns), districts, crs),
        "sites": flown.sites[["id", "kind", "launch", "geometry"]],
    }
    return Exposure(layers, {raster.name: raster for raster in rasters})


def _flights(flown: Result, label: str) -> Any:
    flights = flown.layers.get("flights")
    if flights is None or not len(flights):
        raise InputError(
            f"{label}: has no flights, so nobody is flown over. Give a plan or a year in which drones fly."
        )
    if len(flights) > MAX_LEGS:
        raise InputError(f"{label}: has {len(flights):,} legs, and the limit is {MAX_LEGS:,}. Plan fewer days.")
    return flights


def _legs(flights: Any, summary: dict[str, Any]) -> Legs:
    """The flights of a plan as legs with their phases.

    Climbs and descents are at the rates with which the flights were planned, and the cruise takes the rest.
    """
    planned, fleet = Settings.saved(summary["settings"]), stored_fleet(summary.get("fleet"))
    types = fleet.types if fleet else planned.drone_types
    drones = [types.get(name, planned.drone) for name in flights["drone_type"]]
    usual = pd.DataFrame(
        [(drone.altitude_m, drone.climb_ms, drone.descent_ms, drone.lands_to_deliver) for drone in drones]
    )
    altitude_m = np.array(flights.get("altitude_m", usual[0]), float)
    hover_s = flights["hover_s"].to_numpy(float)
    moving_s = flights["end_s"].to_numpy(float) - flights["start_s"].to_numpy(float) - hover_s
    climb_s, descent_s = (altitude_m / usual[at].to_numpy(float) for at in (1, 2))
    goes_on = np.r_[np.diff(flights["seq"]) == 1, False] & ~usual[3].to_numpy(bool)
    low_s = np.where(goes_on, np.roll(flights["start_s"], -1) - flights["end_s"].to_numpy(float), 0.0)
    times = np.array(flights.get("stands_for", np.ones(len(flights))), float)
    cruise_s = np.maximum(moving_s - climb_s - descent_s, 0)
    return Legs(
        shapely.force_2d(flights.geometry.to_numpy()), times, altitude_m, climb_s, cruise_s, hover_s, descent_s, low_s
    )


def _loudness(flights: Any, settings: Settings) -> np.ndarray | None:
    """For each leg, the energy of its sound at 1 m. None if no level is given, since none is made up."""
    types = settings.changed({"mode": "tandem"}).drone_types
    drones = {name: types.get(name, settings.drone) for name in set(flights["drone_type"])}
    if all(drone.sound_db is None for drone in drones.values()):
        if settings.exposure.above_db is not None or settings.drone.sound_at_m:
            raise InputError("A sound map needs the aircraft's own level. Set drone.sound_db and drone.sound_at_m.")
        return None
    loudness = {}
    for name, drone in drones.items():
        if drone.sound_db is None or drone.sound_at_m is None:
            raise InputError("A level holds at one distance. Set both drone.sound_db and drone.sound_at_m.")
        loudness[name] = 10 ** (drone.sound_db / 10) * drone.sound_at_m**2
    return flights["drone_type"].map(loudness).to_numpy(float)


def _districts(inputs: Inputs, area: Area, notes: list[str]) -> tuple[list[str], Any, pd.DataFrame]:
    if not inputs.data["districts"]:
        return ["around the flights"], np.array([shapely.box(*area.bounds)]), pd.DataFrame()
    found = read_districts(inputs.one("districts"), inputs.settings, area.crs, notes)
    if not shapely.intersects(found[1], shapely.box(*area.bounds)).any():
        raise InputError(f"{inputs.label('districts')}: none is near the flights. Check its CRS and area.")
    return found


def _addresses(inputs: Inputs, flown: Result, crs: Any, notes: list[str]) -> np.ndarray:
    if inputs.data["deliveries"] or "deliveries" not in flown.layers:
        return read_addresses(inputs.data["deliveries"], inputs.settings, geocoding_of(inputs), crs, notes)
    return np.unique(shapely.get_coordinates(flown.deliveries.geometry.to_numpy()), axis=0)


def _counted(
    shapes: list[Any],
    counts: Grid,
    noise: Grid | None,
    census: Census | None,
    xy: np.ndarray,
    area: Area,
    settings: Settings,
) -> list[dict[str, Any]]:
    """For each shape, the columns of `Exposed` but its name."""
    rules, points = settings.exposure, shapely.STRtree(shapely.points(xy))
    around = Area.around(np.reshape(shapely.total_bounds(shapes), (2, 2)), area.crs, 0)
    everywhere = around.grid(max(rules.cell_m, around.cell_for(_CELLS_FOR_TOTALS)), 0)
    masks = {"_exposed": counts.values > np.float32(rules.more_than)}
    masks |= {"_in_noise": noise.values > rules.above_db} if noise and rules.above_db is not None else {}
    parts = {"": shapes} | {
        name: list(shapely.intersection(shapes, area.outline(counts, mask))) for name, mask in masks.items()
    }
    rows: list[dict[str, Any]] = [{"area_km2": shape.area / 1e6} for shape in shapes]
    for name, part in parts.items():
        people = people_in(part, census, counts if name else everywhere) if census else [np.nan] * len(part)
        addresses = np.bincount(points.query(part, "intersects")[0], minlength=len(part))
        for row, figures in zip(rows, zip(people, addresses.tolist())):
            row |= dict(zip((f"people{name}", f"addresses{name}"), figures))
    for row, shape in zip(rows, shapes):
        is_in = burn([shape.buffer(-0.01)], counts)
        row["most_overflights"] = float(counts.values.max(initial=0, where=is_in))
        row["most_noise_db"] = float(np.fmax.reduce(noise.values[is_in], initial=np.nan)) if noise else np.nan
    return rows


def _burden(census: Census, dose: np.ndarray, counts: Grid, area: Area, notes: list[str]) -> Grid:
    """A cost that moves flights off the people who have most of them. Its mean under all overflights is 1."""
    burden = np.nan_to_num(on_cells(density_of(replace(census, weight=0), area, notes).everywhere(), counts)) * np.sqrt(
        dose
    )
    mean = np.average(burden, weights=counts.values)
    return replace(counts, values=(burden / (mean or 1)).astype(np.float32))
