"""Flight paths beside scikit-image: 20 sites by 200 deliveries among 50 zones, on a 25 m grid over 40 km."""

import time

import numpy as np
import shapely
from cases import open_points, random_zones
from pyproj import CRS
from scipy import ndimage
from skimage.graph import MCP_Geometric

from geodelivery.air.area import Area
from geodelivery.air.sky import AirData, Sky
from geodelivery.air.surface import path_cost
from geodelivery.model.geodata import Volume, Zone
from geodelivery.model.settings import Settings
from geodelivery.model.vehicles import Drone

SITES, DELIVERIES, CELL_M = 20, 200, 25


def ours(data: AirData, area: Area, xy: np.ndarray, pairs: np.ndarray) -> tuple[float, Sky, np.ndarray]:
    """Timed from the zone polygons and the cost raster to finished paths."""
    began = time.perf_counter()
    sky = Sky(data, Settings.parse({"air": {"cell_m": CELL_M}}, "benchmark"), [Drone()], area, xy, [])
    paths = sky.paths(xy, pairs, 100_000)
    took = time.perf_counter() - began
    lines = [paths.path(row) for row in range(len(pairs))]
    assert not shapely.intersects(
        [shapely.LineString(line) for line in lines], shapely.union_all([area.shape for area in sky.closed])
    ).any()
    return took, sky, np.array([path_cost(sky.surface, line, len(line)) for line in lines])


def peer(sky: Sky, xy: np.ndarray) -> tuple[float, np.ndarray]:
    """Timed for the accumulated costs alone, on a grid that is ready."""
    surface = sky.surface
    costs = np.where(surface.closed, np.inf, surface.cost)
    cells = np.column_stack([surface.top - xy[:, 1], xy[:, 0] - surface.left]).astype(int) // CELL_M
    began = time.perf_counter()
    totals = [MCP_Geometric(costs).find_costs([tuple(site)])[0][tuple(cells[SITES:].T)] for site in cells[:SITES]]
    return time.perf_counter() - began, np.concatenate(totals) * CELL_M


def main() -> None:
    random = np.random.default_rng(0)
    shapes = random_zones(random, 50)
    xy = open_points(random, SITES + DELIVERIES, shapes)
    area = Area(CRS(32633), (0, 0, 40_000, 40_000), shapely.box(0, 0, 40_000, 40_000))
    zones = [Zone(str(number), (Volume(shape),)) for number, shape in enumerate(shapes)]
    soft = area.grid(CELL_M, 0)
    noise = ndimage.gaussian_filter(random.normal(size=soft.values.shape), 60)
    soft.values[:] = 2 * (noise - noise.min()) / np.ptp(noise)
    pairs = np.array([(site, SITES + delivery) for site in range(SITES) for delivery in range(DELIVERIES)])
    print("| Surface | geodelivery, s | `MCP_Geometric`, s | Its paths cost more by, mean |")
    print("|---|---|---|---|")
    for name, data in (("Barriers only", AirData(zones)), ("Soft cost everywhere", AirData(zones, costs=[soft]))):
        ours(data, area, xy, pairs[:3])  # Loads the compiled kernels.
        took, sky, costs = ours(data, area, xy, pairs)
        peer_took, peer_costs = peer(sky, xy)
        excess = (peer_costs / costs)[np.isfinite(peer_costs)].mean() - 1
        print(f"| {name} | {took:.2f} | {peer_took:.1f} | {excess:.1%} |")


if __name__ == "__main__":
    main()
