"""The soft costs of a sky as one grid, and the areas that they close."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from geodelivery.air.closed.weather_and_terrain_closures import ClosedArea, closed_by_cost, closed_by_surface
from geodelivery.air.cost_factors import LEAST_COST, Factors, given_cells
from geodelivery.air.study_area import Area, burn
from geodelivery.errors import WARNING, some
from geodelivery.model.map_inputs import Grid
from geodelivery.settings.project_sections import Settings

_RIM_M = 1.0


class CostSurface:
    """The cost of a metre over the study area.

    `closed` has what the costs themselves close, beyond the `others`. The grid is made when it is first needed.
    """

    def __init__(
        self, factors: Factors, settings: Settings, area: Area, others: list[ClosedArea], notes: list[str]
    ) -> None:
        self.factors, self.settings, self.area = factors, settings, area
        self._lasting = [
            closed_area
            for closed_area in others
            if closed_area.has_every_level and closed_area.span.covers(0, settings.period_s)
        ]
        self.closed: list[ClosedArea] = []
        if factors.costs:
            self._close(factors.empty_grid(settings, area), notes)
        notes += self._notes()

    def _close(self, cells: Grid, notes: list[str]) -> None:
        """Close the cells that the costs rule out.

        Costs close whole cells. So the surface shows all that they close, and closes the same when given back.
        """
        is_known = self._out_of_the_air(cells)
        for cost in self.factors.costs:
            is_closed = closed_by_cost(cost, self.settings.air.zone_buffer_m, self.area, cells, notes)
            if not (shape := self.area.outline(cells, is_closed)).is_empty:
                self.closed.append(ClosedArea("restricted", f"the closed cells of {cost.label}", shape))
                is_known |= is_closed
        self._is_closed = is_known
        if total := self.factors.given_total:
            is_blank = np.isnan(given_cells(total, cells)) & ~is_known
            self.closed += closed_by_surface(total.label, cells, is_blank, self.area, notes)

    def _out_of_the_air(self, cells: Grid) -> np.ndarray:
        """The cells that lie wholly beyond the area, or within what zones, weather and terrain close all day."""
        open_air = shapely.box(*self.area.bounds).difference(
            shapely.union_all([closed_area.shape for closed_area in self._lasting])
        )
        return ~burn([open_air.buffer(_RIM_M, join_style="bevel")], cells)

    @cached_property
    def _made(self) -> tuple[Grid, np.ndarray, float]:
        """The grid, its closed cells, and the share of it that was raised to the least cost."""
        cells = self.factors.empty_grid(self.settings, self.area)
        is_closed = self._is_closed if self.factors.costs else self._out_of_the_air(cells)
        if not self.factors.has_any:
            return cells, is_closed, 0.0
        total = self.factors.total(cells)
        is_closed |= np.isnan(total)
        raised = np.count_nonzero(total < LEAST_COST) / total.size
        np.maximum(total, np.float32(LEAST_COST), out=total)
        # So nothing depends on what a cell that is never crossed would cost. A saved surface lacks that.
        total[is_closed] = 1.0 if is_closed.all() else total.min(initial=np.inf, where=~is_closed)
        return replace(cells, values=total), is_closed, raised

    @property
    def grid(self) -> Grid:
        """What a metre costs in each cell."""
        return self._made[0]

    def as_shown(self) -> Grid:
        """The grid with no value in closed cells. Given back as a whole surface, it leads to the same paths."""
        grid, is_closed, _ = self._made
        return replace(grid, values=np.where(is_closed, np.float32(np.nan), grid.values))

    def _looks_like_a_total(self, cost: Any) -> bool:
        """Whether a raster seems to be a whole surface.

        A GIS that saves a surface again may drop the tag by which it is known.
        """
        cell_m = self.factors.cell_m(self.settings, self.area)
        is_on_our_cells = cost.crs == self.area.crs and cost.transform.a == cell_m and not cost.transform.c % cell_m
        return is_on_our_cells and np.fmin.reduce(cost.values, axis=None) > 0

    def _notes(self) -> list[str]:
        factors, notes = self.factors, []
        if total := factors.given_total:
            held = ["weather.risk_weight"] * bool(factors.forecasts and factors.risk_weight)
            held += ["the weight of data.population"] * bool(factors.people_weight)
            rest = f", so {' and '.join(held)} adds nothing more" if held else ""
            notes.append(
                f"{total.label} is taken as the whole cost surface{rest}. To add it instead, set total = false."
            )
        grids = [cost for cost in factors.costs if isinstance(cost.values, Grid) and not cost.is_total]
        for cost in (cost_grid for cost_grid in grids if self._looks_like_a_total(cost_grid.values)):
            notes.append(
                f"{WARNING}{cost.label} has the very cells of a cost surface, and is added to the other costs. "
                "If it is an edited surface, set total = true beside its path."
            )
        shapes = {cost.label: cost.values for cost in factors.costs if isinstance(cost.values, list)}
        cell_m = factors.cell_m(self.settings, self.area)
        if thin := [
            name for name, values in shapes.items() if any(0 < cost_shape.reach_m < cell_m / 2 for cost_shape in values)
        ]:
            notes.append(
                f"The buffers of {some(thin)} are narrower than the cells of {cell_m:g} m, and are drawn wider. "
                "For their true width, lower air.cell_m."
            )
        for name, values in shapes.items():
            bare = (
                cost_shape.shape.area
                for cost_shape in values
                if math.isfinite(cost_shape.weight) and not cost_shape.reach_m
            )
            if count := sum(0 < area_m2 < cell_m**2 for area_m2 in bare):
                notes.append(
                    f"{name}: {count:,} of its polygons are smaller than the cells of {cell_m:g} m, and count only "
                    "where they hold a cell's centre. Lower air.cell_m, or give them a radius_m."
                )
        if any(cost.is_preferred for cost in factors.costs) and (share := self._made[2]):
            notes.append(
                f"Negative weights leave a metre no cost in {max(share, 0.001):.1%} of the study area. "
                f"It costs {LEAST_COST:g} there."
            )
        return notes
