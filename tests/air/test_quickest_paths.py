"""Paths that follow the wind and the terrain."""

import datetime as dt
import json

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geodelivery as gd
from geodelivery.air import cost_along_line
from geodelivery.air.closed.sight_walls import build_barriers
from geodelivery.air.paths import accumulated_cost
from geodelivery.air.paths.directed_line_cost import Medium
from tests.support.oracles.quickest_paths import andorra, cone, half_plane, steady_wind
from tests.support.town import UTM, cli, frame, points, shared, town, town_data, town_files, town_raster, write_raster

TIME = {"minimise": "time"}
START = dt.datetime(2026, 6, 1, 8, tzinfo=dt.UTC)


def test_times_in_a_steady_wind_are_nearly_exact():
    assert np.abs(steady_wind()).mean() < 0.005


@pytest.mark.parametrize("errors", [half_plane, cone])
def test_paths_are_nearly_the_exact_quickest(errors):
    assert np.abs(errors()).max() < 0.02


def test_paths_over_andorra_match_a_slow_search_and_beat_the_shortest():
    shared("geodata/dem/N42E001.hgt.zip")
    slow, shortest = andorra(sites=1, deliveries=8, side_m=5400, seed=5)
    assert slow.max() < 0.01 and shortest.max() <= 0 and shortest.min() < -0.1


def jet(tmp_path, signs=(1,), names=("u", "v"), name="wind.tif"):
    """A strong west wind, or by its sign an east wind, in a band from 500 m south to 500 m north of the depot."""
    bands = [town_raster(lambda x, y, sign=sign: 10.0 * sign * (abs(y) < 500)) for sign in signs]
    return write_raster(tmp_path / name, [*bands, *[0 * bands[0]] * (len(names) - len(bands))], names=names)


def far_order(**changes):
    orders = points([(6000, 0)], id=["a"], serve_by=["drone"])
    values = {"sites": points([(0, 0)], id=["D"], kind=["depot"]), "deliveries": orders, "zones": None, "air": TIME}
    return town(**values | {"drone": {"endurance_min": 30}} | changes)


def strays_m(lines):
    return np.array([abs(shapely.get_coordinates(line)[:, 1] - line.coords[0][1]).max() for line in lines])


@pytest.mark.parametrize("mode", ["hubs", "tandem", "mothership", "dispatch"])
def test_every_mode_flies_out_with_the_wind_and_back_beside_it(tmp_path, mode):
    project = far_order(wind=jet(tmp_path), mode=mode, roads=frame([shapely.LineString([(-500, 0), (0, 0)])]))
    plan, path = project.plan(), project.paths().paths.iloc[0]
    there, back = strays_m(plan.flights.geometry)
    assert there < 260 and back > 500 and gd.check_plan(plan) == []
    assert plan.flights.length_m.tolist() == pytest.approx([path.length_m, path.back_m], rel=1e-6)
    assert (plan.flights.end_s - plan.flights.start_s).tolist() == pytest.approx([path.out_s, path.back_s], rel=1e-6)
    assert (
        path.back_s
        < 0.5 * project.changed({"air.minimise": "length", "drone.endurance_min": 60}).paths().paths.back_s[0]
    )


def test_a_mission_follows_the_way_back(tmp_path):
    plan = far_order(wind=jet(tmp_path), mode="dispatch").plan()
    (mission,) = plan.export("qgc", tmp_path / "out", autopilot="px4")
    items = [
        item["params"][4:6] for item in json.loads(mission.read_text())["mission"]["items"] if item["command"] == 16
    ]
    flown = gpd.GeoSeries(shapely.points(np.fliplr(items)), crs=4326).to_crs(UTM)
    assert flown.distance(plan.flights.union_all()).max() < 1 and flown.distance(plan.flights.geometry[0]).max() > 400


@pytest.mark.parametrize("mode", ["hubs", "dispatch"])
def test_each_period_has_the_paths_of_its_own_wind(tmp_path, mode):
    times = [(START + dt.timedelta(hours=hour)).isoformat() for hour in range(0, 14, 2)]
    wind = {"u": jet(tmp_path, (1, 1, 1, -1, -1, -1, -1), times, "u.tif"), "v": jet(tmp_path, (0,), times, "v.tif")}
    orders = points([(6000, 0)] * 2, id=["early", "late"], serve_by="drone", window=["08:00-09:00", "17:00-18:00"])
    roads = frame([shapely.LineString([(-500, 0), (0, 0)])])
    plan = far_order(
        wind=wind, deliveries=orders, start=START, mode=mode, roads=roads, hubs={"takeoff": "when_ready"}
    ).plan()
    assert (strays_m(plan.flights.sort_values("start_s").geometry) > 400).tolist() == [False, True, True, False]
    assert gd.check_plan(plan) == []


