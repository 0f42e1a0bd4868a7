"""The bands of a GRIB file of either edition, through ecCodes."""

import datetime as dt
import itertools
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import eccodes
import numpy as np
from affine import Affine
from pyproj import CRS

from geodelivery.errors import InputError
from geodelivery.geo.transforms import WGS84, transformer
from geodelivery.read.input_source import Source
from geodelivery.read.rasters.band_record import REGRID, Band, Lattice, Position, Scatter
from geodelivery.read.rasters.gdal import gdal_bands

_IN_DEGREES = ("regular_ll", "rotated_ll")
_PROJECTED = ("lambert", "polar_stereographic", "mercator", "lambert_azimuthal_equal_area")
_ONE_SERIES = {"10fg3": "10fg", "10fg6": "10fg"}
"""ECMWF gives its gusts another name as its steps grow longer."""
_MISSING = 3e38
_Address = tuple[int, int]
"""Where a message begins in its file, and which of its fields is meant. u and v often share a message."""


class _Field:
    """One field of a message. A key that it lacks reads as None."""

    def __init__(self, handle: Any) -> None:
        self.handle = handle

    def number(self, key: str) -> Any:
        if not eccodes.codes_is_defined(self.handle, key) or eccodes.codes_is_missing(self.handle, key):
            return None
        return eccodes.codes_get_double(self.handle, key)

    def text(self, key: str) -> str:
        known = eccodes.codes_is_defined(self.handle, key)
        return eccodes.codes_get_string(self.handle, key).replace("unknown", "") if known else ""

    def time(self, stem: str) -> float:
        digits = f"{self.number(f'{stem}Date'):08.0f}{self.number(f'{stem}Time'):04.0f}"
        return dt.datetime.strptime(digits, "%Y%m%d%H%M").replace(tzinfo=dt.UTC).timestamp()


def _fields(path: Path, offset: int = 0) -> Generator[_Field, None, None]:
    """The fields from an offset on. Each is valid until the next is taken."""
    with path.open("rb") as file:
        file.seek(offset)
        eccodes.codes_grib_multi_support_on()
        try:
            while (handle := eccodes.codes_grib_new_from_file(file)) is not None:
                try:
                    yield _Field(handle)
                finally:
                    eccodes.codes_release(handle)
        finally:
            eccodes.codes_grib_multi_support_reset_file(file)
            eccodes.codes_grib_multi_support_off()


