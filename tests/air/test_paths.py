import itertools
import tracemalloc

import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from pyproj import CRS
from scipy.optimize import minimize_scalar
from scipy.sparse.csgraph import shortest_path

import geodelivery as gd
from geodelivery.air.closed import sight_walls
from geodelivery.air.cost_along_line import Surface, line_cost
from tests.support.cases import open_points, random_zones
from tests.support.town import UTM, X0, Y0, cli, frame, points, town, town_files, town_raster, write_raster


def flights(origins, targets, drone=None, **values):
    sites = points(origins, id=[f"s{n}" for n in range(len(origins))], kind="hub")
    deliveries = points(targets, id=[f"d{n}" for n in range(len(targets))])
    return gd.Project(
        sites=sites, deliveries=deliveries, drone={"speed_ms": 20, "endurance_min": 30} | (drone or {}), **values
    )


def visibility_lengths(zones, xy):
    """Exact shortest distances among points, the slow way: every pair of vertices is tested against the polygons."""
    closed = shapely.union_all(zones)
    nodes = np.vstack([xy, np.unique(shapely.get_coordinates(closed), axis=0)])
    inner = closed.buffer(-1e-4)
    shapely.prepare(inner)
    first, second = np.triu_indices(len(nodes), 1)
    lines = shapely.linestrings(np.stack([nodes[first], nodes[second]], axis=1))
    graph = np.zeros((len(nodes), len(nodes)))
    graph[first, second] = shapely.length(lines) * ~shapely.intersects(inner, lines)
    return shortest_path(graph, directed=False, indices=range(len(xy)))[:, : len(xy)]


@pytest.fixture(scope="module", params=range(2))
def among_zones(request):
    """Zones, points, and the exact distances among those."""
    random = np.random.default_rng(request.param)
    zones = random_zones(random, 50)
    xy = open_points(random, 44, zones)
    return zones, xy, visibility_lengths(zones, xy)


@pytest.mark.parametrize("engine", ["shortest", "marching"])
def test_paths_match_an_exact_visibility_graph(among_zones, engine):
    zones, xy, lengths = among_zones
    # One cheaper corner leaves the best paths as they are, but no straight line is provably best any more.
    soft = (
        {"cost": frame([shapely.box(-1e5, -1e5, 1e5, 44_000)]), "air": {"cell_m": 100}} if engine == "marching" else {}
    )
    paths = flights(xy[:4], xy[4:], {"endurance_min": 110}, zones=frame(zones), **soft).paths().paths
    exact = lengths[paths.from_id.str[1:].astype(int), paths.to_id.str[1:].astype(int) + 4]
    excess = paths.length.to_numpy() / exact - 1
    assert len(paths) == 160
    assert excess.min() > -1e-6 and excess.mean() < 0.002 and np.quantile(excess, 0.99) < 0.01
    assert not paths.intersects(frame(zones).union_all()).any()


@pytest.mark.parametrize("weight", [0.5, 2, 6])
def test_a_path_refracts_by_snells_law(weight):
    targets = [(9000, 3000), (6000, 8000), (3000, 6000)]
    dear = frame([shapely.box(-1e5, 2000, 1e5, 1e5)], weight=[weight])
    paths = flights([(0, 0)], targets, cost=dear, air={"cell_m": 50}).paths().paths
    for (x, y), line in zip(targets, paths.geometry):
        best = minimize_scalar(
            lambda at, x=x, y=y: np.hypot(at, 2000) + (1 + weight) * np.hypot(x - at, y - 2000), (0, x)
        ).fun
        assert line.length + weight * line.intersection(dear.geometry[0]).length == pytest.approx(best, rel=0.005)


def test_line_costs_and_wall_tests_equal_plain_versions():
    random = np.random.default_rng(0)
    surface = Surface(
        random.uniform(1, 5, (40, 40)).astype("float32"), np.zeros((40, 40), "uint8"), 0.0, 40_000.0, 1000.0
    )
    zones = random_zones(random, 30)
    built = sight_walls.build_barriers(zones, (0, 0, 40_000, 40_000), np.empty((0, 2)))
    for start, end in itertools.combinations(open_points(random, 25, zones), 2):
        along = start + (np.arange(20_000)[:, None] + 0.5) / 20_000 * (end - start)
        sampled = surface.cost[(40 - along[:, 1] / 1000).astype(int), (along[:, 0] / 1000).astype(int)].mean()
        assert line_cost(surface, *start, *end) == pytest.approx(sampled * np.hypot(*(end - start)), rel=1e-3)
        assert sight_walls.is_clear(built.walls, *start, *end) != built.shape.intersects(
            shapely.LineString([start, end])
        )


