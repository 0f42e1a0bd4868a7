"""How long a path takes, in wind and over terrain."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined, kernel, unsigned
from geodelivery.model.map_inputs import Grid


class Field(NamedTuple):
    """Values shaped (step, row, column, component) on a north-up grid. With no steps, there is no field."""

    values: np.ndarray
    left: float
    top: float
    cell_m: float


class Relief(NamedTuple):
    """Heights on their own grid, in whichever CRS. `cells` gives the column and row there of each point of ours."""

    heights: np.ndarray
    cells: Field
    stride_m: float


def as_field(grid: Grid | None) -> Field:
    if grid is None:
        return Field(np.empty((0, 0, 0, 0), np.float32), 0.0, 0.0, math.inf)
    values = grid.values if grid.values.ndim == 4 else grid.values[None, :, :, None]
    return Field(
        np.ascontiguousarray(values), float(grid.transform.c), float(grid.transform.f), float(grid.transform.a)
    )


FLAT = Relief(np.empty((0, 0), np.float32), as_field(None), math.inf)

_PIECE_M = 500.0
"""A line this long is straight in any CRS, to within centimetres."""


@inlined
def _among_centres(position: float, count: int) -> tuple[int, float]:
    """The cell whose centre lies before a position, and the share of the way on to the next. Centres are at halves."""
    position = min(max(position - 0.5, 0.0), count - 1.001)
    return unsigned(position), position - unsigned(position)


@inlined
def _blend(upper_left: float, upper_right: float, lower_left: float, lower_right: float, u: float, v: float) -> float:
    return (upper_left * (1 - u) + upper_right * u) * (1 - v) + (lower_left * (1 - u) + lower_right * u) * v


@inlined
def interpolated(values: np.ndarray, column: float, row: float) -> float:
    (left, u), (top, v) = _among_centres(column, values.shape[1]), _among_centres(row, values.shape[0])
    return _blend(values[top, left], values[top, left + 1], values[top + 1, left], values[top + 1, left + 1], u, v)


@inlined
def between_cells(field: Field, step: int, x: float, y: float) -> tuple[float, float]:
    """Both components of a field at a point, interpolated between its cells."""
    values = field.values[step]
    left, u = _among_centres((x - field.left) / field.cell_m, values.shape[1])
    top, v = _among_centres((field.top - y) / field.cell_m, values.shape[0])
    a, b, c, d = values[top, left], values[top, left + 1], values[top + 1, left], values[top + 1, left + 1]
    return _blend(a[0], b[0], c[0], d[0], u, v), _blend(a[1], b[1], c[1], d[1], u, v)


@inlined
def on_the_ground(ground: Relief, x0: float, y0: float, x1: float, y1: float) -> tuple[float, float, float, float]:
    """The column and the row of a line's start among the heights, and how many of each the line spans."""
    (column, row), (last_column, last_row) = (
        between_cells(ground.cells, 0, x0, y0),
        between_cells(ground.cells, 0, x1, y1),
    )
    return column, row, last_column - column, last_row - row


@inlined
def _leg(path: np.ndarray, at: int, longest_m: float) -> tuple[float, float, int]:
    """The leg that ends at a vertex, as a number of equal strides."""
    dx, dy = path[at, 0] - path[at - 1, 0], path[at, 1] - path[at - 1, 1]
    strides = max(1, math.ceil(math.hypot(dx, dy) / longest_m))
    return dx / strides, dy / strides, strides


@inlined
def seconds_for(dx: float, dy: float, u: float, v: float, speed_ms: float) -> float:
    """The time for a step over the ground, crabbing into the wind. Infinite where there is no headway."""
    square = dx * dx + dy * dy
    ahead = speed_ms * speed_ms * square - (u * dy - v * dx) ** 2
    progress = math.sqrt(ahead) + u * dx + v * dy if ahead > 0 else 0.0
    return square / progress if progress > 0 else math.inf


@kernel
def _level_times(path: np.ndarray, wind: Field, step: int, speed_ms: float) -> tuple[float, float]:
    """Seconds along a path and back."""
    there = back = 0.0
    for at in range(1, len(path)):
        dx, dy, strides = _leg(path, at, wind.cell_m)
        for stride in range(strides if dx or dy else 0):
            x, y = path[at - 1, 0] + (stride + 0.5) * dx, path[at - 1, 1] + (stride + 0.5) * dy
            u, v = between_cells(wind, step, x, y)
            there += seconds_for(dx, dy, u, v, speed_ms)
            back += seconds_for(-dx, -dy, u, v, speed_ms)
    return there, back


@kernel
def ground_profile(path: np.ndarray, ground: Relief, profile: np.ndarray) -> tuple[float, float, int]:
    """Metres of rise and of fall under a path, and how many points it took. Those that fit go into `profile`."""
    rise = fall = height = 0.0
    count = 0
    for at in range(1, len(path)):
        dx, dy, pieces = _leg(path, at, _PIECE_M)
        strides = max(1, math.ceil(math.hypot(dx, dy) / ground.stride_m))
        for piece in range(pieces):
            x = path[at - 1, 0] + piece * dx
            y = path[at - 1, 1] + piece * dy
            column, row, across, down = on_the_ground(ground, x, y, x + dx, y + dy)
            for stride in range(min(count, 1), strides + 1):
                share = stride / strides
                before = height
                height = interpolated(ground.heights, column + share * across, row + share * down)
                if count:
                    rise += max(height - before, 0.0)
                    fall += max(before - height, 0.0)
                if count < len(profile):
                    profile[count, 0] = x + share * dx
                    profile[count, 1] = y + share * dy
                    profile[count, 2] = height
                count += 1
    return rise, fall, count


@kernel
def time_paths(
    vertices: np.ndarray,
    starts: np.ndarray,
    length_m: np.ndarray,
    wind: Field,
    ground: Relief,
    rates_ms: tuple[float, float, float],
    seconds: np.ndarray,
) -> None:
    """Fill in each path's time at cruise height, there and back, in the worst of the wind's steps."""
    speed_ms, climb_ms, descent_ms = rates_ms
    for at in range(len(length_m)):
        path = vertices[starts[at] : starts[at + 1]]
        there = back = 0.0 if len(wind.values) and len(path) else length_m[at] / speed_ms
        for step in range(len(wind.values)):
            step_there, step_back = _level_times(path, wind, step, speed_ms)
            there, back = max(there, step_there), max(back, step_back)
        if len(ground.heights):
            rise, fall, _ = ground_profile(path, ground, vertices[:0])
            there, back = there + rise / climb_ms + fall / descent_ms, back + fall / climb_ms + rise / descent_ms
        seconds[at, 0], seconds[at, 1] = there, back
