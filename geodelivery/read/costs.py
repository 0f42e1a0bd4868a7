"""The user's own costs of flying over a place."""

import math
import re
from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from geodelivery.errors import WARNING, InputError, some
from geodelivery.geo.transforms import reaches_into
from geodelivery.model.layers.layers_by_result import RASTERS
from geodelivery.model.map_inputs import Bounds, Cost, CostShape, Grid
from geodelivery.read.airspace.shapes_and_heights import repair
from geodelivery.read.input_source import Source, geopackage_rasters
from geodelivery.read.rasters.band_record import Band
from geodelivery.read.rasters.crop_to_area import read_grid
from geodelivery.read.rasters.terrain import only_band
from geodelivery.read.tables import values
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.read.tables.unread_columns import OF_COSTS, note_unread
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.size_limits import MAX_CELLS, MAX_DISTANCE_M

_WALL = 1e29
"""Stands for infinity while cells are read, which takes anything larger for a mark of no value."""
_TAKEN = re.compile(
    r"(summary|no_fly|study_area|sites|deliveries|layers|rasters|plot|explore|to_\w+|layer_styles)"
    r"|(gpkg|rtree|sqlite)(_.*)?|\d.*|"
)
"""Names that a factor's raster cannot have, in a result or in its GeoPackage."""
_MOST_CLASSES_NAMED = 50
_OF_EXPOSURE = ("burden", "overflights", "noise_db")
"""These rasters end where the flights do, and nothing is missing beyond."""


def read_costs(sources: list[Source], settings: Settings, crs: CRS, bounds: Bounds, notes: list[str]) -> list[Cost]:
    costs: list[Cost] = []
    for source in sources:
        name = _name(source, {cost.name for cost in costs})
        if source.is_raster:
            costs.append(_cells(name, source, crs, bounds, notes))
        else:
            costs.append(Cost(name, source.label, _shapes(source, settings, crs, bounds, notes)))
    if len(totals := [cost.label for cost in costs if cost.is_total]) > 1:
        raise InputError(f"{some(totals)}: each is a whole cost surface. Keep one, or set total = false on the others.")
    return costs


def _name(source: Source, used: set[str]) -> str:
    """The name of a cost's raster in a result: the source's own name, or else its layer's or its file's."""
    given_name = source.name or source.layer or source.file.name.partition(".")[0]
    name = re.sub(r"\W+", "_", given_name.casefold()).strip("_")
    if name == "cost":
        name = f"cost_{len(used) + 1}"
    elif _TAKEN.fullmatch(name) or any(name in names for names in RASTERS.values()):
        name = f"cost_{name or len(used) + 1}"
    while name in used:
        name += "_2"
    return name


def _as_number(cost: float | str) -> float:
    return math.inf if cost == "closed" else float(cost)


def _shapes(source: Source, settings: Settings, crs: CRS, bounds: Bounds, notes: list[str]) -> list[CostShape]:
    layer = read_layer(source, ROLES["cost"].columns, notes)
    shapes, weights = layer.geometry(settings.crs), layer.numbers("weight", 1.0)
    radii_m = layer.numbers("radius_m", source.radius_m, least=0, most=MAX_DISTANCE_M)
    classes = _classes_of_rows(layer) if source.classes else [1.0] * len(weights)
    layer.raise_faults()
    is_area = shapely.get_dimensions(shapes.to_numpy()) == 2
    if (np.array(radii_m)[is_area] != source.radius_m).any():
        layer.note("its column radius_m counts for points and lines. To widen polygons, set radius_m beside its path.")
    radii_m = np.where(is_area, source.radius_m, radii_m).tolist()
    note_unread(layer, OF_COSTS)
    reach_m = max(radii_m, default=0) + source.fade_m
    wider = (bounds[0] - reach_m, bounds[1] - reach_m, bounds[2] + reach_m, bounds[3] + reach_m)
    near = np.flatnonzero(reaches_into(shapes.to_numpy(), shapes.crs, wider, crs))
    if not len(near):
        layer.note("has no feature in the study area, and adds no cost. Check its CRS and area.")
    found = []
    for at, shape in zip(near, layer.placed(shapes.iloc[near], crs)):
        weight = math.inf if math.isinf(classes[at]) else classes[at] * weights[at] * source.weight
        found.append(CostShape(repair(shape), weight, radii_m[at], source.fade_m))
    if any(not cost_shape.shape.area and not cost_shape.reach_m for cost_shape in found):
        layer.note("its points and lines cost only in the cells that they lie in. Set radius_m or fade_m for a width.")
    if any(
        math.isinf(cost_shape.weight) and not cost_shape.radius_m and (cost_shape.fade_m or not cost_shape.shape.area)
        for cost_shape in found
    ):
        notes.append(
            f"{WARNING}{layer.label}: its closed features close only the cells that they touch, and do not fade. "
            "To keep drones farther off, set radius_m."
        )
    return found