@contextmanager
def _explained(label: str) -> Iterator[None]:
    try:
        yield
    except (eccodes.CodesInternalError, ValueError, TypeError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{label}: cannot be read as GRIB ({error}). Download it again. {REGRID}") from None


@contextmanager
def _field_at(path: Path, label: str, address: _Address) -> Iterator[_Field]:
    with _explained(label), closing(_fields(path, address[0])) as fields:
        yield next(itertools.islice(fields, address[1], None))


def grib_bands(path: Path, source: Source) -> list[Band]:
    label, bands = source.label, list[Band]()
    layouts: dict[str, Callable[[], Lattice | Scatter]] = {}
    seen: Counter[int] = Counter()
    decoded = lru_cache(maxsize=1)(partial(_values, path, label))

    def cells(address: _Address, rows: slice, columns: slice) -> np.ndarray:
        return decoded(address)[rows, columns]

    @cache
    def gdal_names() -> dict[int, tuple[str, ...]]:
        """QGIS and gdalinfo show these, such as TMP for 2t."""
        try:
            others = gdal_bands(path, source)
        except InputError:
            return {}
        return {band.number: (band.variable, band.meaning) for band in others} if len(others) == len(bands) else {}

    def other_names(number: int, name: str) -> tuple[str, ...]:
        return name, *gdal_names().get(number, ())

    with _explained(label):
        for number, field in enumerate(_fields(path), 1):
            offset = int(field.number("offset"))
            address = (offset, seen[offset])
            seen[offset] += 1
            is_probability = field.number("probabilityType") is not None
            band = Band(
                label,
                number,
                layouts.setdefault(field.text("md5GridSection"), cache(partial(_layout, path, label, address))),
                partial(cells, address),
                _ONE_SERIES.get(name := field.text("shortName"), name) or _code(field),
                field.text("name"),
                "%" if is_probability else field.text("units"),
                _position(field),
                along_grid=bool(field.number("uvRelativeToGrid")),
                other_names=partial(other_names, number, name),
            )
            bands.append(band)
    if not bands:
        raise InputError(f"{label}: is not a whole GRIB file. Download it again.")
    return bands


def _code(field: _Field) -> str:
    """A name for a quantity that is in none of ecCodes' tables."""
    parts = (
        field.number(key) for key in ("discipline", "parameterCategory", "parameterNumber", "indicatorOfParameter")
    )
    return "var" + "_".join(f"{part:g}" for part in parts if part is not None)


def _position(field: _Field) -> Position:
    time, run, level = field.time("validity"), field.time("data"), field.number("level") or 0
    levels = {field.text("typeOfLevel"): level}
    for end in ("Lower", "Upper"):
        if field.number(f"scaleFactorOf{end}Limit") is not None:
            levels[f"{end.lower()} limit"] = field.number(f"{end.lower()}Limit")
    for key in ("percentileValue", "derivedForecast"):
        if field.number(key) is not None:
            levels[key] = field.number(key)
    since = None
    is_sum = field.text("stepType") == "accum" and field.number("probabilityType") is None
    first, last = field.number("startStep"), field.number("endStep")
    if is_sum or first != last:
        since = run + (time - run) * first / last if last else run
    member = field.number("perturbationNumber")
    return Position(
        time=time,
        run=run,
        member=field.number("number") if member is None else member,
        levels=tuple(levels.values()),
        level_name=" ".join(f"{name} {value:g}" for name, value in levels.items()),
        since=since,
        is_sum=is_sum,
    )


def _values(path: Path, label: str, address: _Address) -> np.ndarray:
    """All of a field, in rows as its layout has them. A scatter is one row."""
    with _field_at(path, label, address) as field:
        eccodes.codes_set(field.handle, "missingValue", _MISSING)
        values = eccodes.codes_get_values(field.handle)
        values[values >= _MISSING] = np.nan
        if field.text("gridType") not in _IN_DEGREES + _PROJECTED:
            return values[None]
        height, width = _shape(field)
        by_column = field.number("jPointsAreConsecutive")
        values = values.reshape((width, height) if by_column else (height, width))
        if field.number("alternativeRowScanning"):
            values[1::2] = values[1::2, ::-1].copy()
        return values.T if by_column else values


def _shape(field: _Field) -> tuple[int, int]:
    return int(field.number("Nj") or field.number("Ny")), int(field.number("Ni") or field.number("Nx"))


def _layout(path: Path, label: str, address: _Address) -> Lattice | Scatter:
    with _field_at(path, label, address) as field:
        kind = field.text("gridType")
        if kind in _IN_DEGREES + _PROJECTED:
            return _lattice(field, kind)
        if kind in ("unstructured_grid", "sh") or not eccodes.codes_is_defined(field.handle, "latitudes"):
            raise InputError(f"{label}: is on a grid ({kind}) whose positions are not in the file. {REGRID}")
        return Scatter(*(eccodes.codes_get_double_array(field.handle, key) for key in ("longitudes", "latitudes")))


def _lattice(field: _Field, kind: str) -> Lattice:
    height, width = _shape(field)
    x, y = (field.number(f"{name}OfFirstGridPointInDegrees") for name in ("longitude", "latitude"))
    x_sign = -1 if field.number("iScansNegatively") else 1
    y_sign = 1 if field.number("jScansPositively") else -1
    if kind in _PROJECTED:
        crs = CRS(field.text("projString"))
        x, y = transformer(crs.geodetic_crs, crs)(x, y)
        dx = field.number("DxInMetres") or field.number("DiInMetres") or field.number("xDirectionGridLengthInMetres")
        dy = field.number("DyInMetres") or field.number("DjInMetres") or field.number("yDirectionGridLengthInMetres")
    else:  # The stated increments are rounded, and the error would add up along a row.
        crs = WGS84 if kind == "regular_ll" else _rotated(field)
        span = x_sign * (field.number("longitudeOfLastGridPointInDegrees") - x) % 360 or 360
        dx = span / (width - 1) if width > 1 else field.number("iDirectionIncrementInDegrees")
        span = field.number("latitudeOfLastGridPointInDegrees") - y
        dy = abs(span) / (height - 1) if height > 1 else field.number("jDirectionIncrementInDegrees")
    dx, dy = x_sign * dx, y_sign * dy
    return Lattice(Affine(dx, 0, x - dx / 2, 0, dy, y - dy / 2), crs, height, width)


def _rotated(field: _Field) -> CRS:
    lat, lon = (field.number(f"{name}OfSouthernPoleInDegrees") for name in ("latitude", "longitude"))
    turn = field.number("angleOfRotationInDegrees") or 0
    return CRS(f"+proj=ob_tran +o_proj=longlat +o_lat_p={-lat} +o_lon_p={-turn} +lon_0={lon} +datum=WGS84")
