"""How near the quickest paths come to exact ones, and to those of a slow search over real mountains."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from affine import Affine
from scipy.optimize import minimize, minimize_scalar
from support.harness import run_parts

import geodelivery as gd
from geodelivery.export.rasters.raster import Raster
from tests.support.oracles.quickest_paths import CORNER, DRONE, UTM, andorra, cruise_s, exact_s, project_of, steady_wind

UP_AND_DOWN_S = 1 / DRONE.climb_ms + 1 / DRONE.descent_ms


def raster_of(*bands: Callable[[Any, Any], Any], names: tuple[str, ...] = ("",), cell_m: float = 50) -> Raster:
    """Functions of metres east and north, over 60 by 60 km."""
    x = np.arange(-30_000, 30_000, cell_m) + cell_m / 2
    values = np.array([band(x[None], -x[:, None]) + np.zeros((len(x),) * 2) for band in bands], np.float32)
    return Raster(values, list(names), Affine(cell_m, 0, CORNER[0] - 30_000, 0, -cell_m, CORNER[1] + 30_000), UTM)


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


def _row(name: str, errors: np.ndarray) -> None:
    print(
        f"| {name} | {errors.size:,} | {errors.mean():+.2%} | {errors.min():+.2%} | {errors.max():+.2%} |", flush=True
    )


def exact() -> None:
    _row("Cells of `reach` in a steady wind", steady_wind())
    _row("A headwind over half the plane", half_plane())
    _row("A conical hill", cone())


def mountains() -> None:
    slow, shortest = (np.concatenate(own) for own in zip(*(andorra(seed=seed) for seed in range(3))))
    _row("Andorra, against the slow search", slow)
    _row("Andorra, against the shortest path", shortest)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gd.InputWarning)
    run_parts(exact, mountains)
