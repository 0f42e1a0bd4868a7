"""The nearest spot to each address at which a drone has room to hand a parcel over."""

from functools import cache
from typing import Any

import numpy as np
import shapely

from geodelivery.air.closed.weather_and_terrain_closures import widened
from geodelivery.model.map_inputs import Clutter
from geodelivery.progress import Progress

_FIRST_LOOK_M = 20.0
"""Most spots lie in the garden, and a small disc is far quicker to cut."""
_HAIR_M = 0.02


def clear_spots(
    xy: np.ndarray, clutter: list[Clutter], clear_m: float, within_m: float, progress: Progress
) -> np.ndarray:
    """A row for each address, with NaN where no point within some distance has the room."""
    shapes = np.array([thing.shape for thing in clutter], object)
    away_m = np.array([thing.half_width_m + clear_m for thing in clutter]) + _HAIR_M
    tree, spots = shapely.STRtree(shapes), np.full(xy.shape, np.nan)

    @cache
    def taken(row: int) -> Any:
        return widened(shapes[row], away_m[row])

    for at, door in enumerate(shapely.points(xy)):
        progress("Finding spots", at / len(xy))
        for radius_m in sorted({min(_FIRST_LOOK_M, within_m), within_m}):
            near = tree.query(door, "dwithin", radius_m + away_m.max(initial=0))
            disc = door.buffer(radius_m)
            free = disc.difference(shapely.union_all(shapely.intersection([taken(row) for row in near], disc.envelope)))
            if not free.is_empty:
                spots[at] = shapely.shortest_line(door, free).coords[1]
                break
    return spots