def test_gaps_and_points_finer_than_a_cell_are_used():
    walls = frame([shapely.box(1000, -9000, 1100, 495), shapely.box(1000, 505, 1100, 9000)])
    soft = {"cost": frame([shapely.box(0, -300, 500, 300)], weight=[0.1]), "air": {"cell_m": 200}}
    paths = flights([(0, 0)], [(1103, 0)], zones=walls, **soft).paths().paths
    assert paths.length[0] == pytest.approx(np.hypot(1000, 495) + 100 + 495, rel=0.01)


def test_a_shorter_path_stands_in_where_the_cheapest_is_out_of_range():
    crowd = frame([shapely.box(2000, -2500, 5000, 2500)], weight=[20])
    roomy, tight = (
        flights([(0, 0)], [(7000, 0)], {"endurance_min": minutes}, cost=crowd).paths().paths for minutes in (30, 16)
    )
    assert roomy.length[0] > 9000 and roomy.cost[0] < 10_000
    assert tight.length[0] == pytest.approx(7000)


def test_range_is_tested_on_the_real_length_and_reasons_are_given():
    ring = shapely.Point(0, 5000).buffer(900).difference(shapely.Point(0, 5000).buffer(500))
    zones = frame([shapely.box(3000, -4000, 3100, 4000), ring], name=["wall", "ring"])
    result = flights(
        [(0, 0)], [(6000, 0), (0, 5000), (0, 5700), (-6000, 0)], {"endurance_min": 16}, zones=zones
    ).paths()
    assert [text and text[:25] for text in result.deliveries.reason] == [
        "it is out of range of any",
        "closed areas cut it off f",
        "it lies in the restricted",
        None,
    ]
    assert result.deliveries.launch_sites.tolist() == ["", "", "", "s0"]
    assert result.deliveries.within(result.reach.geometry[0]).tolist() == [False, False, False, True]
    assert result.plot().has_data()


def test_a_buffer_is_kept_all_round():
    zone = frame([shapely.box(2000, -500, 3000, 700)])
    paths = flights([(0, 0)], [(5000, 0)], zones=zone, air={"zone_buffer_m": 400}).paths().paths
    assert 400 <= paths.distance(zone.geometry[0])[0] < 405


def test_ragged_areas_are_smoothed_outwards_only(monkeypatch):
    monkeypatch.setattr(sight_walls, "_MOST_CORNERS", 60)
    angles = np.linspace(0, 2 * np.pi, 600, endpoint=False)
    star = shapely.Polygon(
        (4000, 0) + np.column_stack([np.cos(angles), np.sin(angles)]) * np.resize([1000, 1030], 600)[:, None]
    )
    paths = flights([(0, 0)], [(8000, 0), (5020, 0)], zones=frame([star])).paths().paths
    assert len(paths) == 2 and not paths.intersects(frame([star]).geometry[0]).any()


def test_risk_weight_trades_length_for_safety(tmp_path):
    forecast = write_raster(tmp_path / "p.tif", town_raster(lambda x, y: 0.6 * (np.hypot(x - 4000, y) < 1500)))
    bold, wary = (
        flights([(0, 0)], [(8000, 0)], forecast=forecast, weather=gd.Weather(risk_weight=w)).paths().paths
        for w in (0, 5)
    )
    assert bold.iloc[0][["length_m", "max_probability", "mean_probability"]].tolist() == pytest.approx(
        [8000, 0.6, 0.225], rel=0.01
    )
    assert wary.length_m[0] > 8300 and wary.mean_probability[0] < 0.02


def level_s(paths):
    return (paths[["out_s", "back_s"]] - gd.Drone().vertical_s).to_numpy()


def test_wind_makes_out_and_back_differ(tmp_path):
    expected = np.array([[6000 / 25, 6000 / 15], [6000 / 375**0.5] * 2])
    uv = write_raster(tmp_path / "uv.tif", [town_raster(lambda x, y: 5), town_raster(lambda x, y: 0)])
    for wind in ({"weather": {"wind_speed_ms": 5, "wind_from_deg": 270}}, {"wind": uv}):
        assert level_s(flights([(0, 0)], [(6000, 0), (0, 6000)], **wind).paths().paths) == pytest.approx(
            expected, rel=1e-3
        )
    assert flights([(0, 0)], [(600, 0), (0, 600)], weather={"wind_speed_ms": 21}).paths().paths.empty


