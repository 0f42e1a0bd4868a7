"""The density of people on the ground, under a flight's footprint and as an area that is closed for it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import rasterio.features
import shapely
from affine import Affine
from scipy import ndimage

from geodelivery.air.closed.weather_and_terrain_closures import ClosedArea, widened
from geodelivery.air.study_area import Area, burn
from geodelivery.errors import WARNING
from geodelivery.geo.transforms import transformer
from geodelivery.model.flight import sora
from geodelivery.model.map_inputs import Census, CostShape, Grid
from geodelivery.settings.drone import Drone

_KM2 = 1e6
_SMALL_M2 = (0.9 * sora.SMOOTHING_M) ** 2
_CELL_M = 50.0
_MOST_CELLS = 4_000_000
_LONGEST_SIDE_M = 200.0
_CLEAR_SHARE = 0.02
"""A footprint is drawn up to 1% too wide on the inside of a bend, so paths keep this much farther away."""


class Density(ABC):
    """People on a square kilometre. Where the data has no count, nobody lives."""

    @abstractmethod
    def highest(self, footprints: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def at_least(self, density_km2: float) -> Any: ...

    @abstractmethod
    def everywhere(self) -> Grid | list[CostShape]: ...


class _InPolygons(Density):
    def __init__(self, shapes: np.ndarray, density_km2: np.ndarray) -> None:
        self.shapes = shapes
        self.density_km2 = density_km2

    def highest(self, footprints: np.ndarray) -> np.ndarray:
        footprint, shape = shapely.STRtree(self.shapes).query(footprints, "intersects")
        highest_km2 = np.zeros(len(footprints))
        np.maximum.at(highest_km2, footprint, self.density_km2[shape])
        return highest_km2

    def at_least(self, density_km2: float) -> Any:
        return shapely.union_all(self.shapes[self.density_km2 >= density_km2])

    def everywhere(self) -> list[CostShape]:
        return list(map(CostShape, self.shapes, self.density_km2))


class _InCells(Density):
    def __init__(self, grid: Grid, area: Area) -> None:
        self.grid = grid
        self.area = area

    def highest(self, footprints: np.ndarray) -> np.ndarray:
        grid = self.grid
        to_grid = transformer(self.area.crs, grid.crs)

        def in_cells(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            x, y = to_grid(x, y)
            if grid.crs.is_geographic:
                x = (x - grid.transform.c + 180) % 360 + grid.transform.c - 180
            return ~grid.transform @ (x, y)

        shapes = shapely.transform(shapely.segmentize(footprints, _LONGEST_SIDE_M), in_cells, interleaved=False)
        with rasterio.Env():
            return np.array([self._highest_under(shape) for shape in shapes], float)

    def _highest_under(self, shape: Any) -> float:
        """The highest density under a shape, which is in columns and rows."""
        left, top, right, bottom = (max(0, math.floor(edge)) for edge in shape.bounds)
        values = self.grid.values[top : bottom + 1, left : right + 1]
        if not values.any():
            return 0.0
        window = replace(self.grid, values=values, transform=Affine.translation(left, top))
        return float(values.max(initial=0, where=burn([shape], window)))

    def at_least(self, density_km2: float) -> Any:
        return self.area.outline(self.grid, self.grid.values >= density_km2)

    def everywhere(self) -> Grid:
        return self.grid


def density_of(census: Census, area: Area, notes: list[str]) -> Density:
    """The density of people, from a census. `area` must hold every footprint."""
    counts = census.counts
    if isinstance(counts, Grid):
        _note_gaps(census, area.outline(counts, ~np.isnan(counts.values)), area, notes)
        return _InCells(_smoothed(counts, area), area)
    shapes, people = np.array([shape for shape, _ in counts], object), np.array([count for _, count in counts])
    _note_gaps(census, shapely.geometrycollections(shapely.envelope(shapes)), area, notes)
    shapes, people = shapes[people > 0], people[people > 0]
    is_small = shapely.area(shapes) < _SMALL_M2
    if not is_small.any():
        return _InPolygons(shapes, people / shapely.area(shapes) * _KM2)
    return _InCells(_smoothed(_gridded(shapes, people, is_small, area), area), area)


def _note_gaps(census: Census, counted: Any, area: Area, notes: list[str]) -> None:
    label, hull = census.label, counted.convex_hull
    beyond = area.core.difference(hull).area / area.core.area
    if beyond > 0.999:
        notes.append(f"{WARNING}{label} counts nobody among the sites and deliveries. Check its CRS and area.")
    elif beyond > 0.01:
        notes.append(f"{label} does not reach over {beyond:.0%} of the area. Nobody is taken to live there.")
    elif census.weight and not hull.covers(shapely.box(*area.bounds)):
        notes.append(
            f"{label} ends within the drones' reach. Nobody is taken to live beyond, so paths may prefer that."
        )


def _gridded(shapes: np.ndarray, people: np.ndarray, is_small: np.ndarray, area: Area) -> Grid:
    """People in polygons as counts in cells.

    The people of a small polygon go into the cell of its middle, and those of a large one are spread over it.
    """
    cell_m = max(_CELL_M, area.cell_for(_MOST_CELLS))
    grid = area.grid(cell_m, 0)
    values = grid.values
    large = list(zip(shapes[~is_small], people[~is_small] / shapely.area(shapes[~is_small]) * cell_m**2))
    if large:
        adding = rasterio.enums.MergeAlg.add
        rasterio.features.rasterize(large, out=values, transform=grid.transform, merge_alg=adding)
    x, y = shapely.get_coordinates(shapely.centroid(shapes[is_small])).T
    columns, rows = ~grid.transform @ (x, y)
    edges = np.arange(values.shape[0] + 1), np.arange(values.shape[1] + 1)
    values += np.histogram2d(rows + 1e-6, columns + 1e-6, edges, weights=people[is_small])[0]
    return grid


def _smoothed(counts: Grid, area: Area) -> Grid:
    """Counts as densities, each the mean of a square of SORA's size around its cell. A larger cell stays as it is."""
    height, width = counts.values.shape
    to_metres = transformer(counts.crs, area.crs)

    def placed(column: float, row: float) -> np.ndarray:
        return np.array(
            to_metres.where_possible(*(counts.transform @ (np.full(height, column), np.arange(height) + row)))
        )

    across, down = (
        placed(width / 2 + 0.5, 0.5) - placed(width / 2 - 0.5, 0.5),
        placed(width / 2, 1) - placed(width / 2, 0),
    )
    cell_m2 = np.abs(across[0] * down[1] - across[1] * down[0])
    with np.errstate(invalid="ignore", divide="ignore"):
        density_km2 = np.nan_to_num(counts.values / cell_m2[:, None] * _KM2, posinf=0)
    for axis, side in enumerate((down, across)):
        cells = sora.SMOOTHING_M / np.hypot(*side[:, height // 2])
        if cells > 1:
            offsets = np.arange(-math.ceil(cells / 2), math.ceil(cells / 2) + 1)
            shares = np.clip(cells / 2 + 0.5 - np.abs(offsets), 0, 1) / cells
            density_km2 = ndimage.correlate1d(density_km2, shares, axis, mode="constant")
    return replace(counts, values=density_km2.astype(np.float32))


def widest_footprint_m(types: Iterable[Drone]) -> float:
    return max(sora.footprint_m(drone, drone.altitude_m) for drone in types)


def closed_for_people(density: Density, types: Iterable[Drone], most_class: int, area: Area) -> list[ClosedArea]:
    """Where the footprint of any of some types of drone, at its own level, would have a higher class."""
    parts = []
    for from_km2, footprint_m in {
        (sora.too_dense_from_km2(drone, most_class), widest_footprint_m([drone])) for drone in types
    }:
        crowds = density.at_least(from_km2) if from_km2 else shapely.box(*area.bounds)
        parts.append(widened(crowds, footprint_m * (1 + _CLEAR_SHARE)))
    shape = area.clip(shapely.union_all(parts))
    return [] if shape.is_empty else [ClosedArea("population", f"ground risk above class {most_class}", shape)]
