"""The study area, and rasters brought onto it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import rasterio.features
import shapely
from affine import Affine
from pyproj import CRS

from geodelivery.errors import InputError
from geodelivery.geo.transforms import reproject, transformer
from geodelivery.geo.warping import warp
from geodelivery.model.map_inputs import Bounds, Grid
from geodelivery.settings.size_limits import MAX_CELLS

_CELLS_FOR_A_SHARE = 250_000
_MOST_TIMES_AS_MANY = 9
_LONGEST_SIDE_M = 300.0


@dataclass(frozen=True, eq=False)
class Area:
    """The rectangle that flights stay in. `core` is the hull of the places themselves.

    An analysis looks farther than a plan. So that both have the same cells, `usual_m2` is then the size of a plan's.
    """

    crs: CRS
    bounds: Bounds
    core: Any
    usual_m2: float | None = None

    @classmethod
    def around(cls, xy: np.ndarray, crs: CRS, margin_m: float) -> "Area":
        (left, bottom), (right, top) = xy.min(axis=0) - margin_m, xy.max(axis=0) + margin_m
        return cls(crs, (left, bottom, right, top), shapely.multipoints(xy).convex_hull.buffer(1))

    def padded(self, metres: float) -> Bounds:
        left, bottom, right, top = self.bounds
        return left - metres, bottom - metres, right + metres, top + metres

    @property
    def size_m2(self) -> float:
        left, bottom, right, top = self.bounds
        return (right - left) * (top - bottom)

    def cell_for(self, cells: int) -> float:
        """The cell size that covers the area with about so many cells."""
        return math.sqrt(self.size_m2 / cells)

    def usual_cell_m(self, cells: int) -> float:
        """The cell size for a plan's area, unless that would make far more cells here."""
        return max(math.sqrt((self.usual_m2 or self.size_m2) / cells), self.cell_for(_MOST_TIMES_AS_MANY * cells))

    def grid(self, cell_m: float, fill: float) -> Grid:
        """A north-up grid over the area, with its lines at whole multiples of the cell size."""
        left, bottom, right, top = (edge / cell_m for edge in self.padded(cell_m))
        shape = math.ceil(top) - math.floor(bottom), math.ceil(right) - math.floor(left)
        if shape[0] * shape[1] > MAX_CELLS:
            raise InputError(
                f"air.cell_m = {cell_m:g} makes {shape[1]:,} by {shape[0]:,} cells, and the limit is {MAX_CELLS:,}. "
                f"Use {math.ceil(self.cell_for(MAX_CELLS) * 1.05)} or more."
            )
        transform = Affine(cell_m, 0, math.floor(left) * cell_m, 0, -cell_m, math.ceil(top) * cell_m)
        return Grid("", np.full(shape, fill, np.float32), transform, self.crs)

    def outline(self, grid: Grid, mask: np.ndarray) -> Any:
        """The chosen cells of a grid as polygons, along the true edges of those cells."""
        cells = rasterio.features.shapes(mask.astype(np.uint8), mask=mask, transform=grid.transform)
        shapes = np.array([shapely.geometry.shape(shape) for shape, _ in cells], dtype=object)
        if grid.crs != self.crs and len(shapes):
            unit_m = 111_320 if grid.crs.is_geographic else grid.crs.axis_info[0].unit_conversion_factor
            # One cell of a global model can be far larger than the working CRS is good for.
            left, bottom, right, top = transformer(self.crs, grid.crs).bounds(self.padded(1000))
            near = shapely.box(left, bottom, right + 360 * (right < left), top)
            shapes = shapely.segmentize(
                shapely.intersection(shapely.make_valid(shapes), near), _LONGEST_SIDE_M / unit_m
            )
            shapes = reproject(shapes, grid.crs, self.crs)
        return self.clip(shapely.union_all(shapely.make_valid(shapes)))

    def share_of(self, grid: Grid, mask: np.ndarray) -> float:
        """About how much of the area the chosen cells of a grid cover."""
        cover = warp(
            replace(grid, values=mask.astype(np.float32)), self.grid(self.cell_for(_CELLS_FOR_A_SHARE), 0), "average"
        )
        return float(np.nan_to_num(cover[2:-2, 2:-2]).mean())

    def clip(self, shape: Any) -> Any:
        """The polygons of a shape within the area. The cut lies just outside, where no path can use it."""
        parts = shapely.get_parts(shapely.get_parts(shape.intersection(shapely.box(*self.padded(10)))))
        return shapely.MultiPolygon([part for part in parts if isinstance(part, shapely.Polygon) and part.area > 0])


def sample(grid: Grid, xy: np.ndarray, crs: CRS) -> np.ndarray:
    """The value of the cell that each point is in."""
    x, y = transformer(crs, grid.crs)(xy[:, 0], xy[:, 1])
    if grid.crs.is_geographic:
        x = (x - grid.transform.c + 180) % 360 + grid.transform.c - 180
    columns, rows = (np.floor(axis).astype(int) for axis in ~grid.transform @ (x, y))
    height, width = grid.values.shape
    inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    return np.where(inside, grid.values[rows.clip(0, height - 1), columns.clip(0, width - 1)], np.nan)


def cell_size_m(grid: Grid) -> float:
    unit_m = 111_320 if grid.crs.is_geographic else grid.crs.axis_info[0].unit_conversion_factor
    return math.sqrt(abs(grid.transform.determinant)) * unit_m


def burn(shapes: list[Any], onto: Grid) -> np.ndarray:
    """Whether any of the shapes touches each cell."""
    shapes = [shape for shape in shapes if not shape.is_empty]
    if not shapes:
        return np.zeros(onto.values.shape, bool)
    return rasterio.features.rasterize(shapes, onto.values.shape, transform=onto.transform, all_touched=True) > 0
