"""The cost surface: what a metre costs in each cell, as the sum of its factors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import rasterio.features
import shapely

from geodelivery.air.study_area import Area
from geodelivery.geo.warping import warp
from geodelivery.jit.compiled import kernel
from geodelivery.model.map_inputs import Cost, CostShape, Grid
from geodelivery.model.plan import grouped
from geodelivery.settings.project_sections import Settings

LEAST_COST = 0.01
"""However much a place is preferred, a metre there costs this."""

_USUAL_CELLS, _MOST_CELLS_FOR_TERRAIN = 250_000, 1_000_000
_CELLS_PER_SEGMENT = 16


class Factor(NamedTuple):
    """One part of the cost surface.

    `weight` times its values is added to the cost of a metre. They are NaN where its source has none.
    """

    name: str
    values: np.ndarray
    weight: float


@dataclass(frozen=True, eq=False)
class Factors:
    """All that makes a metre dearer or cheaper. `people` is the density, which counts with `people_weight`.

    `detail_m` is the size of cell that a search needs for the terrain.
    """

    forecasts: list[Grid]
    risk_weight: float
    people: Grid | list[CostShape] | None
    people_weight: float
    costs: list[Cost]
    detail_m: float

    @property
    def given_total(self) -> Grid | None:
        """A whole surface that the user gave, which stands in for the 1, the weather and the people."""
        return next((cost.values for cost in self.costs if cost.is_total and isinstance(cost.values, Grid)), None)

    @property
    def has_any(self) -> bool:
        return bool(self.costs or (self.forecasts and self.risk_weight) or self.people_weight)

    def cell_m(self, settings: Settings, area: Area) -> float:
        """The cell size of the cost surface.

        Unless it is set, that of a whole surface that was given, or else one that suits the area.
        """
        total = self.given_total
        own_m = total.transform.a if total and total.crs == area.crs and total.transform.a == -total.transform.e else 0
        usual_m = min(area.usual_cell_m(_USUAL_CELLS), max(self.detail_m, area.usual_cell_m(_MOST_CELLS_FOR_TERRAIN)))
        return settings.air.cell_m or own_m or float(f"{usual_m:.2g}")

    def empty_grid(self, settings: Settings, area: Area) -> Grid:
        """The cells of the surface, each with a cost of 1."""
        return area.grid(self.cell_m(settings, area), 1.0)

    def each(self, onto: Grid, *, with_idle: bool) -> Iterator[Factor]:
        """Each factor in turn, since all together may fill the memory. Those that add nothing come only `with_idle`."""
        counts = self.given_total is None
        if self.forecasts and (with_idle or (counts and self.risk_weight)):
            worst = np.fmax.reduce([_averaged(grid, onto) for grid in self.forecasts])
            yield Factor("weather", worst, counts * self.risk_weight)
        if self.people is not None and (with_idle or (counts and self.people_weight)):
            yield Factor("population", on_cells(self.people, onto), counts * self.people_weight)
        for cost in self.costs:
            if not cost.is_total:
                yield Factor(cost.name, on_cells(cost.values, onto), 1.0)

    def total(self, onto: Grid) -> np.ndarray:
        """The sum. It is NaN where a surface that was given is closed, and may lie under LEAST_COST."""
        given = self.given_total
        total = np.ones(onto.values.shape, np.float32) if given is None else given_cells(given, onto)
        for factor in self.each(onto, with_idle=False):
            total += np.float32(factor.weight) * np.nan_to_num(factor.values, copy=False)
        return total


def given_cells(total: Grid, onto: Grid) -> np.ndarray:
    """A whole surface on our cells. One is NaN if any part of it is closed, or has no value."""
    is_closed = replace(total, values=(~np.isfinite(total.values)).astype(np.float32))
    cells = _averaged(total, onto)
    return cells if _shift(total, onto) else np.where(warp(is_closed, onto, "max") == 0, cells, np.float32(np.nan))


def _shift(grid: Grid, onto: Grid) -> tuple[int, int] | None:
    """The row and column of a grid's corner among the cells of another, if the two have the same cells."""
    a, b, column, d, e, row = (~onto.transform @ grid.transform)[:6]
    is_alike = np.allclose([a, b, d, e, column, row], [1, 0, 0, 1, round(column), round(row)], rtol=0, atol=1e-6)
    return (round(row), round(column)) if is_alike and grid.crs == onto.crs else None