def _classes_of_rows(layer: Layer) -> list[float]:
    layer.require("class")
    costs: dict[str, float] = {}
    for name, cost in layer.source.classes.items():
        if costs.setdefault(name.strip().casefold(), _as_number(cost)) != _as_number(cost):
            raise InputError(
                f"{layer.label}: `classes` has '{name}' twice, since letter case does not count. Keep one."
            )
    names = [name.casefold() for name in layer.parse("class", values.text, "")]
    _note_classes(layer.label, set(names) - {""}, set(costs), layer.notes)
    return [costs.get(name, 0.0) for name in names]


def _note_classes(label: str, found: set[str], listed: set[str], notes: list[str]) -> None:
    if unlisted := found - listed:
        notes.append(f"{label}: `classes` gives no cost to {some(sorted(unlisted), 8)}, so that adds none.")
    if absent := listed - found:
        notes.append(f"{label}: the class {some(sorted(absent), 8)} does not occur, and has no effect.")


class _Pricing:
    """Turns a raster's values into costs as they are read, before any are merged."""

    def __init__(self, source: Source, band: Band) -> None:
        self.source, self.band = source, band
        self.is_total = band.made_as == "cost" if source.total is None else source.total
        # Where a whole surface has no value, it is closed anyhow, and its buffers are in it already.
        missing = None if self.is_total and source.missing == "closed" else source.missing
        missing = 0.0 if missing is None and band.made_as in _OF_EXPOSURE else missing
        self.missing = math.nan if missing is None else self._weighted(_as_number(missing))
        self.found: set[float] = set()
        try:
            self.classes = {np.float32(name).item(): _as_number(cost) for name, cost in source.classes.items()}
        except ValueError:
            raise InputError(
                f"{source.label}: the classes of a raster are numbers, as in classes = {{ 50 = 3 }}, "
                f"and these are {some(source.classes)}."
            ) from None

    def _weighted(self, cost: float) -> float:
        return _WALL if math.isinf(cost) else cost * self.source.weight

    def cells(self, rows: slice, columns: slice) -> np.ndarray:
        cells = self.band.cells(rows, columns)
        if self.classes:
            self.found.update(np.unique(cells[np.isfinite(cells)])[:_MOST_CLASSES_NAMED].tolist())
            costs = np.where(np.isnan(cells), cells, np.where(cells > _WALL, np.float32(_WALL), np.float32(0)))
            for value, cost in self.classes.items():
                if (is_of_it := cells == value).any():
                    costs[is_of_it] = self._weighted(cost)
                    self.found.add(value)
            return costs
        cells = np.where(cells < -_WALL, np.nan, cells)
        self._refuse_low(cells)
        return np.where(cells > _WALL, np.float32(_WALL), np.minimum(cells, _WALL) * np.float32(self.source.weight))

    def _refuse_low(self, cells: np.ndarray) -> None:
        label = self.source.label
        if self.is_total and (cells <= 0).any():
            raise InputError(
                f"{label}: holds {np.nanmin(cells):g}, but in a whole cost surface a metre always costs something. "
                "Raise those cells. Or set total = false, to add it to the other costs."
            )
        if not self.band.made_as and (cells < 0).any():
            raise InputError(
                f"{label}: holds {np.nanmin(cells):g}, but a raster's cost cannot be negative. Mark it as nodata. "
                "To prefer a place, give it a positive value, and the raster a negative weight."
            )

    def pooled(self, blocks: np.ndarray, axis: tuple[int, ...]) -> np.ndarray:
        blocks = np.where(np.isnan(blocks), np.float32(self.missing), blocks)
        return np.where((blocks > _WALL / 2).any(axis), _WALL, blocks.mean(axis))


def _cells(name: str, source: Source, crs: CRS, bounds: Bounds, notes: list[str]) -> Cost:
    """A cost from a raster.

    The grid is infinite where it closes the air, and NaN where it has no value and nothing says what holds there.
    """
    if isinstance(source.missing, float) and source.missing < 0:
        raise InputError(f"{source.label}: missing = {source.missing:g}. A raster's cost cannot be negative.")
    if not source.layer and source.path:
        rasters = geopackage_rasters(source.path)
        source = source.model_copy(update={"layer": next(filter(rasters.get, ("cost", *_OF_EXPOSURE)), None)})
    with only_band(source, notes) as band:
        pricing = _Pricing(source, band)
        most_cells = 2 * MAX_CELLS if pricing.is_total else None
        grid = read_grid(replace(band, cells=pricing.cells), crs, bounds, pricing.pooled, most_cells)
    if pricing.is_total and source.weight <= 0:
        raise InputError(f"{source.label}: weight = {source.weight:g}, but a whole cost surface must stay above 0.")
    if source.classes:
        found, listed = ({f"{value:g}" for value in values} for values in (pricing.found, pricing.classes))
        _note_classes(source.label, found, listed, notes)
    cells = np.where(np.isnan(grid.values), np.float32(pricing.missing), grid.values)
    cells[cells > _WALL / 2] = np.inf
    return Cost(name, source.label, Grid(grid.label, cells, grid.transform, grid.crs), pricing.is_total)
