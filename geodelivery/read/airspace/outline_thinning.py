"""Outlines whose corners crowd so closely that drawing a buffer round them would take hours."""

from typing import Any

import numpy as np
import shapely

from geodelivery.read.airspace.shapes_and_heights import repair

_MANY_CORNERS = 20_000
_CELL_M = 4.0
_CROWDED = 4
"""Corners for each cell that has any."""
_TOLERANCES_M = (0.5, 2.0, 8.0, 32.0)
_LEAST_SPACING_M = 2.0


class TangledError(ValueError):
    """An outline cannot be thinned."""


def thinned(shape: Any, unit_m: float, doubts: list[str]) -> Any:
    """The shape itself, or a simpler one that covers it. Its coordinates are in units of `unit_m`."""
    corners = shapely.get_num_coordinates(shape)
    if corners <= _MANY_CORNERS:
        return shape
    if shape.envelope.buffer(_CELL_M / unit_m).area * unit_m > _LEAST_SPACING_M * shape.length:
        if not _is_crowded(shape, unit_m):
            return shape
        for tolerance_m in _TOLERANCES_M:
            simple = shape.simplify(tolerance_m / unit_m)
            if shapely.get_num_coordinates(simple) <= _MANY_CORNERS or not _is_crowded(simple, unit_m):
                most_m = 2.5 * tolerance_m
                doubts.append(f"it has {corners:,} corners, and is simplified outwards by up to {most_m:g} m")
                return repair(simple).buffer(1.1 * tolerance_m / unit_m, quad_segs=4)
    raise TangledError(
        f"has {corners:,} corners on an outline of {shape.length * unit_m / 1000:,.0f} km, which is too tangled to "
        "fly round. Simplify it, or give its hull."
    )


def _is_crowded(shape: Any, unit_m: float) -> bool:
    cells = np.floor(shapely.get_coordinates(shape) * unit_m / _CELL_M) @ (1, 1j)
    return len(cells) > _CROWDED * len(np.unique(cells))
