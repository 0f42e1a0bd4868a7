"""The cost surface, and the exact cost of a line across it."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.model.compiled import kernel


class Surface(NamedTuple):
    """Cost of a metre by cell, north up. `closed` marks every cell that a barrier touches."""

    cost: np.ndarray
    closed: np.ndarray
    left: float
    top: float
    cell_m: float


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
        total += (leaves - done) * surface.cost[row, column]
        done = leaves
        if next_column < next_row:
            column, next_column = column + column_step, next_column + per_column
        else:
            row, next_row = row + row_step, next_row + per_row
    return (total + (1 - done) * surface.cost[row, column]) * math.hypot(x1 - x0, y1 - y0)


@kernel
def path_cost(surface: Surface, path: np.ndarray, count: int) -> float:
    total = 0.0
    for at in range(1, count):
        total += line_cost(surface, path[at - 1, 0], path[at - 1, 1], path[at, 0], path[at, 1])
    return total


@kernel
def path_length(path: np.ndarray, count: int) -> float:
    total = 0.0
    for at in range(1, count):
        total += math.hypot(path[at, 0] - path[at - 1, 0], path[at, 1] - path[at - 1, 1])
    return total
