"""The bands of a NetCDF file, whatever the order of its axes."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from geodelivery.errors import InputError
from geodelivery.geo.geopackage_database import RASTER_TAG
from geodelivery.geo.transforms import WGS84, transformer
from geodelivery.read.crs import parse_crs
from geodelivery.read.input_source import Source
from geodelivery.read.rasters.band_record import REGRID, Band, Lattice, Scatter
from geodelivery.read.rasters.netcdf_axes import TIME_NAME, Axes, Axis
from geodelivery.read.tables.headers import squeezed

_LON = {"lon", "longitude", "long", "xlong", "clon", "nav_lon", "degrees_east", "degree_east", "degrees_e"}
_LAT = {"lat", "latitude", "xlat", "clat", "nav_lat", "degrees_north", "degree_north", "degrees_n"}
_X = {"x", "rlon", "grid_longitude", "projection_x_coordinate", "easting"} | _LON
_Y = {"y", "rlat", "grid_latitude", "projection_y_coordinate", "northing"} | _LAT
_AMOUNT = re.compile(r"\btp\b|total.precip|precipitation.amount|time: sum")
_ACCUMULATED = re.compile(r"accum|_acc\b|tot_prec|since")
_BY_STEP = re.compile(r"hourly|\b\d+ ?(h|hr|hour)\b|interval|per step|since (the )?(previous|last|preceding)")
_OTHER_STATISTIC = re.compile(r"(?<![a-z\d])(?<!\d )(max|min)(imum)?(?![a-z])|gust|probab|time: *mean|\bavg\b")
_UNIT_OF_AMOUNTS = re.compile(
    r"1?|[mc]?m|met(er|re)s?|millimet(er|re)s?|in(ch|ches)?|(kg|mg|g|j|l)m2|s|[mc]?m(of)?(water|h2o)\w*"
)
_UNEVEN = 0.02
"""Coordinates may stray from even steps by this share of a step, as rounded ones do."""


@contextmanager
def _opened(path: Path, label: str) -> Iterator[Any]:
    try:
        with warnings.catch_warnings(), netCDF4.Dataset(path) as dataset:
            warnings.simplefilter("ignore")  # It warns of attributes that it does not need.
            yield dataset
    except (OSError, RuntimeError) as error:
        raise InputError(f"{label}: is not a whole NetCDF file ({error}). Download it again.") from None


def netcdf_bands(path: Path, source: Source) -> list[Band]:
    with _opened(path, source.label) as dataset:
        _refuse_if_cut_off(dataset, path, source.label)
        variables = list(_every_variable(dataset))
        helpers = {
            name for variable in variables for key in ("coordinates", "bounds") for name in _said(variable, key).split()
        }
        fields = [variable for variable in variables if variable.name not in helpers and _is_field(variable)]
        bands = [band for variable in fields for band in _bands_of(variable, path, source)]
    if not bands:
        raise InputError(f"{source.label}: has no variable with longitudes and latitudes, or x and y. {REGRID}")
    return bands


def _every_variable(group: Any) -> Iterator[Any]:
    yield from group.variables.values()
    for inner in group.groups.values():
        yield from _every_variable(inner)


def _beside(variable: Any) -> dict[str, Any]:
    """The variables of a variable's group, and of the groups above it."""
    group, found = variable.group(), dict[str, Any]()
    while group is not None:
        group, found = group.parent, dict(group.variables) | found
    return found


def _refuse_if_cut_off(dataset: Any, path: Path, label: str) -> None:
    """Refuse a NetCDF file that is too short.

    The library reads the missing end of a classic file as zeros, which would be a calm.
    """
    if dataset.data_model.startswith("NETCDF3"):
        needed = sum(variable.size * variable.dtype.itemsize for variable in dataset.variables.values())
        if path.stat().st_size < needed:
            raise InputError(f"{label}: is cut off, so it is not a whole NetCDF file. Download it again.")


def _said(variable: Any, attribute: str) -> str:
    return str(vars(variable).get(attribute, ""))


def _is_one_of(variable: Any, words: set[str]) -> bool:
    said = (variable.name, *(_said(variable, key) for key in ("standard_name", "units", "axis")))
    return bool({word.lower() for word in said} & words)


def _is_field(variable: Any) -> bool:
    is_coordinate = variable.name in variable.dimensions or _is_one_of(variable, _LON | _LAT)
    return np.dtype(variable.dtype).kind in "fiu" and not is_coordinate and bool(_map_dimensions(variable))


