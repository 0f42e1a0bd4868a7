"""The area that an analysis covers."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geodelivery.errors import InputError
from geodelivery.geo.transforms import WGS84, reproject, transformer
from geodelivery.read.crs import parse_crs, working_crs
from geodelivery.read.input_source import Source
from geodelivery.read.online.place_boundary import find_boundary
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.settings.project_sections import Settings

_PIECES_OF_A_SIDE = 32


def read_area(source: Source, settings: Settings, notes: list[str]) -> gpd.GeoSeries:
    """The polygons of an area, in their own CRS."""
    if source.place:
        return gpd.GeoSeries([find_boundary(source.place, notes).shape], crs=WGS84)
    if isinstance(source.data, tuple):
        return _box(source, settings)
    layer = read_layer(source, (), notes)
    shapes = layer.geometry(settings.crs)
    layer.raise_faults()
    if not len(shapes) or not shapely.area(shapes.to_numpy()).all():
        raise InputError(f"{layer.label}: an area is one or more polygons. Give those, or [west, south, east, north].")
    return shapes.make_valid()


def _box(source: Source, settings: Settings) -> gpd.GeoSeries:
    """An area that is given as a box. It is in longitude and latitude, unless its numbers are too large for that."""
    said = f"data.area = {list(source.data)}"
    if len(source.data) != 4 or not np.isfinite(source.data).all():
        raise InputError(f"{said}: write four numbers, as [west, south, east, north].")
    west, south, east, north = source.data
    is_in_degrees = max(abs(west), abs(east)) <= 360 and max(abs(south), abs(north)) <= 90
    if not (is_in_degrees or source.crs or settings.crs):
        raise InputError(f"{said}: is not in longitude and latitude. Check its order, or set `crs` to its CRS.")
    crs = WGS84 if is_in_degrees and not source.crs else parse_crs(source.crs or settings.crs, "data.area")
    if crs.is_geographic and west > 90 and east < -90:  # Across the date line.
        east += 360
    if west >= east or south >= north:
        raise InputError(f"{said}: has no extent. Write [west, south, east, north], in that order.")
    box = shapely.box(west, south, east, north)
    return gpd.GeoSeries([box.segmentize(box.length / 4 / _PIECES_OF_A_SIDE)], crs=crs)


def placed_area(area: gpd.GeoSeries, crs: CRS) -> Any:
    return shapely.union_all(shapely.make_valid(reproject(shapely.force_2d(area.to_numpy()), area.crs, crs)))


def corners_of(area: gpd.GeoSeries, settings: Settings) -> Places:
    """The corners of an area. For a project with no sites, the corners of its area stand in as the places."""
    x, y = shapely.get_coordinates(shapely.convex_hull(shapely.geometrycollections(area.to_numpy()))).T
    stated = [parse_crs(settings.crs, "the project file")] if settings.crs else []
    crs = working_crs(*transformer(area.crs, WGS84)(x, y), [*stated, area.crs])
    xy = np.column_stack(transformer(area.crs, crs)(x, y))
    return Places(crs, xy, (), (), pd.DataFrame(), pd.DataFrame(), ())
