"""What an analyst wants to see around one launch site: accumulated cost, the way back, and the area in reach."""

from typing import Any

import numpy as np
import shapely
from scipy import ndimage
from skimage.measure import find_contours

from geodelivery.air.marching import march, open_front
from geodelivery.air.sky import Sky
from geodelivery.model.energy import round_trip_wh
from geodelivery.model.vehicles import Drone

_REACH_SIDE = 121


def accumulated_cost(sky: Sky, origin: np.ndarray, reach_m: float) -> np.ndarray:
    """The least cost from a point to each cell of the surface. NaN where closed, cut off or farther than `reach_m`."""
    surface, (x, y) = sky.surface, origin
    front = open_front(surface, x, y, reach_m)
    march(front, surface, sky.barriers.walls, x, y, np.empty(0, np.int64))
    window = front.total.reshape(-1, front.width)
    rows, columns = np.nonzero(np.isfinite(window))
    down, across = (
        round((surface.top - front.top) / surface.cell_m),
        round((front.left - surface.left) / surface.cell_m),
    )
    total = np.full(surface.cost.shape, np.nan, np.float32)
    total[rows + down, columns + across] = window[rows, columns]
    return total


def back_direction(total: np.ndarray) -> np.ndarray:
    """The way down an accumulated cost, in degrees clockwise from grid north."""
    around = np.pad(np.nan_to_num(total, nan=np.inf), 1, constant_values=np.inf)

    def fall(back: np.ndarray, on: np.ndarray) -> np.ndarray:
        return np.maximum(total - np.minimum(back, on), 0) * np.where(on < back, 1, -1)

    east, north = fall(around[1:-1, :-2], around[1:-1, 2:]), fall(around[2:, 1:-1], around[:-2, 1:-1])
    return (np.degrees(np.arctan2(east, north)) % 360).astype(np.float32)


def reachable_area(sky: Sky, origin: np.ndarray, reach_m: float, drone: Drone) -> Any:
    """Where a round trip with a full load fits the battery: a contour of shortest paths timed to a mesh of points."""
    step_m = 2 * reach_m / (_REACH_SIDE - 5)
    corner = origin - step_m * (_REACH_SIDE // 2) + 0.01
    xy = np.vstack([origin, corner + step_m * np.indices((_REACH_SIDE,) * 2).reshape(2, -1).T])
    region = sky.regions(xy)
    targets = np.flatnonzero(region == region[0])[1:]
    if region[0] < 0 or not len(targets) or not reach_m:
        return shapely.MultiPolygon()
    times = sky.times(sky.paths(xy, np.column_stack([0 * targets, targets]), 1.1 * reach_m, soft=False), drone)
    energy_wh = np.full(len(xy), np.nan)
    energy_wh[targets] = round_trip_wh(drone, times[:, 0], times[:, 1], drone.payload_kg, drone.service_s)
    mesh = energy_wh[1:].reshape(_REACH_SIDE, _REACH_SIDE)
    # Points in closed areas borrow their nearest value. The true outlines are cut out afterwards.
    mesh = mesh[tuple(ndimage.distance_transform_edt(np.isnan(mesh), return_distances=False, return_indices=True))]
    mesh = np.pad(np.minimum(mesh, 2 * drone.usable_wh), 1, constant_values=2 * drone.usable_wh)
    rings = [corner + (ring - 1) * step_m for ring in find_contours(mesh, drone.usable_wh) if len(ring) > 3]
    within = shapely.build_area(shapely.node(shapely.MultiLineString(rings)))
    return sky.area.clip(within.intersection(sky.open_parts[region[0]]))
