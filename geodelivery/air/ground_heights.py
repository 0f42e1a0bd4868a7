"""The ground under the study area."""

import math
from dataclasses import dataclass, replace

import numpy as np
import rasterio.fill
from affine import Affine
from scipy import ndimage

from geodelivery.air.paths.flight_time import Relief, as_field
from geodelivery.air.study_area import Area, burn, cell_size_m
from geodelivery.errors import InputError, some
from geodelivery.geo.transforms import transformer
from geodelivery.geo.warping import warp
from geodelivery.model.map_inputs import Grid

_MOST_CELLS = 40_000_000
_BOUND_CELLS = (10_000, 3_000_000)
_FINEST_BOUND_M = 30.0
_SHORTEST_STRIDE_M = 7.5
_LONGEST_STRIDE_M = 100.0
_CELLS_OF_MAPPING = 40_000
_UNKNOWN_M = 1e6


@dataclass(frozen=True, eq=False)
class Ground:
    """The height of the ground under the study area.

    Flights follow `relief`. No point of it lies outside the bounds of its cell in `lowest` and `highest`.

    Those two are in the working CRS, and infinite where the ground is unknown. `heights` are the terrain's own cells.
    """

    relief: Relief
    lowest: Grid
    highest: Grid
    heights: Grid


def build_ground(tiles: list[Grid], area: Area, notes: list[str]) -> Ground:
    heights = _mosaic(tiles, area)
    _fill_voids(heights, notes)
    cell_m = max(cell_size_m(heights), _FINEST_BOUND_M, area.cell_for(_BOUND_CELLS[1]))
    onto = replace(area.grid(round(min(cell_m, area.cell_for(_BOUND_CELLS[0]))), np.nan), label=heights.label)
    highest = _upper_bound(heights, onto)
    if np.isnan(warp(heights, onto, "nearest"))[burn([area.core], onto)].all():
        raise InputError(
            f"{heights.label}: has no height where the sites and deliveries are. Give terrain that covers them."
        )
    lowest = -_upper_bound(replace(heights, values=-heights.values), onto)
    return Ground(_relief(heights, area), replace(onto, values=lowest), replace(onto, values=highest), heights)


def _mosaic(tiles: list[Grid], area: Area) -> Grid:
    """Each height from the first tile that has it, on the cells of the finest. Resampling would flatten ridges."""
    finest = min(tiles, key=cell_size_m)
    left, bottom, right, top = transformer(area.crs, finest.crs).bounds(area.padded(500))
    transform = finest.transform
    if finest.crs.is_geographic:
        right += 360 * (right < left)
    x, y = ~transform @ (np.array([left, left, right, right]), np.array([bottom, top, bottom, top]))
    first_column, first_row = math.floor(x.min()) - 2, math.floor(y.min()) - 2
    shape = np.array([math.ceil(y.max()) + 2 - first_row, math.ceil(x.max()) + 2 - first_column])
    block = math.ceil(math.sqrt(shape.prod() / _MOST_CELLS) - 0.01)
    transform = transform @ Affine.translation(first_column, first_row) @ Affine.scale(max(1, block))
    values = np.full(-(-shape // max(1, block)), np.nan, np.float32)
    mosaic = Grid(some(tile.label for tile in tiles), values, transform, finest.crs)
    for tile in tiles:
        is_finer = cell_size_m(tile) < cell_size_m(mosaic) / 1.5
        np.copyto(values, warp(tile, mosaic, "max" if is_finer else "bilinear"), where=np.isnan(values))
    return mosaic


def _fill_voids(heights: Grid, notes: list[str]) -> None:
    """Fill the voids within the tiles from their rims."""
    known = ~np.isnan(heights.values)
    voids = ndimage.binary_fill_holes(known) & ~known
    if voids.any():
        filled = rasterio.fill.fillnodata(np.nan_to_num(heights.values), known, max_search_distance=max(known.shape))
        heights.values[voids] = filled[voids]
        km2 = voids.sum() * cell_size_m(heights) ** 2 / 1e6
        notes.append(f"{heights.label}: about {km2:.2f} km² of voids were filled from around.")


def _upper_bound(heights: Grid, onto: Grid) -> np.ndarray:
    """The highest ground in each cell of another grid.

    Height between four cell centres is interpolated, so the highest of them bounds it.
    """
    known = np.nan_to_num(heights.values, nan=_UNKNOWN_M)
    known = np.maximum(known[:-1], known[1:])
    between = np.maximum(known[:, :-1], known[:, 1:])
    bound = warp(
        replace(heights, values=between, transform=heights.transform @ Affine.translation(0.5, 0.5)), onto, "max"
    )
    return np.where(bound < _UNKNOWN_M, bound, np.float32(np.inf))


def _relief(heights: Grid, area: Area) -> Relief:
    mesh = area.grid(area.cell_for(_CELLS_OF_MAPPING), 0)
    rows, columns = np.indices(mesh.values.shape) + 0.5
    x, y = transformer(area.crs, heights.crs)(*(mesh.transform @ (columns, rows)))
    if heights.crs.is_geographic:
        x = (x - heights.transform.c + 180) % 360 + heights.transform.c - 180
    cells = np.stack(~heights.transform @ (x, y), axis=-1)[None].astype(np.float32)
    stride_m = min(max(cell_size_m(heights) / 9, _SHORTEST_STRIDE_M), _LONGEST_STRIDE_M)
    return Relief(heights.values, as_field(replace(mesh, values=cells)), stride_m)
