"""From rasters to polygons, and what lies in those."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import contourpy
import numpy as np
import rasterio.features
import shapely
from affine import Affine

from geodelivery.analysis.accumulated_rasters import Window
from geodelivery.geo.warping import warp
from geodelivery.model.map_inputs import Census, Grid

_MOST_CELLS = 2_000_000


def part_of(grid: Grid, window: Window, values: np.ndarray) -> Grid:
    """Some values on a window of a grid's cells."""
    return replace(grid, values=values, transform=grid.transform @ Affine.translation(window[1].start, window[0].start))


def thinned(grid: Grid) -> Grid:
    """Every so many cells of a very large grid. Their outlines would fill the memory, and no map would show them."""
    step = math.ceil(math.sqrt(grid.values.size / _MOST_CELLS))
    shift = (1 - step) / 2
    transform = grid.transform @ Affine.translation(shift, shift) @ Affine.scale(step)
    return replace(grid, values=grid.values[::step, ::step], transform=transform)


def _around(grid: Grid, is_wanted: np.ndarray) -> Grid:
    """The part of a grid that holds some cells and their neighbours."""
    rows, columns = (
        slice(max(0, indices[0] - 1), indices[-1] + 2) if len(indices) else slice(0, 1)
        for indices in (np.flatnonzero(is_wanted.any(axis)) for axis in (1, 0))
    )
    return thinned(part_of(grid, (rows, columns), grid.values[rows, columns]))


def excess_over(grid: Grid, level: float, per_m: float) -> Grid:
    """How far values lie above a level, in cells, for `outline`. They rise by about `per_m` on each metre."""
    part = _around(grid, grid.values <= level)
    return replace(part, values=(part.values - np.float32(level)) / np.float32(per_m * part.transform.a))


def classes_of(grid: Grid) -> Iterator[tuple[int, Grid]]:
    """Each value of a raster of whole numbers from 1, with a grid for its `outline`."""
    for number in range(1, 1 + int(np.fmax.reduce(grid.values, axis=None, initial=0))):
        if (is_of_it := grid.values == number).any():
            part = _around(grid, is_of_it)
            yield number, replace(part, values=np.sign(np.abs(part.values - number) - 0.5))


def outline(excess: Grid, detail_m: float = 0.0) -> Any:
    """Where values are 0 or less. Beside a cell with no value, or one of 1 or more, the edge runs between the two."""
    values = np.pad(np.fmin(excess.values.clip(-1), 1, dtype=float), 1, constant_values=1)
    contours = contourpy.contour_generator(z=values, fill_type="OuterOffset", corner_mask=False)
    filled: Any = contours.filled(-2, 0)
    polygons = []
    for xy, starts in zip(*filled):
        shell, *holes = np.split(np.column_stack(excess.transform @ tuple((xy - 0.5).T)), starts[1:-1])
        polygons.append(shapely.Polygon(shell, holes))
    shape = shapely.MultiPolygon(polygons).simplify(detail_m, preserve_topology=bool(detail_m))
    return as_polygons(shapely.make_valid(shape, method="structure", keep_collapsed=False))


def as_polygons(shape: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if part.area > 0])


def people_in(shapes: list[Any], census: Census, cells: Grid) -> list[float]:
    """How many people live in each of some shapes.

    People are taken to live evenly over each polygon or cell in which they were counted.

    A raster's counts are shared out over `cells`, each of which counts for the shapes that hold its centre.
    """
    if isinstance(census.counts, Grid):
        people = np.nan_to_num(warp(census.counts, cells, "sum"))
        return [_sum_within(shape, replace(cells, values=people)) for shape in shapes]
    districts = np.array([shape for shape, _ in census.counts], object)
    density = np.array([count for _, count in census.counts]) / shapely.area(districts)
    tree, totals = shapely.STRtree(districts), []
    for shape in shapes:
        parts = shapely.get_parts(shape)
        whole = tree.query(parts, "contains_properly")
        part, district = tree.query(parts, "intersects")
        is_cut = ~np.isin(district, whole[1])
        cut_m2 = shapely.area(shapely.intersection(parts[part[is_cut]], districts[district[is_cut]]))
        totals.append(float(density[whole[1]] @ shapely.area(districts[whole[1]]) + density[district[is_cut]] @ cut_m2))
    return totals


def _sum_within(shape: Any, grid: Grid) -> float:
    if shape.is_empty:
        return 0.0
    inside = rasterio.features.geometry_mask([shape], grid.values.shape, grid.transform, invert=True)
    return float(grid.values.sum(where=inside, dtype=float))
