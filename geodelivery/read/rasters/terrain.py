"""Terrain, and the one band of any raster that is no forecast."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.resources import as_file, files

import numpy as np
from affine import Affine
from pyproj import CRS

from geodelivery.errors import InputError
from geodelivery.geo.transforms import WGS84, transformer
from geodelivery.model.map_inputs import Bounds, Grid
from geodelivery.read.airspace.shapes_and_heights import M_PER_FT
from geodelivery.read.crs import note_if_overruled
from geodelivery.read.input_source import Source
from geodelivery.read.rasters.band_record import Band, Lattice
from geodelivery.read.rasters.band_selection import band_lister, choose_bands
from geodelivery.read.rasters.crop_to_area import read_grid

_TERRAIN_CELLS = 40_000_000
_REAL_GROUND_M = (-11_000, 9000)
_VOID_MARKS = (-9999, -999)
# Where land or water lies well below the sea: west, south, east, north, and the lowest surface in metres.
_DEPRESSIONS = {
    "Jordan rift": (35.15, 30.4, 35.9, 33.1, -440),
    "Afar": (39.8, 12.9, 41.1, 14.7, -130),
    "Lake Assal": (42.25, 11.5, 42.52, 11.85, -160),
    "Turpan": (88.3, 42.3, 90.2, 43.1, -160),
    "Qattara and Faiyum": (25.0, 28.5, 31.2, 30.6, -135),
    "Karagiye": (51.55, 43.1, 52.1, 43.7, -135),
    "Caspian": (45.0, 36.4, 55.0, 50.0, -30),
    "Death Valley and Salton": (-117.2, 32.3, -115.0, 36.9, -90),
    "Chotts": (5.8, 33.7, 8.2, 34.7, -40),
    "Enriquillo": (-71.9, 18.35, -71.3, 18.6, -46),
}


@contextmanager
def only_band(source: Source, notes: list[str]) -> Iterator[Band]:
    with band_lister() as list_bands:
        bands = choose_bands(list_bands(source), source)
        if len(bands) > 1:
            raise InputError(f'{source.label}: has {len(bands)} bands. Choose one, as in {{ path = "...", band = 1 }}.')
        if isinstance(layout := bands[0].layout(), Lattice):
            note_if_overruled(source, layout.crs, notes)
        yield bands[0]


def read_highest_ground(crs: CRS, bounds: Bounds) -> Grid:
    """The built-in estimate of the highest ground in each cell, in metres."""
    with as_file(files(__package__) / "highest-ground.tif") as path, only_band(Source(path=path), []) as band:
        return read_grid(band, crs, bounds)


def read_terrain(source: Source, crs: CRS, bounds: Bounds, notes: list[str]) -> Grid:
    """The height above the sea of the ground, or of the water over it, in metres. It is cut to where it has values."""
    if source.units not in (None, "auto", "m", "ft"):
        raise InputError(f'{source.label}: units = "{source.units}" is for forecasts. Write "m" or "ft".')
    with only_band(source, notes) as band:
        grid = _cropped(read_grid(band, crs, bounds, np.max, _TERRAIN_CELLS))
    unit = source.units if source.units in ("m", "ft") else band.unit.lower()
    metres = grid.values * np.float32(M_PER_FT if unit.endswith(("ft", "foot", "feet")) else 1)
    highest_m = np.nanmax(metres, initial=0)
    if not unit and highest_m > np.nanmax(read_highest_ground(crs, bounds).values):
        notes.append(
            f"{source.label} reaches {highest_m:.0f}, which is read as metres and is high for this area. "
            'If it is in feet, add units = "ft".'
        )
    metres[(metres < _REAL_GROUND_M[0]) | (metres > _REAL_GROUND_M[1]) | np.isin(grid.values, _VOID_MARKS)] = np.nan
    surface_m = _lowest_surface_m(crs, bounds)
    if np.nanmin(metres, initial=0) < surface_m - 10:
        notes.append(f"{source.label} has depths. Drones keep their height over the water, at {surface_m:g} m.")
    return replace(grid, values=np.maximum(metres, np.float32(surface_m)))


def _cropped(grid: Grid) -> Grid:
    """A grid without its empty margins. Many tiles would otherwise each take the memory of the whole area."""
    known = ~np.isnan(grid.values)
    rows, columns = (np.flatnonzero(known.any(axis=axis)) if known.any() else np.array([0]) for axis in (1, 0))
    values = grid.values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return replace(grid, values=values, transform=grid.transform @ Affine.translation(columns[0], rows[0]))


def _lowest_surface_m(crs: CRS, bounds: Bounds) -> float:
    """The lowest that land lies in an area. A model's heights below this are depths under water."""
    left, bottom, right, top = bounds
    lon, lat = transformer(crs, WGS84)((left + right) / 2, (bottom + top) / 2)
    found = (
        low for west, south, east, north, low in _DEPRESSIONS.values() if west < lon < east and south < lat < north
    )
    return next(found, 0.0)