def _find(variable: Any, words: set[str], ranks: tuple[int, ...]) -> Any:
    """A coordinate of a variable that goes by one of the words and has so many dimensions, or None."""
    for other in _beside(variable).values():
        if other.ndim in ranks and set(other.dimensions) <= set(variable.dimensions) and _is_one_of(other, words):
            return other
    return None


def _straight_axes(variable: Any) -> tuple[Any, Any] | None:
    """The coordinates of a variable's rows and of its columns, if it has such."""
    y, x = (_find(variable, words, (1,)) for words in (_Y, _X))
    return None if x is None or y is None or x.dimensions == y.dimensions else (y, x)


def _point_axes(variable: Any) -> tuple[Any, Any] | None:
    """The latitude and longitude of each of a variable's points, if it has such."""
    for ranks in ((2, 3), (1,)):
        lat, lon = (_find(variable, words, ranks) for words in (_LAT, _LON))
        if lat is not None and lon is not None and lat.dimensions == lon.dimensions:
            return lat, lon
    return None


def _map_dimensions(variable: Any) -> tuple[str, ...]:
    if straight := _straight_axes(variable):
        return straight[0].dimensions + straight[1].dimensions
    points = _point_axes(variable)
    return points[0].dimensions[-2:] if points else ()


def _bands_of(variable: Any, path: Path, source: Source) -> Iterator[Band]:
    on_map = _map_dimensions(variable)
    sizes = {name: size for name, size in zip(variable.dimensions, variable.shape) if name not in on_map}
    axes = Axes(list(_axes(variable, sizes)), sizes)
    address = f"{variable.group().path.rstrip('/')}/{variable.name}"
    layout = cache(partial(_layout, path, address, source))
    standard_name, long_name = _said(variable, "standard_name"), _said(variable, "long_name")
    told = (
        _said(variable, key) for key in ("long_name", "standard_name", "description", "GRIB_stepType", "cell_methods")
    )
    words = " ".join((variable.name, *told)).lower()
    is_sum = _is_sum(words, _said(variable, "units"))
    has_range = is_sum or bool(_OTHER_STATISTIC.search(words))
    accumulates = False if not is_sum or _BY_STEP.search(words) else True if _ACCUMULATED.search(words) else None
    names = (long_name, _said(variable, "GRIB_shortName"))
    for number, steps in enumerate(np.ndindex(*sizes.values()), 1):
        index = dict(zip(sizes, steps))
        position = axes.position(index, has_range)
        yield Band(
            source.label,
            number,
            layout,
            partial(_cells, path, source.label, address, index, on_map),
            variable.name,
            standard_name if standard_name not in ("", "unknown") else long_name,
            _said(variable, "units"),
            position._replace(is_sum=is_sum and position.since is not None),
            accumulates=accumulates,
            along_grid=_along_grid(variable),
            made_as=str(_mapping(variable).get(RASTER_TAG.lower(), "")),
            other_names=lambda: names,
        )


def _is_sum(words: str, unit: str) -> bool:
    """Whether a variable is a sum over some time, be that one step or all so far.

    Only an amount adds up. A speed, a rate, a temperature or a maximum never does, whatever its name says.
    """
    is_amount = _UNIT_OF_AMOUNTS.fullmatch(squeezed(unit)) and not _OTHER_STATISTIC.search(words)
    return bool(is_amount and (_AMOUNT.search(words) or _ACCUMULATED.search(words)))


def _along_grid(variable: Any) -> bool | None:
    if flag := _said(variable, "GRIB_uvRelativeToGrid"):
        return flag == "1"
    standard_name = _said(variable, "standard_name")
    if standard_name in ("x_wind", "y_wind") or standard_name.startswith("grid_"):
        return True
    return False if standard_name in ("eastward_wind", "northward_wind") else None


def _axes(variable: Any, sizes: dict[str, int]) -> Iterator[Axis]:
    others = _beside(variable)
    # Files that were put together by hand often do not list their coordinates.
    listed = _said(variable, "coordinates").split() or [name for name in others if TIME_NAME.search(name.lower())]
    for name in dict.fromkeys((*sizes, *listed)):
        if name in others and set(others[name].dimensions) <= set(sizes):
            coordinate, bounds = others[name], others.get(_said(others[name], "bounds"))
            has_bounds = bounds is not None and bounds.shape[:-1] == coordinate.shape
            yield Axis(
                name,
                coordinate.dimensions,
                _values(coordinate),
                vars(coordinate),
                _values(bounds) if has_bounds else None,
            )
        elif name in sizes:
            yield Axis(name, (name,), np.arange(sizes[name]), {})


