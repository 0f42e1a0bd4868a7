"""The part of a band that covers the study area."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from affine import Affine
from pyproj import CRS
from scipy.spatial import KDTree

from geodelivery.errors import InputError
from geodelivery.geo.transforms import WGS84, transformer
from geodelivery.model.map_inputs import Bounds, Grid
from geodelivery.read.rasters.band_record import Band, Lattice, Scatter

MOST_CELLS = 4_000_000
"""A window with more cells is pooled into blocks as it is read."""

_MOST_POOLED = 250
_CELLS_PER_READ = 4_000_000
_NO_REAL_VALUE = 1e30
_CELLS_ACROSS_SCATTER = 500
_NEAR_DEG = 15.0


def read_grid(
    band: Band, crs: CRS, bounds: Bounds, pool: Callable[..., Any] = np.max, most_cells: int | None = None
) -> Grid:
    """A band over the bounds, with NaN where it has no value or does not reach. A lattice keeps its CRS and cells."""
    return band_reader(band, crs, bounds, pool, most_cells)(band)


def band_reader(
    like: Band, crs: CRS, bounds: Bounds, pool: Callable[..., Any], most_cells: int | None
) -> Callable[[Band], Grid]:
    """The same for many bands that lie like one, whose window is then found once."""
    layout = like.layout()
    if isinstance(layout, Scatter):
        transform, nearest = _nearest_points(layout, crs, bounds)
        skip = math.ceil(math.sqrt(nearest.size / (most_cells or MOST_CELLS)))
        transform, nearest = transform @ Affine.scale(skip), nearest[skip // 2 :: skip, skip // 2 :: skip]

        def of_points(band: Band) -> Grid:
            values = _real(band.cells(slice(None), slice(None)).ravel()[nearest])
            return Grid(band.label, np.where(nearest < 0, np.float32(np.nan), values), transform, crs)

        return of_points
    transform, columns, rows = _window(layout, crs, bounds)
    block = math.ceil(math.sqrt(len(columns) * len(rows) / (most_cells or MOST_CELLS)))
    _refuse_too_many(like.label, layout, columns, rows, (most_cells or MOST_CELLS) * _MOST_POOLED)
    height, width = math.ceil(len(rows) / block), math.ceil(len(columns) / block)
    columns = np.pad(columns, (0, width * block - len(columns)), mode="edge")
    rows = np.pad(rows, (0, height * block - len(rows)), mode="edge")
    step = max(1, _CELLS_PER_READ // (len(columns) * block))

    def of_cells(band: Band) -> Grid:
        values = np.full((height, width), np.nan, np.float32)
        for first in range(0, height, step):
            cells = _cells(band, layout, rows[first * block : (first + step) * block], columns)
            if cells is not None:
                values[first : first + step] = pool(cells.reshape(-1, block, width, block), axis=(1, 3))
        return Grid(band.label, values, transform @ Affine.scale(block), layout.crs)

    return of_cells


def _refuse_too_many(label: str, lattice: Lattice, columns: np.ndarray, rows: np.ndarray, most: int) -> None:
    width = np.count_nonzero((columns >= 0) & (columns < lattice.width))
    height = np.count_nonzero((rows >= 0) & (rows < lattice.height))
    if int(width) * int(height) > most:
        raise InputError(
            f"{label}: has {width:,} by {height:,} cells within the drones' reach, and the limit is {most:,}. "
            "Resample it to larger cells, as with `gdalwarp -tr`. Counts of people need `-r sum`."
        )


def _real(values: np.ndarray) -> np.ndarray:
    return np.where(np.abs(values) > _NO_REAL_VALUE, np.nan, values).astype(np.float32)


def _window(lattice: Lattice, crs: CRS, bounds: Bounds) -> tuple[Affine, np.ndarray, np.ndarray]:
    """The transform of the window, and the file's column and row for each of its own."""
    left, bottom, right, top = transformer(crs, lattice.crs).bounds(bounds)
    transform = lattice.transform
    if not np.isfinite([left, bottom, right, top]).all():
        return transform, np.array([-1]), np.array([-1])
    if lattice.crs.is_geographic:  # Turn a file that counts 0 to 360 to face the study area.
        right += 360 * (right < left)
        middle = (transform @ (lattice.width / 2, lattice.height / 2))[0]
        transform = Affine.translation(360 * round(((left + right) / 2 - middle) / 360), 0) @ transform
    x, y = ~transform @ (np.array([left, left, right, right]), np.array([bottom, top, bottom, top]))
    columns, rows = (np.arange(math.floor(axis.min()) - 1, math.ceil(axis.max()) + 1) for axis in (x, y))
    transform @= Affine.translation(columns[0], rows[0])
    if lattice.crs.is_geographic and lattice.width >= (around := round(360 / abs(transform.a))):
        columns %= around
    return transform, columns, rows


def _cells(band: Band, lattice: Lattice, rows: np.ndarray, columns: np.ndarray) -> np.ndarray | None:
    """Values at rows by columns, which may lie outside the file. None if all do."""
    inside_rows = np.flatnonzero((rows >= 0) & (rows < lattice.height))
    inside_columns = np.flatnonzero((columns >= 0) & (columns < lattice.width))
    if not len(inside_rows) or not len(inside_columns):
        return None
    cells = np.full((len(rows), len(columns)), np.nan, np.float32)
    top, bottom = rows[inside_rows[[0, -1]]].tolist()
    for run in np.split(inside_columns, np.flatnonzero(np.diff(columns[inside_columns]) < 0) + 1):
        left, right = columns[run[[0, -1]]].tolist()
        part = _real(band.cells(slice(top, bottom + 1), slice(left, right + 1)))
        part = part[rows[inside_rows] - top][:, columns[run] - left]
        cells[inside_rows[0] : inside_rows[-1] + 1, run[0] : run[-1] + 1] = part
    return cells


@lru_cache(maxsize=2)
def _nearest_points(scatter: Scatter, crs: CRS, bounds: Bounds) -> tuple[Affine, np.ndarray]:
    """A fine grid over the bounds, and the point that each of its cells belongs to, or -1 beyond their edge."""
    left, bottom, right, top = bounds
    cell_m = max(right - left, top - bottom) / _CELLS_ACROSS_SCATTER
    transform = Affine(cell_m, 0, left, 0, -cell_m, top)
    rows, columns = np.indices((math.ceil((top - bottom) / cell_m), math.ceil((right - left) / cell_m))) + 0.5
    lon, lat = transformer(crs, WGS84)(*(transform @ (columns, rows)))
    near = np.flatnonzero((np.abs(scatter.lat - lat.mean()) < _NEAR_DEG) & np.isfinite(scatter.lon))
    if len(near) < 5:
        return transform, np.full(lon.shape, -1)
    tree = KDTree(_on_sphere(scatter.lon[near], scatter.lat[near]))
    away, nearest = tree.query(_on_sphere(lon, lat))
    used, which = np.unique(nearest, return_inverse=True)
    # Within a grid, no spot is as far from its point as that point is from its fourth neighbour.
    spacing = tree.query(tree.data[used], [5])[0][:, 0]
    return transform, np.where(away <= 0.85 * spacing[which].reshape(away.shape), near[nearest], -1)


def _on_sphere(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
