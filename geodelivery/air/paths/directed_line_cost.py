"""What a line costs to fly in one direction: its length or its time, weighted by the cost surface."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.air.cost_along_line import Surface, length_of, line_cost
from geodelivery.air.paths.flight_time import (
    FLAT,
    Field,
    Relief,
    as_field,
    between_cells,
    interpolated,
    on_the_ground,
    seconds_for,
)
from geodelivery.jit.compiled import inlined, kernel, unsigned

_CALM = as_field(None)
_STRIDES_AT_ONCE = 3
"""A search reads the ground less often than the timing of a flight does, which is still thrice in each cell."""


class Medium(NamedTuple):
    """What a drone flies through, which sets the cost of each line.

    With a `speed_ms` of 0, costs are in metres. Otherwise they are in seconds, through one wind and over the ground.

    Each metre that the ground rises under a line takes `rise_s`, and each that it falls `fall_s`.
    """

    surface: Surface
    wind: Field = _CALM
    ground: Relief = FLAT
    speed_ms: float = 0.0
    rise_s: float = 0.0
    fall_s: float = 0.0

    def mirrored(self) -> "Medium":
        """The medium in which each line costs what its way back does in this one."""
        wind = self.wind._replace(values=-self.wind.values)
        return self._replace(wind=wind, rise_s=self.fall_s, fall_s=self.rise_s)


@inlined
def wind_at(wind: Field, x: float, y: float) -> tuple[float, float]:
    if not len(wind.values):
        return 0.0, 0.0
    return between_cells(wind, 0, x, y)


@inlined
def _level_cost(medium: Medium, x0: float, y0: float, x1: float, y1: float) -> float:
    length_m = length_of(x1 - x0, y1 - y0)
    strides = max(1, math.ceil(length_m / medium.wind.cell_m))
    dx, dy, total = (x1 - x0) / strides, (y1 - y0) / strides, 0.0
    for stride in range(strides if length_m else 0):
        x, y = x0 + stride * dx, y0 + stride * dy
        u, v = wind_at(medium.wind, x + dx / 2, y + dy / 2)
        total += line_cost(medium.surface, x, y, x + dx, y + dy) * seconds_for(dx, dy, u, v, medium.speed_ms)
    return total * strides / length_m if length_m else 0.0


@inlined
def _climbing_cost(medium: Medium, x0: float, y0: float, x1: float, y1: float) -> float:
    ground, surface = medium.ground, medium.surface
    column, row, across, down = on_the_ground(ground, x0, y0, x1, y1)
    u, v = (x0 - surface.left) / surface.cell_m, (surface.top - y0) / surface.cell_m
    du, dv = (x1 - x0) / surface.cell_m, (y0 - y1) / surface.cell_m
    strides = max(1, math.ceil(length_of(x1 - x0, y1 - y0) / (_STRIDES_AT_ONCE * ground.stride_m)))
    total, height, share = 0.0, interpolated(ground.heights, column, row), 1 / strides
    for stride in range(1, strides + 1):
        before, end, middle = height, stride * share, (stride - 0.5) * share
        height = interpolated(ground.heights, column + end * across, row + end * down)
        seconds = max((height - before) * medium.rise_s, (before - height) * medium.fall_s)
        total += seconds * surface.cost[unsigned(v + middle * dv), unsigned(u + middle * du)]
    return total


@kernel
def flight_cost(medium: Medium, x0: float, y0: float, x1: float, y1: float) -> float:
    """The cost of a straight line. It is infinite beyond the surface, and where there is no headway."""
    if not medium.speed_ms:
        return line_cost(medium.surface, x0, y0, x1, y1)
    level = _level_cost(medium, x0, y0, x1, y1)
    if not level < math.inf:
        return math.inf
    return level + _climbing_cost(medium, x0, y0, x1, y1) if level and len(medium.ground.heights) else level


@kernel
def path_cost(medium: Medium, path: np.ndarray, count: int) -> float:
    total = 0.0
    for at in range(1, count):
        total += flight_cost(medium, path[at - 1, 0], path[at - 1, 1], path[at, 0], path[at, 1])
    return total
