"""The working CRS: metres, true to scale over the area."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError, ProjError

from geodelivery.model.errors import InputError

WGS84 = CRS.from_epsg(4326)
GEOD = Geod(ellps="WGS84")
SCALE_TOLERANCE = 0.001


def parse_crs(value: Any, origin: str) -> CRS:
    try:
        crs = CRS.from_user_input(value)
    except CRSError:
        raise InputError(f"{origin}: crs '{value}' is not known. Write a code such as \"EPSG:27700\".") from None
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{origin}: the CRS '{crs.name}' is not tied to the Earth. Assign the layer its true CRS.")
    return crs if len(crs.axis_info) == 2 else crs.to_2d()


@lru_cache(maxsize=64)
def transformer(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def reproject(shapes: Any, source: CRS, target: CRS) -> Any:
    """Move the vertices of a shape, or of an array of them, to another CRS."""
    if source == target:
        return shapes
    return shapely.transform(shapes, transformer(source, target).transform, interleaved=False)


def working_crs(lon: np.ndarray, lat: np.ndarray, preferred: Iterable[CRS]) -> CRS:
    """The first preferred CRS that is true to scale at the points, else their UTM zone, else one made for them."""
    # The mean of directions, unlike that of numbers, is right across the date line.
    centre_lon = float(np.degrees(np.angle(np.exp(1j * np.radians(lon)).mean())))
    centre_lat = float(lat.min() + lat.max()) / 2
    utm = CRS.from_epsg((32600 if centre_lat >= 0 else 32700) + int((centre_lon + 180) // 6) % 60 + 1)
    centre = f"+lat_0={centre_lat:.2f} +lon_0={centre_lon:.2f} +datum=WGS84 +units=m"
    for crs in (*preferred, utm, CRS(f"+proj=tmerc {centre}"), CRS(f"+proj=sterea +k=0.9995 {centre}")):
        if _is_true_to_scale(crs, lon, lat):
            return crs
    raise InputError(
        f"The points span longitudes {lon.min():.2f} to {lon.max():.2f} and latitudes {lat.min():.2f} to "
        f"{lat.max():.2f}: too wide for one plan. Look for a wrong position, or split the area."
    )


def _is_true_to_scale(crs: CRS, lon: np.ndarray, lat: np.ndarray) -> bool:
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        return False
    step_m = 100.0
    try:
        project = transformer(WGS84, crs).transform
    except ProjError:
        return False
    x, y = project(lon, lat)
    for bearing in (0.0, 45.0, 90.0):
        x_on, y_on = project(*GEOD.fwd(lon, lat, np.full(len(lon), bearing), np.full(len(lon), step_m))[:2])
        with np.errstate(invalid="ignore"):
            if not np.all(np.abs(np.hypot(x_on - x, y_on - y) / step_m - 1) <= SCALE_TOLERANCE):
                return False
    return True
