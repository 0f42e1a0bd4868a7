"""From a source to the bands that the user means."""

import bz2
import gzip
import lzma
import math
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from geodelivery.errors import InputError, some
from geodelivery.model.plan import grouped
from geodelivery.read.input_source import Source, geopackage_rasters, is_raster, maker_of
from geodelivery.read.rasters.band_record import Band
from geodelivery.read.rasters.gdal import gdal_bands

_PACKED: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


@contextmanager
def band_lister() -> Iterator[Callable[[Source], list[Band]]]:
    """A function that lists a source's bands. They can be read until the context ends, which removes unpacked files."""
    with tempfile.TemporaryDirectory(prefix="geodelivery-") as scratch:
        yield lambda source: (_of_an_object if source.data is not None else _of_a_file)(source, Path(scratch))


def _of_a_file(source: Source, scratch: Path) -> list[Band]:
    if not (rasters := geopackage_rasters(source.file)):
        return _bands(source.file, source, scratch)
    if source.layer in rasters or (not source.layer and len(rasters) == 1):
        return gdal_bands(source.file, source)
    raise InputError(
        f"{source.label}: has the rasters {some(rasters, 12)}. "
        f'Choose one, as in {{ path = "{source.file.name}", layer = "{next(iter(rasters))}" }}.'
    )


def _of_an_object(source: Source, scratch: Path) -> list[Band]:
    """The bands of a raster in memory.

    An array is saved first, so that its axes and its CRS are read as those of any file are.
    """
    data, folder = source.data, Path(tempfile.mkdtemp(dir=scratch))
    if not source.is_raster:
        raise InputError(
            f"{source.label}: give a path, an open rasterio dataset or an xarray array, not a {type(data).__name__}."
        )
    if maker_of(data) == "rasterio":
        return gdal_bands(data, source)
    if maker_of(data) != "xarray":
        data.to_file(folder / "raster.tif")
        return gdal_bands(folder / "raster.tif", source)
    try:
        _storable(data).to_netcdf(folder / "array.nc")
    except (TypeError, ValueError) as error:
        raise InputError(f"{source.label}: cannot be read as a NetCDF dataset ({error}).") from None
    return _bands(folder / "array.nc", source, scratch)


def _storable(array: Any) -> Any:
    """An array as it can be saved. Packing that came with an array's file could clip what was made of it since."""
    dataset = array.copy() if hasattr(array, "data_vars") else array.to_dataset(name=array.name or "values").copy()
    for variable in dataset.data_vars.values():
        variable.encoding = {key: value for key, value in variable.encoding.items() if key == "grid_mapping"}
    return dataset


def _bands(path: Path, source: Source, scratch: Path) -> list[Band]:
    if path.is_dir():
        return gdal_bands(path, source)
    try:
        with path.open("rb") as file:
            head = file.read(4096)
        unpacked = _unpacked(path, head, scratch)
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"{source.label}: cannot be read ({error}). Download it again.") from None
    if unpacked:
        return [band for inner in unpacked for band in _bands(inner, source, scratch)]
    if head.startswith((b"CDF", b"\x89HDF")):
        from geodelivery.read.rasters.netcdf import netcdf_bands

        return netcdf_bands(path, source)
    # A GRIB message may follow a bulletin's header.
    if not head.startswith((b"II", b"MM")) and re.search(b"GRIB...[\x01\x02]", head, re.DOTALL):
        from geodelivery.read.rasters.grib import grib_bands

        return grib_bands(path, source)
    return gdal_bands(path, source)


def _unpacked(path: Path, head: bytes, scratch: Path) -> list[Path]:
    """The rasters in a compressed file. They keep their names, which for SRTM tiles give their position."""
    if head.startswith(b"PK\x03\x04"):
        folder = Path(tempfile.mkdtemp(dir=scratch))
        with zipfile.ZipFile(path) as archive:
            archive.extractall(folder)
        return sorted(inner for inner in folder.rglob("[!.]*") if is_raster(inner.name))
    for mark, unpacker in _PACKED.items():
        if head.startswith(mark):
            plain = Path(tempfile.mkdtemp(dir=scratch), path.stem)
            with unpacker(path) as packed, plain.open("wb") as file:
                shutil.copyfileobj(packed, file)
            return [plain]
    return []


def choose_bands(bands: list[Band], source: Source) -> list[Band]:
    """The bands of one quantity at one level: its time steps and members. Anything more is for the user to choose."""
    if source.variable:
        wanted = source.variable.lower()
        named = [band for band in bands if wanted in (band.variable.lower(), band.meaning.lower())]
        named = named or [band for band in bands if wanted in map(str.lower, band.other_names())]
        bands = _or_refuse(named, bands, f"variable '{source.variable}'")
    if source.band is not None:
        bands = _or_refuse([band for band in bands if band.number == source.band], bands, f"band {source.band}")
    if source.level is not None:
        at_level = [
            band
            for band in bands
            if any(math.isclose(level, source.level, rel_tol=1e-6) for level in band.position.levels)
        ]
        bands = _or_refuse(at_level, bands, f"level {source.level:g}")
    kinds = {(band.variable, band.position.level_name) for band in bands if band.is_quantity}
    if len(kinds) > 1:
        key = "variable" if len({name for name, _ in kinds}) > 1 else "level" if source.level is None else "band"
        raise InputError(
            f"{source.label}: holds several fields. Choose one with `{key}` beside its path, or for all forecasts "
            f"with weather.{key}: {_choices(bands)}."
        )
    return bands


def _or_refuse(chosen: list[Band], bands: list[Band], what: str) -> list[Band]:
    if not chosen:
        raise InputError(f"{bands[0].label}: has no {what}. Choose from: {_choices(bands)}.")
    return chosen


def _choices(bands: list[Band]) -> str:
    def named(band: Band) -> str:
        details = ", ".join(filter(None, (f"band {band.number}", band.meaning, band.position.level_name)))
        return f"{band.variable or 'unnamed'} ({details})"

    return some(
        (named(same[0]) for same in grouped(bands, lambda band: (band.variable, band.position.level_name)).values()), 40
    )