def _averaged(grid: Grid, onto: Grid) -> np.ndarray:
    """A cost raster's means on the cells of another grid. Infinite cells are closed areas, and no cost."""
    values = np.where(np.isinf(grid.values), np.float32(np.nan), grid.values)
    if not (shift := _shift(grid, onto)):
        return warp(replace(grid, values=values), onto, "average")
    cells = np.full(onto.values.shape, np.nan, np.float32)
    part = cells[max(0, shift[0]) :, max(0, shift[1]) :]
    values = values[max(0, -shift[0]) :, max(0, -shift[1]) :][: part.shape[0], : part.shape[1]]
    part[: values.shape[0], : values.shape[1]] = values
    return cells


def on_cells(values: Grid | list[CostShape], onto: Grid) -> np.ndarray:
    """Bare shapes add up where they overlap. Of those with a radius or a fade, the dearest and the cheapest count."""
    if isinstance(values, Grid):
        return _averaged(values, onto)
    cells = np.zeros(onto.values.shape, np.float32)
    shapes = [cost_shape for cost_shape in values if math.isfinite(cost_shape.weight) and not cost_shape.shape.is_empty]
    if bare := [(cost_shape.shape, cost_shape.weight) for cost_shape in shapes if not cost_shape.reach_m]:
        rasterio.features.rasterize(bare, out=cells, transform=onto.transform, merge_alg=rasterio.enums.MergeAlg.add)
    for sign, alike in grouped(
        (cost_shape for cost_shape in shapes if cost_shape.reach_m), lambda cost_shape: np.sign(cost_shape.weight)
    ).items():
        cells += np.float32(sign) * _strongest(alike, onto)
    return cells


def _strongest(shapes: list[CostShape], onto: Grid) -> np.ndarray:
    """The largest weight at each cell's centre, without its sign. A shape thinner than a cell still gets one."""
    cells, cell_m = np.zeros(onto.values.shape, np.float32), onto.transform.a
    areas = [(cost_shape.shape, abs(cost_shape.weight)) for cost_shape in shapes if cost_shape.shape.area]
    if areas:
        rasterio.features.rasterize(sorted(areas, key=lambda entry: entry[1]), out=cells, transform=onto.transform)
    ends, owner = _segments(np.array([cost_shape.shape for cost_shape in shapes], object), _CELLS_PER_SEGMENT * cell_m)
    rows = np.array(
        [(abs(cost_shape.weight), cost_shape.radius_m / cell_m, cost_shape.fade_m / cell_m) for cost_shape in shapes]
    )
    rows[rows[:, 1] + rows[:, 2] < math.sqrt(0.5), 1:] = math.sqrt(0.5), 0
    in_cells = np.column_stack(~onto.transform @ tuple(ends.reshape(-1, 2).T)).reshape(-1, 4)
    _spread_weights(in_cells, rows[owner], cells)
    return cells


def _segments(shapes: Any, longest_m: float) -> tuple[np.ndarray, np.ndarray]:
    """The ends of each piece of some outlines and lines, and the shape that it is of. A point is a piece too."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)
    owner, is_area = owner[inner], shapely.get_dimensions(parts) == 2
    rings, area = shapely.get_rings(parts[is_area], return_index=True)
    parts, owner = np.r_[parts[~is_area], rings], np.r_[owner[~is_area], owner[is_area][area]]
    is_long = shapely.length(parts) > 0
    parts[is_long] = shapely.segmentize(parts[is_long], longest_m)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    following = np.arange(len(xy)) + np.r_[np.diff(part) == 0, False]
    return np.hstack([xy, xy[following]]), owner[part]


@kernel
def _spread_weights(segments: np.ndarray, weights: np.ndarray, cells: np.ndarray) -> None:
    """Raise the cells around each segment to its weight, in full up to its radius and falling to 0 over its fade."""
    for at in range(len(segments)):
        x, y, weight, radius, fade = segments[at, 0], segments[at, 1], weights[at, 0], weights[at, 1], weights[at, 2]
        dx, dy, reach = segments[at, 2] - x, segments[at, 3] - y, radius + fade
        for row in range(max(0, int(y + min(dy, 0) - reach)), min(cells.shape[0], int(y + max(dy, 0) + reach) + 1)):
            left, right = max(0, int(x + min(dx, 0) - reach)), min(cells.shape[1], int(x + max(dx, 0) + reach) + 1)
            for column in range(left, right):
                across, down = column + 0.5 - x, row + 0.5 - y
                share = min(max((across * dx + down * dy) / max(dx * dx + dy * dy, 1e-12), 0.0), 1.0)
                away = math.sqrt((across - share * dx) ** 2 + (down - share * dy) ** 2)
                if away <= reach:
                    cells[row, column] = max(cells[row, column], weight * min((reach - away) / fade if fade else 1, 1))
