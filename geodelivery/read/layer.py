"""Rows from any source, whose faults can be named by row."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geodelivery.model.errors import InputError, raise_faults, some, suggest
from geodelivery.model.units import spellings
from geodelivery.read import values
from geodelivery.read.crs import WGS84, parse_crs
from geodelivery.read.source import Source

ALIASES = {
    "lon": ("lon", "longitude", "lng", "long"),
    "lat": ("lat", "latitude"),
    "x": ("x", "easting"),
    "y": ("y", "northing"),
    "speed_sd_kmh": ("speed_sd_kmh", "speed_sd_k"),  # As a Shapefile cuts it short.
    "ordered": ("ordered", "ordered_s", "order_time", "ordered_at"),
    "wkt": ("wkt", "geometry", "geom"),
}


@dataclass
class Layer:
    """Rows with named columns. Faults gather in `faults`, so that all of a file's are reported together."""

    source: Source
    frame: pd.DataFrame
    row_word: str = "row"
    decimal_comma: bool = False
    faults: list[str] = field(default_factory=list)
    taken: set[str] = field(default_factory=set)

    @property
    def label(self) -> str:
        return self.source.label

    def where(self, position: int | np.integer) -> str:
        return f"{self.label}, {self.row_word} {self.frame.index[position]}"

    def column(self, name: str) -> str | None:
        """The header that stands for one of our column names, if any."""
        mapped = self.source.columns.get(name)
        if mapped is not None and mapped in self.frame.columns:
            return mapped
        for wanted in (values.key(mapped),) if mapped else ALIASES.get(name, (name,)):
            found = [own for own in self.frame.columns if values.key(own).replace("_", "") == wanted.replace("_", "")]
            if len(found) > 1 and found.count(wanted) != 1:
                raise InputError(f"{self.label}: the columns {some(found)} all mean '{name}'. Keep one.")
            if found:
                return wanted if wanted in found else found[0]
        if mapped:
            raise InputError(f"{self.label}: has no column '{mapped}'. {suggest(mapped, map(str, self.frame.columns))}")
        return None

    def require(self, *names: str) -> None:
        for name in names:
            if self.column(name) is None:
                self.faults.append(
                    f"{self.label}: has no column '{name}', only {some(self.frame.columns, 12)}. "
                    f'Add it, or name yours with columns = {{ {name} = "..." }}.'
                )
        raise_faults(self.faults)

    def cells(self, name: str) -> list[Any]:
        own = self.column(name)
        if own is None:
            return [None] * len(self.frame)
        self.taken.add(own)
        return self.frame[own].tolist()

    def parse(self, name: str, parser: Callable[[Any], Any], default: Any = None) -> list[Any]:
        """A column's values, with `default` for empty cells and for those that are noted as faults."""
        parsed = []
        for position, cell in enumerate(self.cells(name)):
            try:
                empty = values.is_blank(cell) if parser is values.text else values.says_nothing(cell)
                parsed.append(default if empty else parser(cell))
            except ValueError as error:
                self.faults.append(f"{self.where(position)}: {self.column(name)} is '{cell}': {error}.")
                parsed.append(default)
        return parsed

    def number_parser(self, name: str) -> Callable[[Any], float]:
        return values.number_parser(self.cells(name), self.decimal_comma)

    def numbers(self, name: str, default: Any = None, *, least: float = -np.inf) -> list[Any]:
        number = self.number_parser(name)

        def bounded(cell: Any) -> float:
            if (value := number(cell)) < least:
                raise ValueError(f"it must be at least {least:g}")
            return value

        return self.parse(name, bounded, default)

    def measures(self, name: str) -> list[Any]:
        """A column of sizes in the unit that its name states, or in another: weight_lb stands in for weight_kg."""
        found = {other: factor for other, factor in spellings(name).items() if self.column(other)}
        other, factor = next(iter(found.items()), (name, 1.0))
        return [value and value * factor for value in self.numbers(other, least=0)]

    def lines(self, project_crs: str | None) -> gpd.GeoSeries:
        shapes = self.geometry(project_crs)
        for position in np.flatnonzero(~shapes.geom_type.isin(["LineString", "MultiLineString"]) & shapes.notna()):
            self.faults.append(f"{self.where(position)}: is a {shapes.geom_type[position]}. Give a layer of lines.")
        return shapes

    def geometry(self, project_crs: str | None) -> gpd.GeoSeries:
        """Flat shapes with their CRS, by position. A row without a usable one is noted as a fault and holds None."""
        crs: Any = self.source.crs or project_crs
        known = len(self.faults)
        if isinstance(self.frame, gpd.GeoDataFrame):
            self.taken.add(self.frame.geometry.name)
            shapes, crs = self.frame.geometry.to_numpy(), self.frame.crs or crs
        elif self.column("lon") and self.column("lat"):
            shapes, crs = self._points("lon", "lat"), WGS84
        elif self.column("wkt"):
            shapes = np.array(self.parse("wkt", _from_wkt), dtype=object)
        elif self.column("x") and self.column("y"):
            shapes = self._points("x", "y")
        else:
            raise InputError(
                f"{self.label}: has no position, only the columns {some(self.frame.columns, 12)}. "
                "Add lon and lat, or x and y, or wkt."
            )
        if crs is None:
            raise InputError(
                f"{self.label}: has no CRS. Save the layer with one, or state it in the project file, "
                'as in crs = "EPSG:27700" (longitude and latitude are "EPSG:4326").'
            )
        series = gpd.GeoSeries(shapely.force_2d(shapes), crs=parse_crs(crs, self.label))
        for position in np.flatnonzero(series.isna() | series.is_empty):
            if not any(fault.startswith(self.where(position) + ":") for fault in self.faults[known:]):
                self.faults.append(f"{self.where(position)}: has no position. Give it one, or delete it.")
        self._check_degrees(series)
        return series

    def _points(self, x_name: str, y_name: str) -> np.ndarray:
        x, y = (np.array(self.numbers(name, np.nan), dtype=float) for name in (x_name, y_name))
        return np.where(np.isnan(x + y), np.array(None), shapely.points(np.nan_to_num(x), np.nan_to_num(y)))

    def _check_degrees(self, series: gpd.GeoSeries) -> None:
        if not series.crs.is_geographic:
            return
        bounds = shapely.bounds(series.to_numpy())
        x, y = np.abs(bounds[:, ::2]).max(axis=1), np.abs(bounds[:, 1::2]).max(axis=1)
        for position in np.flatnonzero((x > 360) | (y > 90)):
            swapped = x[position] <= 90 and y[position] <= 180
            remedy = "Longitude and latitude look swapped: swap them" if swapped else "Give the true CRS with `crs`"
            lon, lat = bounds[position, :2]
            self.faults.append(f"{self.where(position)}: longitude {lon}, latitude {lat} is not on Earth. {remedy}.")

    def leftovers(self) -> pd.DataFrame:
        """The columns that nothing has read, by position."""
        rest = pd.DataFrame(self.frame.loc[:, [name not in self.taken for name in self.frame.columns]])
        return rest.reset_index(drop=True)


def _from_wkt(cell: Any) -> Any:
    shape = cell if isinstance(cell, shapely.Geometry) else shapely.from_wkt(str(cell), on_invalid="ignore")
    if shape is None:
        raise ValueError("write well-known text, such as POINT (1 2)")
    return shape
