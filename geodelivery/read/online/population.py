"""People from the Global Human Settlement Layer, in cells of 100 m."""

import math
import zipfile
from contextlib import ExitStack, suppress
from pathlib import Path

import rasterio
import rasterio.merge
from pyproj import CRS

from geodelivery.errors import InputError
from geodelivery.geo.transforms import transformer
from geodelivery.model.map_inputs import Bounds
from geodelivery.read.online import cache
from geodelivery.settings.data_services import GHSL

MOLLWEIDE = CRS("ESRI:54009")
_PRODUCT = "GHS_POP_E2025_GLOBE_R2023A_54009_100"
_LEFT_M, _TOP_M, _TILE_M = -18_041_000, 9_000_000, 1_000_000
_STEP_M = 1000
_NO_DATA = -200


def tiles_over(crs: CRS, bounds: Bounds) -> list[str]:
    left, bottom, right, top = _window(crs, bounds)
    rows = range((_TOP_M - top) // _TILE_M, math.ceil((_TOP_M - bottom) / _TILE_M))
    columns = range((left - _LEFT_M) // _TILE_M, math.ceil((right - _LEFT_M) / _TILE_M))
    if len(columns) > 3:
        raise InputError(f"{GHSL.title} is not read across the date line. Instead, {GHSL.remedy}.")
    return [f"R{row + 1}_C{column + 1}" for row in rows for column in columns]


def url_of(tile: str) -> str:
    return f"{GHSL.url}/GHS_POP_GLOBE_R2023A/{_PRODUCT}/V1-0/tiles/{_PRODUCT}_V1_0_{tile}.zip"


def download_population(crs: CRS, bounds: Bounds, notes: list[str]) -> Path:
    """A GeoTIFF of the counts within some bounds. A tile that is missing is an error, or it would count as empty."""
    files = []
    for tile in tiles_over(crs, bounds):
        if (file := cache.kept_if_there(GHSL, url_of(tile), lambda path: bool(_raster_in(path)), notes)) is None:
            raise InputError(
                f"{GHSL.title} has no tile {tile}, so nobody can tell who lives there. "
                f"Check {GHSL.variable}, or {GHSL.remedy}."
            )
        files.append(file)
    cache.note_download(GHSL, "The population", files, notes)
    window = _window(crs, bounds)

    def write(draft: Path) -> None:
        with ExitStack() as stack:
            names = (f"/vsizip/{{{file.path}}}/{_raster_in(file.path)}" for file in files)
            tiles = [stack.enter_context(rasterio.open(name, driver="GTiff")) for name in names]
            counts, transform = rasterio.merge.merge(tiles, window, nodata=_NO_DATA, dtype="float32")
        _, height, width = counts.shape
        layout = (width, height, 1, MOLLWEIDE.to_wkt(), transform, "float32", _NO_DATA)
        with rasterio.open(draft, "w", "GTiff", *layout, compress="deflate") as file:
            file.write(counts)

    cache.drop_old("cuts", cache.RENEWED_AFTER_DAYS)
    return cache.kept(cache.path_for("cuts", f"{GHSL.url} {_PRODUCT} {window}", ".tif"), write, notes).path


def _window(crs: CRS, bounds: Bounds) -> tuple[int, int, int, int]:
    """A window along the lines of the cells, so that none is resampled."""
    left, bottom, right, top = (edge / _STEP_M for edge in transformer(crs, MOLLWEIDE).bounds(bounds))
    return (
        math.floor(left) * _STEP_M,
        math.floor(bottom) * _STEP_M,
        math.ceil(right) * _STEP_M,
        math.ceil(top) * _STEP_M,
    )


def _raster_in(path: Path) -> str | None:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return next((name for name in archive.namelist() if name.endswith(".tif")), None)
    return None