def test_a_plan_in_wind_passes_the_check():
    plan = town(weather={"wind_speed_ms": 6, "wind_from_deg": 200}).plan()
    assert plan.flights.wind_s.min() < -5 and plan.flights.groupby("sortie").wind_s.sum().min() > 0


def ridge(tmp_path):
    return write_raster(
        tmp_path / "dem.tif", town_raster(lambda x, y: 300 + 500 * ((abs(x - 4000) < 1000) & (y < 2000)))
    )


def test_climbs_cost_time_and_a_ceiling_closes_the_ridge(tmp_path):
    over = flights([(0, 0)], [(8000, 0)], terrain=ridge(tmp_path)).paths().paths
    heights = shapely.get_coordinates(over.geometry, include_z=True)[:, 2]
    assert (heights[0], heights.max()) == pytest.approx((420, 920))
    assert level_s(over)[0, 0] == pytest.approx(400 + 500 / 4.25 + 500 / 3.4, rel=1e-3)
    around = flights([(0, 0)], [(8000, 0)], terrain=ridge(tmp_path), air={"ceiling_m": 700}).paths()
    assert shapely.get_coordinates(around.paths.geometry, include_z=True)[:, 2].max() <= 700
    assert around.paths.length_m[0] > 9000 and set(around.no_fly.cause) == {"terrain"}
    with pytest.raises(gd.InputError, match="needs terrain"):
        town(air={"ceiling_m": 700}).plan()


def test_terrain_tiles_join_and_voids_are_filled(tmp_path):
    heights = np.full((60, 30), 200.0)
    east = write_raster(tmp_path / "east.tif", heights, corner=(5000, 20_000))
    heights[38:42, 24:26] = -32768
    with pytest.warns(gd.InputWarning, match="voids"):
        plan = town(terrain=[write_raster(tmp_path / "west.tif", heights, nodata=-32768), east]).plan()
    plan.to_file(tmp_path / "plan.gpkg")
    assert gd.check_plan(tmp_path / "plan.gpkg") == []
    assert shapely.get_coordinates(gd.read_plan(tmp_path / "plan.gpkg").flights.geometry, include_z=True)[
        :, 2
    ] == pytest.approx(320)


def test_the_paths_command_writes_layers_and_rasters(tmp_path):
    project = town_files(tmp_path)
    (tmp_path / "roads.gpkg").unlink()
    assert cli("paths", project, "-o", tmp_path / "p.gpkg", "--rasters").returncode == 0
    spots = [(X0, Y0 + 3000), (X0 + 2000, Y0 + 3000), (X0 + 4000, Y0 + 4000)]

    def values(name):
        with rasterio.open(tmp_path / f"p-{name}.tif") as file:
            assert name == "cost" or file.descriptions == ("D", "H", "R")
            return [value[0] for value in file.sample(spots)]

    assert values("cost") == pytest.approx([1, 1, np.nan], nan_ok=True)
    assert values("accumulated") == pytest.approx([3000, 3606, np.nan], rel=0.01, nan_ok=True)
    assert values("direction") == pytest.approx([180, 213.7, np.nan], abs=2, nan_ok=True)


def test_a_huge_forecast_costs_only_its_window(tmp_path):
    transform = Affine(100, 0, X0 - 400_000, 0, -100, Y0 + 1e6)
    profile = {"tiled": True, "sparse_ok": True, "compress": "deflate"}
    with rasterio.open(
        tmp_path / "p.tif", "w", "GTiff", 20_000, 20_000, 1, CRS(UTM), transform, "float32", **profile
    ) as file:
        file.write(np.ones((1, 10, 10), "float32"), window=((9995, 10_005), (4030, 4040)))
    project = flights([(0, 0)], [(7000, 0)], weather=tmp_path / "p.tif")
    assert project.paths().no_fly.area.sum() == pytest.approx(1e6)
    tracemalloc.start()
    project.paths()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6  # The whole raster is 1,600 MB.


def test_a_users_column_called_served_by_does_not_change_the_plot():
    orders = points([(1000, 0), (90_000, 0)], id=["near", "far"], served_by="truck")
    axes = gd.Project(sites=points([(0, 0)], id=["s"], kind="hub"), deliveries=orders).paths().plot()
    drawn = {own.get_label(): len(own.get_offsets()) for own in axes.collections if own.get_label()[0] != "_"}
    assert drawn == {"in reach": 1, "not by drone": 1, "hub": 1}
