"""Quickest paths beside known answers, and beside a search with many neighbours."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine
from pyproj import CRS
from scipy.optimize import minimize, minimize_scalar
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import geodelivery as gd
from geodelivery.air.paths.paths_by_pair import Paths
from geodelivery.export.rasters.raster import Raster
from geodelivery.project.analyses.steps_of_every_analysis import Survey
from tests.support.cases import shared

UTM, CORNER = CRS(32633), np.array([500_000, 5_500_000])
DRONE = gd.Drone(speed_ms=15, endurance_min=60)

UP_AND_DOWN_S = 1 / DRONE.climb_ms + 1 / DRONE.descent_ms


def raster_of(*bands: Callable[[Any, Any], Any], names: tuple[str, ...] = ("",), cell_m: float = 50) -> Raster:
    """Functions of metres east and north, over 60 by 60 km."""
    x = np.arange(-30_000, 30_000, cell_m) + cell_m / 2
    values = np.array([band(x[None], -x[:, None]) + np.zeros((len(x),) * 2) for band in bands], np.float32)
    return Raster(values, list(names), Affine(cell_m, 0, CORNER[0] - 30_000, 0, -cell_m, CORNER[1] + 30_000), UTM)


def project_of(origins: Any, targets: Any, crs: Any = UTM, corner: Any = CORNER, **values: Any) -> gd.Project:
    def points(xy: Any, letter: str, **columns: Any) -> gpd.GeoDataFrame:
        ids = [f"{letter}{number:02d}" for number in range(len(xy))]
        return gpd.GeoDataFrame({"id": ids, **columns}, geometry=shapely.points(corner + np.array(xy)), crs=crs)

    data = {"sites": points(origins, "s", kind="hub"), "deliveries": points(targets, "d")}
    return gd.Project(**data | {"drone": DRONE, "air": {"minimise": "time"}} | values)


def cruise_s(project: gd.Project) -> np.ndarray:
    """There and back, by delivery and site."""
    paths = project.paths().paths.sort_values(["to_id", "from_id"])
    return paths[["out_s", "back_s"]].to_numpy() - DRONE.vertical_s


def exact_s(dx: Any, dy: Any, u: float, v: float) -> Any:
    """Along a straight line in a steady wind."""
    tail, room = u * dx + v * dy, DRONE.speed_ms**2 - u * u - v * v
    return (np.sqrt(tail**2 + room * (dx * dx + dy * dy)) - tail) / room


def steady_wind() -> np.ndarray:
    """The error of each cell of `reach`, in a wind of 8 m/s."""
    wind = {"wind_speed_ms": 8, "wind_from_deg": 240}
    time_s = project_of([(0, 0)], [(1000, 0)], weather=wind).reach().time_s
    rows, columns = np.nonzero(~np.isnan(time_s.values[0]))
    x, y = time_s.transform @ (columns + 0.5, rows + 0.5)
    exact = exact_s(x - CORNER[0], y - CORNER[1], 8 * math.sin(math.radians(60)), 8 * math.cos(math.radians(60)))
    return (time_s.values[0, rows, columns] - DRONE.vertical_s) / exact - 1


def andorra(sites: int = 3, deliveries: int = 12, side_m: float = 9000, step_m: float = 45, seed: int = 0) -> Any:
    """Each way's time as a share of that of Dijkstra's search with 48 neighbours, and of the shortest path's."""
    corner, random = np.array([376_000, 4_706_000]), np.random.default_rng(seed)
    nodes = int(side_m / step_m)
    spots = random.integers(nodes // 8, nodes - nodes // 8, (sites + deliveries, 2))
    values = {"terrain": shared("geodata/dem/N42E001.hgt.zip"), "weather": {"wind_speed_ms": 6, "wind_from_deg": 300}}
    project = project_of(spots[:sites] * step_m, spots[sites:] * step_m, CRS(32631), corner, **values)
    project = project.changed({"drone.endurance_min": 90})
    ours, shortest = cruise_s(project), cruise_s(project.changed({"air.minimise": "length"}))

    sky, grid = Survey(lambda *_: None).sky(project._inputs), np.indices((nodes, nodes)).reshape(2, -1).T
    tails, heads, seconds = [], [], []
    for step in (own for own in itertools.product(range(5), range(-4, 5)) if math.gcd(*own) == 1 and own > (0, 0)):
        tail = grid[((grid + step >= 0) & (grid + step < nodes)).all(axis=1)]
        lines = (corner + step_m * np.stack([tail, tail + step], axis=1)).reshape(-1, 2)
        legs = Paths.of(np.empty((len(tail), 2)), [(lines.astype(float), np.full(len(tail), 2))])
        ends = tail @ (nodes, 1), (tail + step) @ (nodes, 1)
        tails, heads = [*tails, *ends], [*heads, *ends[::-1]]
        seconds += list(sky.times(legs, DRONE).T - DRONE.vertical_s)
    graph = coo_array((np.concatenate(seconds), (np.concatenate(tails), np.concatenate(heads)))).tocsr()
    at = spots @ (nodes, 1)
    slow = np.column_stack([dijkstra(own, indices=at[:sites])[:, at[sites:]].T.ravel() for own in (graph, graph.T)])
    return ours / slow - 1, ours / shortest - 1


def half_plane() -> np.ndarray:
    """The error of each way, with an east wind of 10 m/s south of a line, and calm north of it."""
    start, ends = (0, -1000), [(9000, -1000), (7000, -2500), (8000, 1500), (4000, -500)]
    wind = raster_of(lambda x, y: -10.0 * (y < 0), lambda x, y: 0, names=("u", "v"))

    def least_s(a: Any, b: Any) -> float:
        """Straight, or to the line, along it on whichever side is quicker, and on from it."""

        def by_the_line(at: np.ndarray) -> float:
            along_s = min(exact_s(at[1] - at[0], 0, u, 0) for u in (0, -10))
            there_s = exact_s(at[0] - a[0], -a[1], -10 * (a[1] < 0), 0)
            return there_s + along_s + exact_s(b[0] - at[1], b[1], -10 * (b[1] < 0), 0)

        bent_s = min(minimize(by_the_line, own, method="Nelder-Mead").fun for own in ([a[0], b[0]], [b[0], b[0]]))
        return min(bent_s, exact_s(b[0] - a[0], b[1] - a[1], -10, 0) if max(a[1], b[1]) < 0 else math.inf)

    exact = np.array([[least_s(start, end), least_s(end, start)] for end in ends])
    return cruise_s(project_of([start], ends, wind=wind)) / exact - 1


def cone() -> np.ndarray:
    """The error of each way past a hill of 3 km radius, for hills of three heights."""
    errors, radius_m, away_m = [], 3000, 4000
    for height_m in (200, 500, 1200):

        def by_radius(near_m: float, height_m: float = height_m) -> float:
            """A way that comes no nearer to the top climbs so far, and follows the tangents and that circle."""
            length_m = 2 * math.sqrt(away_m**2 - near_m**2) + 2 * near_m * math.asin(near_m / away_m)
            return length_m / DRONE.speed_ms + height_m * (1 - near_m / radius_m) * UP_AND_DOWN_S

        exact = min(by_radius(radius_m), minimize_scalar(by_radius, bounds=(0, radius_m), method="bounded").fun)
        hill = raster_of(lambda x, y, top=height_m: top * np.maximum(1 - np.hypot(x, y) / radius_m, 0))
        errors.append(cruise_s(project_of([(-away_m, 0)], [(away_m, 0)], terrain=hill))[0] / exact - 1)
    return np.array(errors)