@pytest.mark.parametrize("seed", range(4))
def test_quick_paths_keep_out_of_closed_areas_and_are_never_slower(tmp_path, seed):
    random = np.random.default_rng(seed)
    a, b, c = random.uniform(700, 2500, 3)
    wind = [town_raster(lambda x, y: 7 * np.sin(y / a)), town_raster(lambda x, y: 5 * np.cos(x / b))]
    hills = town_raster(lambda x, y: 200 + 150 * np.sin(x / c) * np.cos(y / a))
    ends = random.uniform(500, 7500, (12, 2))
    walls = shapely.buffer(shapely.linestrings(np.stack([ends, ends + random.normal(0, 700, (12, 2))], 1)), 2)
    zones = frame([*walls, *shapely.buffer(shapely.points(random.uniform(500, 7500, (5, 2))), 300)])
    project = town(
        wind=write_raster(tmp_path / "uv.tif", wind),
        terrain=write_raster(tmp_path / "dem.tif", hills),
        zones=zones,
        drone={"endurance_min": 60},
        air={"cell_m": 120},
    )
    short, quick = (project.changed({"air.minimise": own}).paths().paths for own in ("length", "time"))
    both = short.merge(quick, on=["from_id", "to_id"], suffixes=("", "_quick"))
    assert len(both) == len(short) > 5 and not quick.intersects(zones.union_all()).any()
    assert (both.out_s_quick <= both.out_s).all() and (both.back_s_quick <= both.back_s).all()
    assert both.out_s_quick.sum() < 0.99 * both.out_s.sum()


def test_a_way_is_found_round_a_wind_that_gives_no_headway(tmp_path):
    gale = [town_raster(lambda x, y: -20.0 * (np.hypot(x - 3000, y) < 1000)), town_raster(lambda x, y: 0)]
    project = far_order(wind=write_raster(tmp_path / "uv.tif", gale))
    assert project.changed({"air.minimise": "length"}).paths().paths.empty
    assert 6300 < project.paths().paths.length_m[0] < 7000


def test_a_paths_cost_is_in_the_unit_of_what_is_minimised():
    drone = {"speed_ms": 20, "endurance_min": 30, "battery_wh": 900}
    dear = frame([shapely.box(-1e5, -1e5, 1e5, 1e5)], weight=[1])
    costs = [
        far_order(drone=drone, cost=dear, air={"minimise": own}).paths().paths.cost[0]
        for own in ("length", "time", "energy")
    ]
    assert costs == pytest.approx([12_000, 600, 300])


def test_a_new_project_minimises_time_and_an_old_one_length(tmp_path):
    assert gd.load(town_files(tmp_path)).settings.air.minimise == "length"
    (tmp_path / "project.toml").unlink()
    assert cli("init", tmp_path).returncode == 0
    assert gd.load(tmp_path / "project.toml").settings.air.minimise == "time"


def marched(cost):
    medium = Medium(cost_along_line.Surface(cost.astype("float32"), np.zeros(cost.shape, "uint8"), 0.0, 0.0, 1.0))
    walls = build_barriers([], (0, -len(cost), len(cost), 0), np.empty((0, 2))).walls
    front = accumulated_cost.march(accumulated_cost.open_front(medium, 0.5, -0.5, np.inf), medium, walls, 0.5, -0.5)
    assert len(front.order) == cost.size
    return front.total.reshape(-1, front.width)[1:-1, 1:-1]


def test_a_march_follows_a_cheap_diagonal_through_any_dear_ground():
    assert marched(np.where(np.eye(60), 1, 1e12))[-1, -1] == pytest.approx(59 * 2**0.5, rel=1e-4)


def test_a_march_whose_queue_overflows_starts_again():
    rows, columns = np.indices((400, 400))
    assert marched(np.where(rows % 2 & columns % 2, 1e5, 1))[0, -1] == pytest.approx(399)


def test_only_a_smooth_surface_is_searched_on_larger_cells():
    smooth = np.tile(np.linspace(1, 2, 700, dtype="float32"), (700, 1))
    fine = cost_along_line.Surface(smooth, np.zeros((700, 700), "uint8"), 0.0, 0.0, 10.0)
    assert cost_along_line.coarsened(fine).cell_m == 20
    smooth[:, 301] = 0.5
    assert cost_along_line.coarsened(fine).cell_m == 10


def test_paths_between_deliveries_differ_by_direction_too(tmp_path):
    orders = town_data()["deliveries"].assign(serve_by="drone", weight_kg=0.5)
    values = {"drone": {"endurance_min": 60, "parcels": 3}, "mode": "dispatch", "air": TIME, "deliveries": orders}
    plan = town(wind=jet(tmp_path), **values).plan()
    assert (plan.flights.groupby("sortie").size() > 2).any() and gd.check_plan(plan) == []
    assert plan.flights.length.tolist() == pytest.approx(plan.flights.length_m.tolist())
