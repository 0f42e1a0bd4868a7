"""Flight paths beside scikit-image, and accumulated cost beside GRASS. Name parts to run only those."""

import re
import resource
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine
from pyproj import CRS
from scipy import ndimage
from skimage.graph import MCP_Geometric
from support.harness import run_parts

import geodelivery as gd
from geodelivery.air.conditions import AirData
from geodelivery.air.sky import Sky
from geodelivery.air.study_area import Area
from geodelivery.analysis.accumulated_rasters import Accumulation
from geodelivery.model.map_inputs import Cost, Grid, Volume, Zone
from geodelivery.settings.drone import Drone
from geodelivery.settings.project_sections import Settings
from tests.support.cases import open_points, random_zones

SITES, DELIVERIES, CELL_M = 20, 200, 25
UTM = CRS(32633)
RUNS = 3


def hills(shape: tuple[int, ...], width: float, seed: int) -> np.ndarray:
    """Smooth noise from 0 to 1, whose hills are about so many cells wide."""
    small = np.random.default_rng(seed).normal(size=(shape[0] // 4 + 1, shape[1] // 4 + 1)).astype(np.float32)
    noise = ndimage.zoom(ndimage.gaussian_filter(small, width / 4), 4, order=1)[: shape[0], : shape[1]]
    return (noise - noise.min()) / np.ptp(noise)


def _our_paths(data: AirData, area: Area, xy: np.ndarray, pairs: np.ndarray) -> tuple[float, Sky, np.ndarray]:
    """Timed from the zone polygons and the cost raster to finished paths."""
    began = time.perf_counter()
    sky = Sky(data, Settings.parse({"air": {"cell_m": CELL_M}}, "benchmark"), [Drone()], area, xy, [])
    paths = sky.paths(xy, pairs, 100_000)
    took = time.perf_counter() - began
    lines, closed = [paths.path(row) for row in range(len(pairs))], shapely.union_all([own.shape for own in sky.closed])
    assert not shapely.intersects([shapely.LineString(line) for line in lines], closed).any()
    return took, sky, np.array([sky.cost_of(line) for line in lines])


def _peers_paths(sky: Sky, xy: np.ndarray) -> tuple[float, np.ndarray]:
    """Timed for the accumulated costs alone, on a grid that is ready."""
    surface = sky.surface
    costs = np.where(surface.state, np.inf, surface.cost)
    cells = np.column_stack([surface.top - xy[:, 1], xy[:, 0] - surface.left]).astype(int) // CELL_M
    began = time.perf_counter()
    totals = [MCP_Geometric(costs).find_costs([tuple(site)])[0][tuple(cells[SITES:].T)] for site in cells[:SITES]]
    return time.perf_counter() - began, np.concatenate(totals) * CELL_M


def paths() -> None:
    """20 sites by 200 deliveries among 50 zones, on a 25 m grid over 40 km."""
    random = np.random.default_rng(0)
    shapes = random_zones(random, 50)
    xy = open_points(random, SITES + DELIVERIES, shapes)
    area = Area(UTM, (0, 0, 40_000, 40_000), shapely.box(0, 0, 40_000, 40_000))
    zones = [Zone(str(number), (Volume(shape),)) for number, shape in enumerate(shapes)]
    soft, steps = area.grid(CELL_M, 0), area.grid(CELL_M, 0)
    noise = ndimage.gaussian_filter(random.normal(size=soft.values.shape), 60)
    soft.values[:] = 2 * (noise - noise.min()) / np.ptp(noise)
    steps.values[:] = np.round(2 * soft.values) / 2
    pairs = np.array([(site, SITES + delivery) for site in range(SITES) for delivery in range(DELIVERIES)])
    print("| Surface | geodelivery, s | `MCP_Geometric`, s | Times as fast | Its paths cost more by, mean |")
    for name, grids in (("Barriers only", []), ("Soft cost everywhere", [soft]), ("The same in five classes", [steps])):
        data = AirData(zones, costs=[Cost("soft", "soft", grid) for grid in grids])
        _our_paths(data, area, xy, pairs[:3])  # Loads the compiled kernels.
        took, sky, costs = _our_paths(data, area, xy, pairs)
        peer_took, peer_costs = _peers_paths(sky, xy)
        excess = (peer_costs / costs)[np.isfinite(peer_costs)].mean() - 1
        print(f"| {name} | {took:.2f} | {peer_took:.1f} | {peer_took / took:.1f} | {excess:.1%} |", flush=True)


def _square_sky(side: int, *, is_directed: bool) -> tuple[Sky, np.ndarray]:
    """About `side` by `side` cells of 10 m, with costs from 1 to 3, and its middle. Hills of 600 m, in a wind."""
    bounds = (500_010, 5_500_010, 499_990 + 10 * side, 5_499_990 + 10 * side)
    area = Area(UTM, bounds, shapely.box(*bounds))
    cells, middle = area.grid(10, 0), np.add(bounds[:2], bounds[2:]) / 2 + 5
    cost, ground = (Grid("", hills(cells.values.shape, 60, seed), cells.transform, UTM) for seed in (0, 1))
    cost.values[:] *= 2
    ground.values[:] *= 600
    values = {"air": {"cell_m": 10, "minimise": "time"}, "weather": {"wind_speed_ms": 6 * is_directed}}
    data = AirData(terrain=[ground] * is_directed, costs=[Cost("soft", "soft", cost)])
    return Sky(data, Settings.parse(values, "benchmark"), [Drone()], area, middle[None], []), middle


def _accumulated_s(sky: Sky, xy: np.ndarray) -> float:
    """From a surface that is ready to the raster, on one core."""
    medium, began = sky.media("cheapest")[0], time.perf_counter()
    Accumulation.around(sky, medium, xy, np.inf).cost()
    return time.perf_counter() - began


def _write(path: Path, values: np.ndarray, transform: Affine) -> Path:
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, UTM, transform, "float32") as file:
        file.write(values, 1)
    return path


def _grass_s(sky: Sky, xy: np.ndarray, command: str) -> float:
    """All in memory, and uncompressed. The time that GRASS takes to copy a raster is taken off, for its files."""
    with tempfile.TemporaryDirectory() as folder:
        cost = _write(Path(folder, "cost.tif"), sky.surface.cost, sky.costs.grid.transform)
        _write(Path(folder, "ground.tif"), 600 * hills(sky.surface.cost.shape, 60, 1), sky.costs.grid.transform)
        script = f"""export GRASS_COMPRESSOR=LZ4 TIMEFORMAT=took=%R; cd {folder}
            r.in.gdal --q cost.tif output=cost; r.in.gdal --q ground.tif output=ground; g.region raster=cost
            for run in $(seq {RUNS}); do
                time {command} --q --o output=total start_coordinates={xy[0]},{xy[1]} memory=8000
                time r.mapcalc --q --o 'copy = double(cost)'
            done"""
        run = subprocess.run(["grass", "--tmp-location", cost, "--exec", "bash", "-ec", script], capture_output=True)
    assert not run.returncode, run.stderr.decode()
    whole_s, copy_s = np.array(re.findall(r"took=([\d.]+)", run.stderr.decode()), float).reshape(-1, 2).min(axis=0)
    return whole_s - copy_s


def accumulated() -> None:
    """9 million cells, and the best of three runs."""
    if not shutil.which("grass"):
        raise FileNotFoundError("GRASS is not installed. Debian has it as grass-core.")
    print("| Medium | geodelivery, s | GRASS | Its s | Times as fast |")
    for name, command in (
        ("Cost", "r.cost -k input=cost"),
        ("Cost, wind and terrain", "r.walk -k friction=cost elevation=ground"),
    ):
        sky, middle = _square_sky(3000, is_directed="wind" in name)
        took = min(_accumulated_s(sky, middle) for _ in range(RUNS))
        peer_took = _grass_s(sky, middle, command)
        print(f"| {name} | {took:.2f} | `{command[:9]}` | {peer_took:.1f} | {peer_took / took:.1f} |", flush=True)


def _peak_gb(is_directed: bool) -> tuple[float, float, float]:
    """Millions of cells, seconds, and the peak of the whole process."""
    sky, middle = _square_sky(6320, is_directed=is_directed)
    took = _accumulated_s(sky, middle)
    return sky.surface.cost.size / 1e6, took, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def _peak_of_reach_gb(folder: Path) -> tuple[float, float, float]:
    """The same for a whole `reach`, written to a file, of one site whose drone flies to the edge of the surface."""
    site = gpd.GeoDataFrame({"id": ["A"], "kind": "hub"}, geometry=[shapely.Point(531_600, 5_531_600)], crs=UTM)
    drone = Drone(speed_ms=20, endurance_min=60.8)
    project, began = gd.Project(sites=site, cost=folder / "cost.tif", drone=drone, air={"cell_m": 10}), time.time()
    result = project.reach()
    result.to_file(folder / "reach.gpkg")
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return result.time_s.values.size / 1e6, time.time() - began, peak_gb


def memory() -> None:
    """Each in a process of its own."""
    print("| Work | Million cells | s | Peak, GB |")
    with tempfile.TemporaryDirectory() as folder:
        _write(Path(folder, "cost.tif"), 2 * hills((1700, 1700), 15, 0), Affine(40, 0, 497_600, 0, -40, 5_565_600))
        for name, work, argument in (
            ("Accumulated cost", _peak_gb, False),
            ("With wind and terrain", _peak_gb, True),
            ("All of `reach`", _peak_of_reach_gb, Path(folder)),
        ):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                cells, took, peak_gb = pool.submit(work, argument).result()
            print(f"| {name} | {cells:.1f} | {took:.0f} | {peak_gb:.2f} |", flush=True)


if __name__ == "__main__":
    run_parts(paths, accumulated, memory)
