"""Terrain, and the user's own soft costs."""

from typing import Any

import numpy as np
from pyproj import CRS

from geodelivery.model.errors import InputError, raise_faults
from geodelivery.model.geodata import Bounds, Grid
from geodelivery.model.roles import ROLES
from geodelivery.model.settings import Settings
from geodelivery.read.airspace.parts import M_PER_FT, repair
from geodelivery.read.forecast import choose_bands
from geodelivery.read.formats import read_layer
from geodelivery.read.raster import list_bands, read_grid
from geodelivery.read.source import Source

_RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".asc", ".img", ".nc", ".grib2", ".grb2", ".jp2")
_REAL_GROUND_M = (-500, 9000)


def _one_band(source: Source, crs: CRS, bounds: Bounds, pool: Any) -> tuple[Grid, str]:
    bands = choose_bands(list_bands(source), source, source.variable, source.band)
    if len(bands) > 1:
        raise InputError(f'{source.label}: has {len(bands)} bands. Choose one, as in {{ path = "...", band = 1 }}.')
    return read_grid(source, bands[0], crs, bounds, pool), bands[0].unit


def read_terrain(source: Source, crs: CRS, bounds: Bounds) -> Grid:
    """Ground height above the sea, in metres."""
    grid, unit = _one_band(source, crs, bounds, np.max)
    metres = grid.values * np.float32(M_PER_FT if unit.lower().endswith(("ft", "foot", "feet")) else 1)
    metres[(metres < _REAL_GROUND_M[0]) | (metres > _REAL_GROUND_M[1])] = np.nan
    return Grid(grid.label, metres, grid.transform, grid.crs)


def read_cost(
    source: Source, settings: Settings, crs: CRS, bounds: Bounds, notes: list[str]
) -> Grid | list[tuple[Any, float]]:
    """Extra cost for each metre flown: a raster, or polygons with their weights."""
    if source.weight < 0:
        raise InputError(f"{source.label}: weight = {source.weight:g}. A cost cannot be negative.")
    if source.data is None and source.file.suffix.lower() in _RASTER_SUFFIXES:
        grid, _ = _one_band(source, crs, bounds, np.mean)
        if (grid.values < 0).any():
            lowest = np.nanmin(grid.values)
            raise InputError(f"{source.label}: holds {lowest:g}, but a cost cannot be negative. Mark it as nodata.")
        if np.isnan(grid.values).all():
            notes.append(f"{source.label} has no value in the study area, and adds no cost.")
        return Grid(grid.label, np.nan_to_num(grid.values) * np.float32(source.weight), grid.transform, grid.crs)
    layer = read_layer(source, ROLES["cost"].columns, notes)
    shapes, weights = layer.geometry(settings.crs), layer.numbers("weight", 1.0, least=0)
    raise_faults(layer.faults)
    return [(repair(shape), weight * source.weight) for shape, weight in zip(shapes.to_crs(crs), weights)]
