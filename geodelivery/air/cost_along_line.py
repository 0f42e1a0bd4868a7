"""The cost surface, and the exact cost of a line across it."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined, kernel, unsigned

OPEN, BY_A_WALL, SHUT = 0, 1, 2
"""A barrier touches a cell that is by a wall, or holds it. A cell beyond the study area is shut."""

_BLOCKS = (16, 8, 4, 2)
_FEWEST_CELLS = 100_000
_EVEN_WITHIN = 0.1


class Surface(NamedTuple):
    """Cost of a metre by cell, north up. `state` says of each whether it is OPEN, BY_A_WALL or SHUT."""

    cost: np.ndarray
    state: np.ndarray
    left: float
    top: float
    cell_m: float


def coarsened(surface: Surface) -> Surface:
    """A surface with larger cells, on which paths are found faster, if this one hardly varies within those."""
    for block in _BLOCKS:
        shape = surface.cost.shape[0] // block, surface.cost.shape[1] // block
        if shape[0] * shape[1] >= _FEWEST_CELLS:
            coarse = surface._replace(cost=np.empty(shape, np.float32), state=np.empty(shape, np.uint8))
            if _pool(surface, block, coarse):
                return coarse._replace(cell_m=surface.cell_m * block)
    return surface


@kernel
def _pool(fine: Surface, block: int, coarse: Surface) -> bool:
    """Merge blocks of a fine surface's cells into a coarse one.

    Returns whether each block of open cells is even enough. One by a wall takes its dearest cell.
    """
    for row in range(coarse.cost.shape[0]):
        for column in range(coarse.cost.shape[1]):
            total, least, most, state = 0.0, math.inf, 0.0, 0
            for down in range(row * block, (row + 1) * block):
                for across in range(column * block, (column + 1) * block):
                    cost = fine.cost[down, across]
                    total, least, most = total + cost, min(least, cost), max(most, cost)
                    state = max(state, fine.state[down, across])
            if state == OPEN and most > least * (1 + _EVEN_WITHIN):
                return False
            coarse.cost[row, column], coarse.state[row, column] = most if state else total / block**2, state
    return True


@inlined
def is_inside(surface: Surface, x: float, y: float) -> bool:
    """Whether a point of the surface lies within the study area."""
    return surface.state[int((surface.top - y) / surface.cell_m), int((x - surface.left) / surface.cell_m)] != SHUT


@inlined
def length_of(dx: float, dy: float) -> float:
    """A step's length.

    This is several times as fast as `math.hypot`, which guards against overflows that no map has.
    """
    return math.sqrt(dx * dx + dy * dy)


@kernel
def line_cost(surface: Surface, x0: float, y0: float, x1: float, y1: float) -> float:
    """The sum, over the cells that a line crosses, of its length there times their cost."""
    u, v = (x0 - surface.left) / surface.cell_m, (surface.top - y0) / surface.cell_m
    du, dv = (x1 - x0) / surface.cell_m, (y0 - y1) / surface.cell_m
    height, width = surface.cost.shape
    if min(u, v, u + du, v + dv) < 0 or max(u, u + du) >= width or max(v, v + dv) >= height:
        return math.inf
    column, row = int(u), int(v)
    column_step, row_step = 1 if du > 0 else -1, 1 if dv > 0 else -1
    # Positions along the line run from 0 to 1.
    per_column, per_row = 1 / abs(du), 1 / abs(dv)
    next_column = (column + (du > 0) - u) / du if du else math.inf
    next_row = (row + (dv > 0) - v) / dv if dv else math.inf
    total = done = 0.0
    while min(next_column, next_row) < 1 - 1e-9:
        leaves = min(next_column, next_row)
        total += (leaves - done) * surface.cost[unsigned(row), unsigned(column)]
        done = leaves
        if next_column < next_row:
            column, next_column = column + column_step, next_column + per_column
        else:
            row, next_row = row + row_step, next_row + per_row
    return (total + (1 - done) * surface.cost[row, column]) * length_of(x1 - x0, y1 - y0)


@kernel
def path_length(path: np.ndarray, count: int) -> float:
    total = 0.0
    for at in range(1, count):
        total += math.hypot(path[at, 0] - path[at - 1, 0], path[at, 1] - path[at - 1, 1])
    return total
