"""Rows from any source, whose faults can be named by row."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geodelivery.errors import WARNING, InputError, raise_faults, some, suggest
from geodelivery.geo.transforms import WGS84, reproject
from geodelivery.model.plan import grouped
from geodelivery.read.crs import note_if_inexact, note_if_overruled, parse_crs
from geodelivery.read.input_source import Source
from geodelivery.read.tables import headers, values

_WITH_UNIT = re.compile(r"(.*?\d)\s*([a-z][a-z/. ]*[3³]?)")


@dataclass
class Layer:
    """Rows with named columns. Faults gather in `faults`, so that all of a file's are reported together.

    `known` are our columns for this kind of table. `taken` are the headers that were read under our own names.
    `guessed` has those that stand in for one of ours, by the `usual` names.
    """

    source: Source
    frame: pd.DataFrame
    row_word: str = "row"
    decimal_comma: bool = False
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    taken: set[str] = field(default_factory=set)
    guessed: dict[str, str] = field(default_factory=dict)
    usual: dict[str, headers.Usual] = field(default_factory=headers.USUAL.copy)
    known: tuple[str, ...] = ()
    _read: set[str] = field(default_factory=set)
    _found: dict[str, tuple[str | None, float]] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return self.source.label

    def where(self, position: int | np.integer) -> str:
        return f"{self.label}, {self.row_word} {self.frame.index[position]}"

    def note(self, text: str) -> None:
        self.notes.append(f"{self.label}: {text}")

    @property
    def guesses(self) -> str:
        readings = ", ".join(f"'{header}' is read as {name}" for name, header in self.guessed.items())
        return f'{self.label}: {readings}. To leave one unread, add columns = {{ {next(iter(self.guessed))} = "" }}.'

    def warn_of_blanks(self, name: str, then: str) -> None:
        """Warn of the empty cells of a column in which one is likelier to be forgotten than meant."""
        rows = [row for row, cell in zip(self.frame.index, self.cells(name)) if values.says_nothing(cell)]
        if rows and self.column(name):
            blank = f"{self.row_word} {some(rows)}"
            self.notes.append(f"{WARNING}{self.label}: '{self.column(name)}' is empty in {blank}. Those {then}.")

    def note_guesses(self) -> None:
        if self.guessed:
            self.notes.append(self.guesses)

    def raise_faults(self) -> None:
        raise_faults(self.explained_faults())

    def explained_faults(self, others: Iterable[str] = ()) -> list[str]:
        """The faults after some `others`. If one lies in a column that was guessed, they say how to undo that."""
        faults = [*others, *self.faults]
        if any(f" {header} is '" in fault for header in self.guessed.values() for fault in self.faults):
            faults.append(self.guesses)
        return faults

    def column(self, name: str) -> str | None:
        """The header that stands for one of our column names, if any."""
        if name not in self._found:
            self._found[name] = self._mapped(name) or self._named(name) or self._usual(name) or (None, 1.0)
        return self._found[name][0]

    def factor(self, name: str) -> float:
        """The factor from the unit that a column's header states to ours."""
        return self._found[name][1] if self.column(name) else 1.0

    def headers_like(self, wanted: str) -> list[str]:
        return self._by_key.get(headers.squeezed(wanted), [])

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        return grouped(self.frame.columns, headers.squeezed)

    @cached_property
    def _ignored(self) -> set[str]:
        return {header for name in self.source.ignore for header in self.headers_like(name)}

    def is_ignored(self, header: str) -> bool:
        """Whether the user has said that a column is not to be read."""
        unwanted = (name for name, mapped in self.source.columns.items() if not mapped)
        spellings = (other for name in unwanted for other in (name, *self._likely_names(name)))
        return header in self._ignored or headers.squeezed(header) in map(headers.squeezed, spellings)

    def _likely_names(self, name: str) -> list[str]:
        return [*headers.own_names(name), *(key for key, _, _ in headers.usual_names(name, self.usual))]

    def _one_header(self, wanted: str, name: str) -> str | None:
        found = [header for header in self.headers_like(wanted) if header not in self._ignored]
        if len(found) > 1 and found.count(wanted) != 1:
            raise InputError(f"{self.label}: the columns {some(found)} all mean '{name}'. Keep one.")
        return wanted if wanted in found else next(iter(found), None)

    def _mapped(self, name: str) -> tuple[str | None, float] | None:
        """The user's own choice. An empty one means that there is no such column."""
        for spelling, factor in headers.own_names(name).items():
            if (mapped := self.source.columns.get(spelling)) is None:
                continue
            if not mapped:
                return None, 1.0
            if (header := self._one_header(mapped, name)) is None:
                hint = suggest(mapped, map(str, self.frame.columns))
                raise InputError(f"{self.label}: has no column '{mapped}'. {hint}")
            if (stated := headers.stated_factor(header, name)) not in (None, factor):
                self.note(f"'{header}' is read in the unit that it states, and converted for {name}.")
            return header, stated or factor
        return None

    def _named(self, name: str) -> tuple[str, float] | None:
        found = ((self._one_header(spelling, name), factor) for spelling, factor in headers.own_names(name).items())
        return next(((header, factor) for header, factor in found if header), None)

    def _usual(self, name: str) -> tuple[str, float] | None:
        free = self.free_headers()
        for key, spelling, factor in headers.usual_names(name, self.usual):
            if key in free and headers.fits(name, spelling, self.frame[free[key]], self.usual):
                return self.guess(name, free[key], factor)
        for header in free.values():
            if cut := headers.factor_if_cut(header, name, self.known):
                return self.guess(name, header, cut)
            reworded = headers.factor_if_reworded(header, name, self.usual)
            if reworded and headers.fits(name, name, self.frame[header], self.usual):
                return self.guess(name, header, reworded)
        return None

    def free_headers(self) -> dict[str, str]:
        """The headers that a guess may take, by their squeezed form."""
        spoken_for = (*self.source.columns.values(), *self.source.ignore, *self.guessed.values(), *self.taken)
        barred = set(map(headers.squeezed, spoken_for))
        return {key: found[0] for key, found in self._by_key.items() if len(found) == 1 and key not in barred}

    def guess(self, name: str, header: str, factor: float = 1.0) -> tuple[str, float]:
        """Take a header for one of our columns."""
        self.guessed[name] = header
        self._found[name] = header, factor
        return header, factor

    def require(self, *names: str) -> None:
        for name in names:
            if self.column(name) is None:
                self.faults.append(
                    f"{self.label}: has no column '{name}', only {some(self.frame.columns, 12)}. "
                    f'Add it, or name yours with columns = {{ {name} = "..." }}.'
                )
        raise_faults(self.faults)

    def cells(self, name: str) -> list[Any]:
        header = self.column(name)
        if header is None:
            return [None] * len(self.frame)
        self._read.add(header)
        if name not in self.guessed:
            self.taken.add(header)
        return self.frame[header].tolist()

    def cells_under(self, header: str) -> list[Any]:
        """The cells of a column that stands for none of ours."""
        self._read.add(header)
        return self.frame[header].tolist()

    def pass_through(self, name: str) -> None:
        """Keep a column that was read among the user's own, too."""
        self.taken.discard(self.column(name) or "")

    def unread(self) -> list[Any]:
        """The headers whose cells nothing has asked for."""
        return [header for header in self.frame.columns if header not in self._read]

    def ids(self) -> list[str]:
        ids = self.parse("id", values.text)
        first: dict[str, int] = {}
        for position, name in enumerate(ids):
            if name is None:
                self.faults.append(f"{self.where(position)}: has no id. Give it one.")
            elif first.setdefault(name, position) != position:
                earlier = f"{self.row_word} {self.frame.index[first[name]]}"
                self.faults.append(f"{self.where(position)}: the id '{name}' is also in {earlier}. Make ids unique.")
        return ids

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

    def numbers(self, name: str, default: Any = None, *, least: float = -np.inf, most: float = np.inf) -> list[Any]:
        """A column in the unit that our name states. Its header, or a cell such as '500 g', may state another."""
        factor, units = self.factor(name), headers.units_of(name)
        plain = values.plain_numbers(self.cells(name), self.decimal_comma) * factor
        if len(plain) and not ((plain < least) | (plain > most)).any():
            return [default if math.isnan(value) else value for value in plain.tolist()]

        def split(cell: Any) -> tuple[Any, float]:
            if not (units and isinstance(cell, str)):
                return cell, factor
            found = _WITH_UNIT.fullmatch(cell.strip().lower())
            if found and (unit := headers.squeezed(found[2])) in units:
                return found[1], units[unit]
            return cell, factor

        number = values.number_parser([split(cell)[0] for cell in self.cells(name)], self.decimal_comma)

        def measure(cell: Any) -> float:
            value = values.duration_s(cell) if name.endswith("_s") else None
            if value is None:
                digits, own_factor = split(cell)
                value = number(digits) * own_factor
            if value < least:
                raise ValueError(f"it must be at least {least:g}")
            if value > most:
                raise ValueError(f"the limit for {name} is {most:,.10g}")
            return value

        return self.parse(name, measure, default)

    def counts(self, name: str, default: int | None, most: int) -> list[Any]:
        counts = self.numbers(name, default, least=0, most=most)
        for position, count in enumerate(counts):
            if count is not None and count % 1:
                self.faults.append(f"{self.where(position)}: {self.column(name)} is '{count}': write a whole number.")
        return [None if count is None else int(count) for count in counts]

    def lines(self, project_crs: str | None, *, with_heights: bool = False) -> gpd.GeoSeries:
        shapes = self.geometry(project_crs, with_heights=with_heights)
        for position in np.flatnonzero(~shapes.geom_type.isin(["LineString", "MultiLineString"]) & shapes.notna()):
            self.faults.append(f"{self.where(position)}: is a {shapes.geom_type[position]}. Give a layer of lines.")
        return shapes

    @property
    def has_positions(self) -> bool:
        """Whether any row has something in a column of shapes or coordinates."""
        if isinstance(self.frame, gpd.GeoDataFrame):
            has_shapes = self.frame.active_geometry_name is not None
            return has_shapes and not (self.frame.geometry.isna() | self.frame.geometry.is_empty).all()
        headers = [self.column(name) for name in ("lon", "lat", "wkt", "x", "y")]
        return any(not values.says_nothing(cell) for header in filter(None, headers) for cell in self.frame[header])

    def geometry(self, project_crs: str | None, *, with_heights: bool = False, may_lack: bool = False) -> gpd.GeoSeries:
        """Shapes with their CRS, by position. A row without a usable one holds None, and is a fault unless it may."""
        crs: Any = self.source.crs or project_crs
        known = len(self.faults)
        if isinstance(self.frame, gpd.GeoDataFrame):
            geometry = self.frame.geometry
            self.taken.add(geometry.name)
            self._read.add(geometry.name)
            shapes, crs = geometry.to_numpy(), geometry.crs or crs
        elif self.column("lon") and self.column("lat"):
            shapes, crs = self._points("lon", "lat"), WGS84
        elif self.column("wkt"):
            shapes = np.array(self.parse("wkt", _from_wkt), dtype=object)
        elif self.column("x") and self.column("y"):
            shapes = self._points("x", "y")
        else:
            raise InputError(
                f"{self.label}: has no position, only the columns {some(self.frame.columns, 12)}. "
                "Add lon and lat, or x and y, or wkt. Orders and sites may have an address instead."
            )
        if crs is None:
            raise InputError(
                f"{self.label}: has no CRS. Save the layer with one, or state it in the project file, "
                'as in crs = "EPSG:27700" (longitude and latitude are "EPSG:4326").'
            )
        series = gpd.GeoSeries(shapes if with_heights else shapely.force_2d(shapes), crs=parse_crs(crs, self.label))
        note_if_overruled(self.source, series.crs, self.notes)
        for position in np.flatnonzero(shapely.is_missing(shapes) | shapely.is_empty(shapes)):
            if may_lack:
                series.iloc[position] = None
            elif not any(fault.startswith(self.where(position) + ":") for fault in self.faults[known:]):
                self.faults.append(f"{self.where(position)}: has no position. Give it one, or delete it.")
        self._check_degrees(series)
        return series

    def placed(self, shapes: gpd.GeoSeries, crs: CRS) -> np.ndarray:
        """This layer's shapes in the working CRS, flat."""
        flat = shapely.force_2d(shapes.to_numpy())
        try:
            moved = reproject(flat, shapes.crs, crs)
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None
        if len(flat):
            note_if_inexact(shapes.crs, crs, shapely.get_coordinates(flat[0])[0], self.label, self.notes)
        return moved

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
        rest = pd.DataFrame(self.frame).loc[:, [name not in self.taken for name in self.frame.columns]]
        return rest.reset_index(drop=True)


def _from_wkt(cell: Any) -> Any:
    shape = (
        cell
        if isinstance(cell, shapely.Geometry)
        else shapely.from_wkt(" ".join(values.text(cell).split()), on_invalid="ignore")
    )
    if shape is None:
        raise ValueError("write well-known text, such as POINT (1 2)")
    return shape
