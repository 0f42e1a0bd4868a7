"""Terrain from the Copernicus elevation model, in whole tiles of one degree, which then serve offline."""

import math
import warnings
from contextlib import suppress
from pathlib import Path

import rasterio

from geodelivery.errors import WARNING, InputError, some
from geodelivery.model.map_inputs import Bounds
from geodelivery.read.input_source import Source
from geodelivery.read.online import cache
from geodelivery.settings.data_services import COPERNICUS, COPERNICUS_90, Service

_MOST_TILES = 36


def tiles_over(box: Bounds) -> list[str]:
    """The south-west corner of each tile over a box in degrees, as in N46_00_E009_00."""
    west, south, east, north = box
    lons = [(lon + 180) % 360 - 180 for lon in range(math.floor(west), math.ceil(east + 360 * (east < west)))]
    lats = range(math.floor(south), math.ceil(north))
    return [f"{'NS'[lat < 0]}{abs(lat):02d}_00_{'EW'[lon < 0]}{abs(lon):03d}_00" for lat in lats for lon in lons]


def url_of(tile: str, service: Service = COPERNICUS) -> str:
    name = f"Copernicus_DSM_COG_{10 if service is COPERNICUS else 30}_{tile}_DEM"  # In tenths of an arc second.
    return f"{service.url}/{name}/{name}.tif"


def download_terrain(box: Bounds, notes: list[str]) -> list[Source]:
    """The terrain tiles over a box.

    A tile that is withheld at 30 m is taken at 90 m. One that is missing in both stays unknown ground.
    """
    tiles = tiles_over(box)
    if len(tiles) > _MOST_TILES:
        raise InputError(
            f'terrain = "copernicus" would take {len(tiles)} tiles, and the limit is {_MOST_TILES}. '
            "Check the places and the drone's reach, or give a file."
        )
    found: dict[Service, dict[str, cache.Kept]] = {COPERNICUS: {}, COPERNICUS_90: {}}
    missing = list(tiles)
    for service, files in found.items():
        for tile in list(missing):
            if file := cache.kept_if_there(service, url_of(tile, service), _is_whole, notes):
                files[tile] = file
                missing.remove(tile)
        if files:
            cache.note_download(service, "The terrain", files.values(), notes)
    if missing == tiles:
        raise InputError(
            f"{COPERNICUS.title} has no tile here ({some(missing)}). Check the places and {COPERNICUS.variable}, "
            f"or {COPERNICUS.remedy}."
        )
    if coarse := found[COPERNICUS_90]:
        notes.append(f"The terrain of {some(coarse)} has cells of 90 m, and was {COPERNICUS_90.credit}.")
    if missing:
        notes.append(
            f"{WARNING}{COPERNICUS.title} has no tile {some(missing)}. It may be sea, but is closed to drones."
        )
    return [
        Source(path=file.path, name=f"{COPERNICUS.title} {tile}", units="m")
        for files in found.values()
        for tile, file in files.items()
    ]


def _is_whole(path: Path) -> bool:
    """Whether a tile can be read to its end. A tile's last cells lie at the end of its file."""
    with suppress(rasterio.errors.RasterioError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with rasterio.open(path, driver="GTiff") as file:
            file.read(1, window=((file.height - 1, file.height), (file.width - 1, file.width)))
            return file.crs is not None
    return False
