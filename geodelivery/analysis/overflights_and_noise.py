"""How often each cell is flown over, and how much sound reaches it."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from geodelivery.jit.compiled import in_threads, inlined, kernel
from geodelivery.model.map_inputs import Grid

_NEAR_M, _FAR_M, _COARSE_M = 1000.0, 2000.0, 300.0
"""Sound from afar varies slowly, and is added up on coarse cells. Between these distances they take over."""
_NEAREST_M = 10.0
"""Nobody is taken to stand nearer to a drone."""
_DETAIL_M = 0.5
_ROWS_AT_ONCE = 32


class Legs(NamedTuple):
    """Each leg climbs, cruises along its line, hovers, descends, and then hovers low. It is flown `times` times."""

    lines: Any
    times: np.ndarray
    altitude_m: np.ndarray
    climb_s: np.ndarray
    cruise_s: np.ndarray
    hover_s: np.ndarray
    descent_s: np.ndarray
    low_s: np.ndarray


def _segments(lines: Any) -> tuple[np.ndarray, np.ndarray]:
    """Rows of x and y at both ends, and the line that each is of."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    first = np.flatnonzero(np.diff(line) == 0)
    return np.hstack([xy[first], xy[first + 1]]), line[first]


@inlined
def _meets_cell(x: float, y: float, dx: float, dy: float, near: float) -> bool:
    """Whether a segment comes near to the unit square around the origin."""
    if (
        abs(x * dy - y * dx) <= (abs(dx) + abs(dy)) / 2
        and abs(x + dx / 2) <= (1 + abs(dx)) / 2
        and abs(y + dy / 2) <= (1 + abs(dy)) / 2
    ):
        return True
    least = math.inf
    for end in range(2):
        least = min(least, math.hypot(max(abs(x + end * dx) - 0.5, 0.0), max(abs(y + end * dy) - 0.5, 0.0)))
    for corner in range(4):
        across, down = corner % 2 - 0.5 - x, corner // 2 - 0.5 - y
        share = min(max((across * dx + down * dy) / max(dx * dx + dy * dy, 1e-18), 0.0), 1.0)
        least = min(least, math.hypot(across - share * dx, down - share * dy))
    return least <= near


@kernel
def _count(
    segments: np.ndarray, leg: np.ndarray, times: np.ndarray, near: float, last: np.ndarray, cells: np.ndarray
) -> None:
    """Add each leg to the count of the cells that it passes near.

    `last` has the leg that was last counted for each cell.
    """
    for at in range(len(segments)):
        x, y = segments[at, 0], segments[at, 1]
        dx, dy = segments[at, 2] - x, segments[at, 3] - y
        for row in range(max(0, int(y + min(dy, 0) - near)), min(len(cells), int(y + max(dy, 0) + near) + 1)):
            top, bottom = ((row - near - y) / dy, (row + 1 + near - y) / dy) if dy else (0.0, 1.0)
            one, other = x + min(max(top, 0.0), 1.0) * dx, x + min(max(bottom, 0.0), 1.0) * dx
            for column in range(
                max(0, int(min(one, other) - near)), min(cells.shape[1], int(max(one, other) + near) + 1)
            ):
                if last[row, column] != leg[at] and _meets_cell(x - column - 0.5, y - row - 0.5, dx, dy, near):
                    last[row, column] = leg[at]
                    cells[row, column] += times[leg[at]]


def overflights(legs: Legs, cells: Grid, within_m: float) -> np.ndarray:
    """How many legs cross each cell, or pass within a distance of it."""
    ends, leg = _segments(legs.lines)
    in_cells = np.column_stack(~cells.transform @ tuple(ends.reshape(-1, 2).T)).reshape(-1, 4)
    counts = np.zeros(cells.values.shape)
    _count(in_cells, leg, legs.times, within_m / cells.transform.a, np.full(counts.shape, -1), counts)
    return counts


