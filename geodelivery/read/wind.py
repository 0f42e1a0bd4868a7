"""Wind from u and v rasters."""

from pathlib import Path

import numpy as np
from pyproj import CRS

from geodelivery.model.errors import InputError
from geodelivery.model.geodata import Bounds, Grid, Wind
from geodelivery.model.settings import Settings
from geodelivery.read import values
from geodelivery.read.forecast import choose_bands, steps_in_period
from geodelivery.read.raster import Band, list_bands, read_grid
from geodelivery.read.source import Source

_NAMES = {
    "u": {"u", "ugrd", "uwnd", "u10", "10u", "ua", "uas", "u_wind", "eastward_wind", "x_wind"},
    "v": {"v", "vgrd", "vwnd", "v10", "10v", "va", "vas", "v_wind", "northward_wind", "y_wind"},
}
_MS_PER_UNIT = dict.fromkeys(("", "m_s", "m_s_1", "ms_1", "meter_second", "meters_per_second"), 1.0)
_MS_PER_UNIT |= dict.fromkeys(("kt", "kts", "kn", "knot", "knots"), 0.514444)
_MS_PER_UNIT |= {"km_h": 1 / 3.6, "km_h_1": 1 / 3.6, "mph": 0.44704}
# By GRIB2 grid template, the octet of section 3 that holds the flags of code table 3.3.
_FLAGS_OCTET = {0: 55, 1: 55, 40: 55, 10: 47, 20: 47, 30: 47}
_ALONG_GRID = 0x08


def read_wind(sources: list[Source], settings: Settings, crs: CRS, bounds: Bounds, notes: list[str]) -> Wind:
    """Wind from one file with both components, or from one for u and one for v."""
    if len(sources) > 2:
        raise InputError('data.wind: give one file, or one for each component: { u = "u.tif", v = "v.tif" }.')
    if len(sources) == 2 and not sources[0].component and not _named(list_bands(sources[0]), "u"):
        sources = sources[::-1] if _named(list_bands(sources[0]), "v") else sources
    grids, chosen = [], []
    for component, source in zip("uv", (sources[0], sources[-1])):
        bands = _component(source, component, alone=len(sources) == 2)
        steps = [band for members in steps_in_period(bands, source, settings, notes) for band in members]
        grids.append([_in_ms(read_grid(source, band, crs, bounds, np.mean), band) for band in steps])
        chosen.append(steps[0])
    if len(grids[0]) != len(grids[1]):
        raise InputError(f"{sources[0].label}: u has {len(grids[0])} steps and v has {len(grids[1])}. Give a pair.")
    return Wind(list(zip(*grids)), _follows_grid(sources[0], chosen[0], grids[0][0], notes))


def _named(bands: list[Band], component: str) -> list[Band]:
    return [band for band in bands if {values.key(band.variable), values.key(band.meaning)} & _NAMES[component]]


def _component(source: Source, component: str, alone: bool) -> list[Band]:
    bands = list_bands(source)
    if source.variable or source.band:
        if not alone:
            raise InputError(
                f"{source.label}: choose each component, as in wind = {{ u = {{ path = ..., band = 2 }}, v = ... }}."
            )
    elif named := _named(bands, component):
        bands = named
    elif not alone:
        if len(bands) != 2 or any(band.meaning for band in bands):
            raise InputError(
                f"{source.label}: has no {component} component of wind. Give wind = {{ u = ..., v = ... }}."
            )
        bands = [bands["uv".index(component)]]
    return choose_bands(bands, source, source.variable, source.band)


def _in_ms(grid: Grid, band: Band) -> Grid:
    if (factor := _MS_PER_UNIT.get(values.key(band.unit))) is None:
        raise InputError(
            f"{grid.label}: {band.variable} is in {band.unit}, which is no speed. Choose u and v of the wind."
        )
    return Grid(grid.label, grid.values * np.float32(factor), grid.transform, grid.crs)


def _follows_grid(source: Source, band: Band, grid: Grid, notes: list[str]) -> bool:
    if source.axes or grid.crs.is_geographic:
        return source.axes == "grid"
    if band.meaning in ("x_wind", "eastward_wind"):
        return band.meaning == "x_wind"
    if (flagged := _grib_flag(source.file)) is None:
        notes.append(
            f'{source.label}: u and v are taken as east and north. If they follow its grid, add axes = "grid".'
        )
    return bool(flagged)


def _grib_flag(path: Path) -> bool | None:
    """Whether a GRIB2 file's vectors follow its grid. GDAL does not pass this flag on."""
    with path.open("rb") as file:
        head = file.read(1 << 16)
    start = head.find(b"GRIB")
    if start < 0 or head[start + 7] != 2:
        return None
    at = start + 16
    while at + 60 < len(head) and head[at + 4] < 3:
        at += max(5, int.from_bytes(head[at : at + 4]))
    octet = _FLAGS_OCTET.get(int.from_bytes(head[at + 12 : at + 14]))
    return bool(head[at + octet - 1] & _ALONG_GRID) if octet and at + octet <= len(head) else None
