"""The population as points of demand."""

import math
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from geodelivery.errors import InputError
from geodelivery.geo.transforms import transformer
from geodelivery.model.map_inputs import Grid
from geodelivery.read.input_source import Source
from geodelivery.read.rasters.population import read_population
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.project_sections import Settings

MOST_POINTS = 20_000
_LEAST_SPACING_M = 100.0
_MOST_SAMPLES = 400_000


def is_of_points(source: Source, settings: Settings) -> bool:
    if source.is_raster:
        return False
    shapes = read_layer(source, ROLES["population"].columns, []).geometry(settings.crs)
    return not (shapely.area(shapes.to_numpy()) > 0).any()


def people_by_row(source: Source, settings: Settings, notes: list[str]) -> gpd.GeoDataFrame:
    """A point for each row, with its `id` and its `demand`."""
    if source.is_raster:
        raise InputError(f"{source.label}: a raster has no ids for data.travel. Give a layer with id and population.")
    layer = read_layer(source, ROLES["population"].columns, notes)
    layer.require("population")
    shapes, counts = layer.geometry(settings.crs), layer.numbers("population", 0.0, least=0)
    ids = layer.ids() if layer.column("id") else [f"P{number}" for number in layer.frame.index]
    layer.raise_faults()
    layer.warn_of_blanks("population", "have nobody")
    layer.note_guesses()
    return gpd.GeoDataFrame({"id": ids, "demand": counts}, geometry=shapes.representative_point())


def people_by_cell(source: Source, settings: Settings, crs: CRS, area: Any, notes: list[str]) -> gpd.GeoDataFrame:
    """The people in an area, gathered in square cells. Each point lies at its cell's centre of population."""
    counts = read_population(source, settings, crs, area.bounds, notes).counts
    fine_m = max(_LEAST_SPACING_M / 2, math.sqrt(area.envelope.area / _MOST_SAMPLES))
    xy, people = _of_cells(counts, crs, fine_m) if isinstance(counts, Grid) else _of_polygons(counts, fine_m)
    is_kept = (people > 0) & shapely.contains_xy(area, *xy.T)
    xy, people, spacing_m = xy[is_kept], people[is_kept], _LEAST_SPACING_M
    if not len(xy):
        raise InputError(f"{source.label}: has nobody in the area, or near the candidates. Check its CRS and area.")
    while (cell := np.unique(np.floor(xy / spacing_m), axis=0, return_inverse=True)[1].ravel()).max() >= MOST_POINTS:
        spacing_m = float(f"{1.25 * spacing_m:.2g}")
    total = np.bincount(cell, people)
    centres = np.column_stack([np.bincount(cell, people * axis) / total for axis in xy.T])
    notes.append(
        f"{source.label}: its {total.sum():,.0f} people are gathered in {len(total):,} cells of {spacing_m:g} m."
    )
    table = {"id": [f"P{number}" for number in range(1, len(total) + 1)], "demand": total}
    return gpd.GeoDataFrame(table, geometry=shapely.points(centres), crs=crs)


def _of_cells(counts: Grid, crs: CRS, fine_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Points of demand, and their people, from a raster. A large cell is cut into parts."""
    rows, columns = np.nonzero(counts.values > 0)
    cell_m = math.sqrt(abs(counts.transform.determinant)) * (111_320 if counts.crs.is_geographic else 1)
    parts = max(1, int(cell_m / 2 / fine_m))
    across, down = (np.ravel(index + 0.5) / parts for index in np.indices((parts, parts)))
    x, y = counts.transform @ (np.add.outer(columns, across).ravel(), np.add.outer(rows, down).ravel())
    people = np.repeat(counts.values[rows, columns].astype(float) / parts**2, parts**2)
    return np.column_stack(transformer(counts.crs, crs)(x, y)), people


def _of_polygons(counts: list[tuple[Any, float]], fine_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Points for the people of polygons. The people of each live evenly over it."""
    xy, people = [np.empty((0, 2))], [np.empty(0)]
    for shape, count in counts:
        left, bottom, right, top = shape.bounds
        step_m = max(fine_m, math.sqrt(shape.envelope.area / _MOST_SAMPLES))
        axes = (np.arange(low + step_m / 2, high, step_m) for low, high in ((left, right), (bottom, top)))
        mesh = np.reshape(np.meshgrid(*axes), (2, -1)).T
        mesh = mesh[shapely.contains_xy(shape, *mesh.T)]
        xy.append(mesh if len(mesh) else shapely.get_coordinates(shape.representative_point()))
        people.append(np.full(len(xy[-1]), count / len(xy[-1])))
    return np.concatenate(xy), np.concatenate(people)
