"""Accumulated cost around one point as rasters, and the time along the ways that it finds."""

import math
from dataclasses import dataclass

import numpy as np

from geodelivery.air.paths.accumulated_cost import (
    ACROSS,
    DOWN,
    SETTLED,
    SHARES,
    STRAIGHT,
    Front,
    centre,
    march,
    neighbour,
    open_front,
)
from geodelivery.air.paths.directed_line_cost import Medium, flight_cost
from geodelivery.air.paths.flight_time import FLAT, as_field
from geodelivery.air.sky import Sky
from geodelivery.jit.compiled import inlined, kernel

Window = tuple[slice, slice]
"""Some rows and columns of the cost surface."""

_AT_ONCE_MS = 1e12
"""At this speed, only the climbs and descents take time."""


@dataclass(frozen=True, eq=False)
class Accumulation:
    """The cheapest ways from a point to the cells around it. Its rasters cover `window`, with NaN for no way."""

    sky: Sky
    front: Front
    x: float
    y: float

    @classmethod
    def around(cls, sky: Sky, medium: Medium, xy: np.ndarray, reach_m: float, most: float = math.inf) -> "Accumulation":
        """The ways from a point, up to `reach_m` away in a straight line, and up to a cost of `most` in the medium."""
        x, y = map(float, xy)
        front = march(open_front(medium, x, y, reach_m), medium, sky.barriers.walls, x, y, most=most)
        none = np.empty(0, np.float32)
        return cls(sky, front._replace(price=none, height=none), x, y)

    @property
    def window(self) -> Window:
        front, surface = self.front, self.sky.surface
        row, column = (
            round(metres / front.cell_m) + 1 for metres in (surface.top - front.top, front.left - surface.left)
        )
        return slice(row, row + len(front.total) // front.width - 2), slice(column, column + front.width - 2)

    def _without_rim(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, self.front.width)[1:-1, 1:-1]

    def cost(self) -> np.ndarray:
        """The accumulated cost of each cell, in the sky's `cost_unit`."""
        total = self.front.total * np.float32(self.sky.cost_unit[1])
        total[self.front.state < SETTLED] = np.nan
        return self._without_rim(total)

    def direction(self) -> np.ndarray:
        """The direction of the way back to the point, in degrees clockwise from grid north."""
        degrees = np.full(len(self.front.total), np.nan, np.float32)
        _point_back(self.front, self.x, self.y, degrees)
        return self._without_rim(degrees)

    def cruise_s(self, *, is_back: bool) -> np.ndarray:
        """Seconds along each way at cruise height without a load, in the worst step of the wind, as a plan has them."""
        sky, wind = self.sky, as_field(self.sky.wind)

        def along(medium: Medium) -> np.ndarray:
            seconds = np.full(len(self.front.total), np.nan, np.float32)
            _add_up(self.front, medium.mirrored() if is_back else medium, self.x, self.y, seconds)
            return seconds

        seconds = along(sky.timed(wind._replace(values=wind.values[:1]), FLAT))
        for step in range(1, len(wind.values)):
            np.maximum(seconds, along(sky.timed(wind._replace(values=wind.values[step : step + 1]), FLAT)), out=seconds)
        if sky.ground:
            seconds += along(sky.timed(as_field(None), sky.relief)._replace(speed_ms=_AT_ONCE_MS))
        return self._without_rim(seconds)


@inlined
def _step_back(way: int) -> tuple[float, float]:
    """The step to the point that a cell is reached from, in cells to the east and to the south."""
    first, part = divmod(way, SHARES)
    second, share = (first + 1) & 7, part / SHARES
    return ACROSS[first] + share * (ACROSS[second] - ACROSS[first]), DOWN[first] + share * (DOWN[second] - DOWN[first])


@kernel
def _point_back(front: Front, x: float, y: float, degrees: np.ndarray) -> None:
    for cell in front.order:
        if front.way[cell] == STRAIGHT:
            own_x, own_y = centre(front, cell)
            east, south = x - own_x, own_y - y
        else:
            east, south = _step_back(int(front.way[cell]))
        degrees[cell] = math.degrees(math.atan2(east, -south)) % 360


@kernel
def _add_up(front: Front, medium: Medium, x: float, y: float, totals: np.ndarray) -> None:
    """What each cell's way costs in another medium. It is interpolated between the cells as the march's own was."""
    for cell in front.order:
        own_x, own_y = centre(front, cell)
        if front.way[cell] == STRAIGHT:
            totals[cell] = flight_cost(medium, x, y, own_x, own_y)
            continue
        number, part = divmod(int(front.way[cell]), SHARES)
        first, second = totals[neighbour(front, cell, number)], totals[neighbour(front, cell, number + (part > 0))]
        before = first + (second - first) * part / SHARES
        if not before < math.inf:  # One has no headway, or is settled later.
            before = first if math.isnan(second) or (2 * part < SHARES and not math.isnan(first)) else second
        east, south = _step_back(int(front.way[cell]))
        totals[cell] = before + flight_cost(
            medium, own_x + east * front.cell_m, own_y - south * front.cell_m, own_x, own_y
        )