@kernel
def _add_passes(
    moves: np.ndarray, left: float, top: float, cell_m: float, loss: float, is_far: bool, cells: np.ndarray
) -> None:
    """Add the time integral of one over the squared distance, which for a straight move is an angle.

    The air takes `loss` nepers a metre, over the move's least distance.
    """
    reach_m = 1e7 if is_far else _FAR_M
    for at in range(len(moves)):
        x, y, z, seconds = moves[at, 0] - left, top - moves[at, 1], moves[at, 2], moves[at, 6]
        dx, dy, dz = moves[at, 3] - moves[at, 0], moves[at, 1] - moves[at, 4], moves[at, 5] - z
        length = max(math.sqrt(dx * dx + dy * dy + dz * dz), 1e-3)
        first_row, last_row = (y + min(dy, 0) - reach_m) / cell_m, (y + max(dy, 0) + reach_m) / cell_m
        first, last = (x + min(dx, 0) - reach_m) / cell_m, (x + max(dx, 0) + reach_m) / cell_m
        for row in range(max(0, math.floor(first_row)), min(len(cells), math.floor(last_row) + 1)):
            for column in range(max(0, math.floor(first)), min(cells.shape[1], math.floor(last) + 1)):
                across, down = x - (column + 0.5) * cell_m, y - (row + 0.5) * cell_m
                before = (across * dx + down * dy + z * dz) / length
                aside = math.sqrt(max(across * across + down * down + z * z - before * before, _NEAREST_M**2))
                away = math.sqrt(aside * aside + max(before, -before - length, 0.0) ** 2)
                far = min(max((away - _NEAR_M) / (_FAR_M - _NEAR_M), 0.0), 1.0)
                if share := far * far * (3 - 2 * far) if is_far else 1 - far * far * (3 - 2 * far):
                    angle = math.atan2(length * aside, aside * aside + before * (before + length))
                    cells[row, column] += share * math.exp(-loss * away) * seconds * angle / (length * aside)


def _summed(
    moves: np.ndarray, shape: tuple[int, ...], left: float, top: float, cell_m: float, loss: float, *, is_far: bool
) -> np.ndarray:
    dose = np.zeros(shape)

    def fill(first: int) -> None:
        _add_passes(moves, left, top - first * cell_m, cell_m, loss, is_far, dose[first : first + _ROWS_AT_ONCE])

    in_threads(fill, range(0, len(dose), _ROWS_AT_ONCE))
    return dose


def sound_dose(legs: Legs, loudness: np.ndarray, cells: Grid, absorption_db_km: float) -> np.ndarray:
    """For a listener on level ground at each cell's centre: the integral of each leg's loudness over distance²."""
    lines = shapely.simplify(shapely.force_2d(legs.lines), _DETAIL_M)
    ends, leg = _segments(lines)
    share = np.hypot(*(ends[:, 2:] - ends[:, :2]).T) / np.maximum(shapely.length(lines), 1e-9)[leg]
    high, low, gain = legs.altitude_m, np.zeros(len(lines)), legs.times * loudness
    start, end = (shapely.get_coordinates(shapely.get_point(legs.lines, at)) for at in (0, -1))
    phases = [
        (ends[:, :2], high[leg], ends[:, 2:], high[leg], (gain * legs.cruise_s)[leg] * share),
        (start, low, start, high, gain * legs.climb_s),
        (end, high, end, high, gain * legs.hover_s),
        (end, high, end, low, gain * legs.descent_s),
        (end, low, end, low, gain * legs.low_s),
    ]
    moves = np.vstack([np.column_stack(phase) for phase in phases])
    moves, shape = moves[moves[:, 6] > 0], cells.values.shape
    cell_m, _, left, _, _, top = map(float, cells.transform[:6])
    loss = absorption_db_km * math.log(10) / 10_000
    step = max(1, int(_COARSE_M / cell_m))
    shift_m, coarse = (step - 1) * cell_m / 2, tuple(size // step + 2 for size in shape)
    far = _summed(moves, coarse, left - shift_m, top + shift_m, step * cell_m, loss, is_far=True)
    far = ndimage.affine_transform(far, [[1 / step, 0], [0, 1 / step]], output_shape=shape, order=1)
    return far + _summed(moves, shape, left, top, cell_m, loss, is_far=False)