def _values(variable: Any) -> np.ndarray:
    values = np.ma.asarray(variable[...])
    return np.ma.filled(values.astype(float), np.nan) if values.dtype.kind in "fiu" else np.asarray(values, object)


def _cells(
    path: Path, label: str, name: str, index: dict[str, int], on_map: tuple[str, ...], rows: slice, columns: slice
) -> np.ndarray:
    with _opened(path, label) as dataset:
        variable = dataset[name]
        wanted = {**index, **dict(zip(on_map, (rows, columns)))}
        values = np.ma.asarray(variable[tuple(wanted[dimension] for dimension in variable.dimensions)])
        is_turned = tuple(dimension for dimension in variable.dimensions if dimension in on_map) != on_map
        return np.ma.filled((values.T if is_turned else values).astype(float), np.nan)


def _layout(path: Path, name: str, source: Source) -> Lattice | Scatter:
    with _opened(path, source.label) as dataset:
        variable = dataset[name]
        straight, points = _straight_axes(variable), _point_axes(variable)
        crs = _crs(variable, straight[1], source) if straight else None
        if straight and crs:
            return _on_axes(*straight, crs, source.label)
        if points is None:
            raise InputError(source.no_crs)
        on_map = _map_dimensions(variable)
        lat, lon = (_values(axis)[(0,) * (axis.ndim - len(on_map))] for axis in points)
        if points[0].dimensions[-len(on_map) :] != on_map:
            lat, lon = lat.T, lon.T
        per_unit = 180 / np.pi if _said(points[0], "units").startswith("rad") else 1
        return Scatter(lon.ravel() * per_unit, lat.ravel() * per_unit)


def _mapping(variable: Any) -> dict[str, Any]:
    """The attributes of a variable's grid mapping. Arithmetic in xarray keeps rioxarray's, but may lose its name."""
    mapping = _beside(variable).get(_said(variable, "grid_mapping").split(":")[0] or "spatial_ref")
    return {} if mapping is None else dict(vars(mapping))


def _crs(variable: Any, x: Any, source: Source) -> CRS | None:
    attributes = _mapping(variable)
    stated = next((attributes[key] for key in ("crs_wkt", "spatial_ref", "proj4") if key in attributes), None)
    if stated:
        return parse_crs(stated, source.label)
    if attributes.get("grid_mapping_name", "latitude_longitude") != "latitude_longitude":
        for key in {"false_easting", "false_northing"} & set(attributes):
            attributes[key] = attributes[key] * _metres_per_unit(x)
        try:
            return CRS.from_cf(attributes)
        except (CRSError, KeyError):
            pass  # The user's `crs`, or each point's own position, may yet place it.
    if source.crs:
        return parse_crs(source.crs, source.label)
    is_rotated = _is_one_of(x, {"rlon", "grid_longitude"})
    return WGS84 if _is_one_of(x, _LON) and not is_rotated else None


def _metres_per_unit(axis: Any) -> float:
    return 1000.0 if _said(axis, "units").lower().startswith(("km", "kilomet")) else 1.0


def _on_axes(y_axis: Any, x_axis: Any, crs: CRS, label: str) -> Lattice | Scatter:
    y, x = (_values(axis) * _metres_per_unit(axis) for axis in (y_axis, x_axis))
    if min(len(x), len(y)) < 2:
        raise InputError(f"{label}: has only one row or column, so its cells have no size. Get a larger area.")
    if crs.is_geographic:
        x = np.unwrap(x, period=360)
    dx, dy = ((axis[-1] - axis[0]) / (len(axis) - 1) for axis in (x, y))
    if _is_even(x, dx) and _is_even(y, dy):
        return Lattice(Affine(dx, 0, x[0] - dx / 2, 0, dy, y[0] - dy / 2), crs, len(y), len(x))
    return Scatter(*transformer(crs, WGS84).where_possible(*(grid.ravel() for grid in np.meshgrid(x, y))))


def _is_even(values: np.ndarray, step: float) -> bool:
    return bool(np.abs(values - values[0] - step * np.arange(len(values))).max() <= _UNEVEN * abs(step))
