"""Where an input comes from, and how to take it."""

import glob
import numbers
import os
import re
import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from geodelivery.errors import InputError, suggest
from geodelivery.geo.geopackage_database import raster_tables, read_only
from geodelivery.settings.data_services import DOWNLOADS, Service
from geodelivery.settings.section_base_class import Section
from geodelivery.settings.size_limits import MAX_DISTANCE_M

_RASTERS = r"\.(tiff?|vrt|asc|img|jp2|hgt|nc4?|gri?b[12]?)"


def is_raster(name: str) -> bool:
    return bool(re.search(rf"{_RASTERS}(\.gz|\.bz2|\.xz|\.zip)?$", name.lower()))


def geopackage_rasters(path: Path) -> dict[str, bool]:
    """The rasters of a file, if it is a GeoPackage, and whether each is one of ours."""
    if path.suffix.lower() == ".gpkg" and path.is_file():
        with suppress(sqlite3.Error), read_only(path) as database:
            return raster_tables(database)
    return {}


def _has_features(path: Path) -> bool:
    with read_only(path) as database:
        return bool(database.execute("SELECT 1 FROM gpkg_contents WHERE data_type = 'features'").fetchone())


def maker_of(data: Any) -> str:
    """The library that an object is of. Asking so imports none."""
    return type(data).__module__.partition(".")[0]


class Source(Section):
    """A file, or an object in memory such as a GeoDataFrame, a graph or a raster.

    For a download, `data` is the service's word. An area may be a `place`.
    """

    path: Path | None = None
    data: Any = None
    place: str | None = None
    name: str | None = None
    layer: str | None = None
    columns: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    ignore: tuple[str, ...] = ()
    crs: str | None = None
    encoding: str | None = None
    variable: str | None = None
    band: int | None = None
    limit: float | None = None
    bad: Literal["above", "below"] | None = None
    accumulated: bool | None = None
    level: float | None = None
    bands: Literal["times", "members"] | None = None
    units: Literal["auto", "fraction", "percent", "m", "ft"] | None = None
    weight: float = 1.0
    missing: float | Literal["closed"] | None = None
    classes: dict[str, float | Literal["closed"]] = {}  # noqa: RUF012
    radius_m: float = Field(0.0, ge=0, le=MAX_DISTANCE_M)
    fade_m: float = Field(0.0, ge=0, le=MAX_DISTANCE_M)
    total: bool | None = None
    above: Literal["sea", "ground"] | None = None
    credit: str | None = None
    component: Literal["u", "v"] | None = None
    axes: Literal["earth", "grid"] | None = None

    @field_validator("ignore", mode="before")
    @classmethod
    def _one_or_several(cls, names: Any) -> Any:
        return (names,) if isinstance(names, str) else names

    @property
    def label(self) -> str:
        """How messages name this input."""
        return self.name or self.file.name + (f" (layer '{self.layer}')" if self.layer else "")

    @property
    def file(self) -> Path:
        """The path, which is known to exist."""
        if self.path is None:
            raise InputError(f"{self.name}: give the path of a file.")
        if not self.path.exists():
            beside = [item.name for item in self.path.parent.iterdir()] if self.path.parent.is_dir() else []
            hint = f" {suggest(self.path.name, beside)}" if beside else ""
            raise InputError(f"{self.path}: no such file. Paths are relative to the project file.{hint}")
        return self.path

    @property
    def no_crs(self) -> str:
        given = f'path = "{self.file.name}"' if self.data is None else "data = ..."
        return f'{self.label}: has no CRS. State it, as in {{ {given}, crs = "EPSG:4326" }}.'

    @property
    def is_raster(self) -> bool:
        if self.is_download:
            return self.data == "ghsl"
        if self.data is not None or self.path is None:
            is_ours = maker_of(self.data) == "geodelivery" and hasattr(self.data, "transform")
            return is_ours or maker_of(self.data) in ("rasterio", "xarray")
        if rasters := geopackage_rasters(self.path):
            return self.layer in rasters if self.layer else any(rasters.values()) or not _has_features(self.path)
        return is_raster(self.path.name)

    @property
    def is_download(self) -> bool:
        return isinstance(self.data, str)

    def service(self, role: str) -> Service | None:
        return DOWNLOADS[role][self.data] if self.is_download else None


def sources(value: Any, role: str, folder: Path, origin: str) -> list[Source]:
    """The sources that a value of the `data` table stands for: none, one or several."""
    if value is None:
        return []
    if role == "area" and (box := _as_box(value.get("data") if isinstance(value, dict) else value)):
        value = (value if isinstance(value, dict) else {}) | {"data": box}
    if isinstance(value, list | tuple):
        return [source for item in value for source in sources(item, role, folder, origin)]
    if isinstance(value, dict) and role == "wind" and set(value) == {"u", "v"}:
        parts = {part: sources(value[part], role, folder, origin) for part in ("u", "v")}
        return [source.model_copy(update={"component": part}) for part in parts for source in parts[part]]
    services = DOWNLOADS.get(role, {})
    if isinstance(value, str) and value in services:
        value = {"data": value}
    elif isinstance(value, str | os.PathLike):
        value = {"path": value}
    elif isinstance(value, int | float):
        raise InputError(f"{origin}: data.{role} = {value!r}: give the path of a file, in quotes.")
    elif not isinstance(value, dict):
        value = {"data": value}
    source = Source.parse(value, origin, prefix=f"data.{role}.")
    if source.place is not None:
        if role != "area" or not source.place.strip() or source.path or source.data is not None:
            raise InputError(
                f'{origin}: data.{role}: only an area is a place, as in area = {{ place = "Oakham, England" }}.'
            )
        return [source.model_copy(update={"name": source.name or source.place})]
    if source.is_download:
        if source.data not in services:
            hint = suggest(source.data, services) if services else "Give the file as `path`."
            raise InputError(f"{origin}: data.{role}: '{source.data}' is nothing that can be downloaded. {hint}")
        allowed = {"data", "name", "credit", *{"weather": ["limit"], "population": ["weight"]}.get(role, ())}
        if role not in ("roads", "candidates") and (
            idle := [option for option in source.model_fields_set - allowed if getattr(source, option)]
        ):
            raise InputError(f"{origin}: data.{role}: '{source.data}' takes no option `{min(idle)}`. Remove it.")
        return [source.model_copy(update={"name": source.name or services[source.data].title})]
    if source.data is not None:
        return [source.model_copy(update={"name": source.name or role})]
    if source.path is None:
        raise InputError(f"{origin}: data.{role} has no 'path'. Add one.")
    return [source.model_copy(update={"path": path}) for path in _matches(source.path.expanduser(), folder)]


def _as_box(value: Any) -> tuple[float, ...]:
    """A value's numbers, if it is nothing but some."""
    is_row = isinstance(value, list | tuple) or (maker_of(value) == "numpy" and value.ndim == 1)
    return tuple(map(float, value)) if is_row and all(isinstance(part, numbers.Real) for part in value) else ()


def _matches(path: Path, folder: Path) -> list[Path]:
    """The files that a path means. A * in it stands for any letters."""
    whole = (folder / path).absolute()
    if "*" not in str(path) or whole.exists():
        return [whole]
    pattern = glob.escape(str(whole)).replace("[*]", "*")
    # GDAL and cfgrib leave side files beside those that they open.
    found = sorted(Path(name) for name in glob.glob(pattern) if not name.endswith((".aux.xml", ".idx", ".ovr")))
    return found or [whole]
