"""The working CRS: metres, true to scale over the area."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pyproj import CRS, Geod
from pyproj.exceptions import CRSError

from geodelivery.errors import WARNING, InputError
from geodelivery.geo.transforms import WGS84, transformer
from geodelivery.read.input_source import Source

GEOD = Geod(ellps="WGS84")
SCALE_TOLERANCE = 0.001
_NEAR_ENOUGH_M = 5.0


def parse_crs(value: Any, origin: str) -> CRS:
    try:
        crs = CRS.from_user_input(value)
    except CRSError:
        raise InputError(f"{origin}: crs '{value}' is not known. Write a code such as \"EPSG:27700\".") from None
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{origin}: the CRS '{crs.name}' is not tied to the Earth. Assign the layer its true CRS.")
    return crs if len(crs.axis_info) == 2 else crs.to_2d()


def note_if_overruled(source: Source, source_crs: CRS, notes: list[str]) -> None:
    if source.crs and not parse_crs(source.crs, source.label).equals(source_crs, ignore_axis_order=True):
        notes.append(f'{source.label} has a CRS of its own, {source_crs.name}, so crs = "{source.crs}" has no effect.')


def note_if_inexact(
    source: CRS, target: CRS, xy: Iterable[float], label: str, notes: list[str], within_m: float = _NEAR_ENOUGH_M
) -> None:
    """Say so if PROJ cannot match two datums closely at a position, which is in the first CRS."""
    datums: tuple[Any, Any] = (source.geodetic_crs, target.geodetic_crs)
    if datums[0].equals(datums[1], ignore_axis_order=True):
        return
    error_m, names = (
        transformer(source, target).operation_at(*xy).accuracy,
        [geodetic.datum.name for geodetic in datums],
    )
    if error_m > within_m:
        notes.append(
            f"{label}: its datum, {names[0]}, is matched to that of the plan, {names[1]}, only to about {error_m:g} m. "
            "For more, install the datum's grid with `pyproj sync`, or save all files in one CRS."
        )
    elif error_m < 0 and any(abs(geodetic.ellipsoid.semi_major_metre - GEOD.a) > 1 for geodetic in datums):
        notes.append(
            f"{WARNING}{label}: no shift is known here between its datum, {names[0]}, and that of the plan, "
            f"{names[1]}, so it may lie hundreds of metres off. Check both CRSs, or save all files in one."
        )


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
        project = transformer(WGS84, crs).where_possible
    except InputError:
        return False
    x, y = project(lon, lat)
    for bearing in (0.0, 45.0, 90.0):
        x_on, y_on = project(*GEOD.fwd(lon, lat, np.full(len(lon), bearing), np.full(len(lon), step_m))[:2])
        with np.errstate(invalid="ignore"):
            if not np.all(np.abs(np.hypot(x_on - x, y_on - y) / step_m - 1) <= SCALE_TOLERANCE):
                return False
    return True
