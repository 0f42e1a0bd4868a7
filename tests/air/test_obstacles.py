"""What the map knows of the air: a sketch of zones, obstacles, and spots with room for a hand-over."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

import geodelivery as gd
from geodelivery.air.handover_spots import clear_spots
from geodelivery.model.map_inputs import Clutter
from geodelivery.progress import silent
from tests.support.inputs.osm_maps import Map
from tests.support.town import QUICK, X0, Y0, frame, on_extract, points, shared, town_raster, write_raster

NO_ROAD = {"highway": ""}


def flight(xy=((2000, 0),), **values):
    """From a depot at the origin."""
    deliveries = points(xy, id=list("abcdefgh"[: len(xy)]))
    usual = {"mode": "dispatch", "sites": points([(0, 0)], id=["D"], kind=["depot"]), "deliveries": deliveries}
    return gd.Project(**usual | {"search": QUICK} | values)


def wall(height_m, x=1000):
    return frame([shapely.LineString([(x, -300), (x, 300)])], height_m=[height_m])


def is_bent(plan):
    return bool(plan.flights["length_m"].min() > 2000.1)


def box(first, left, bottom, right, top, **tags):
    """The nodes and the way of a rectangle."""
    nodes = dict(enumerate([(left, bottom), (right, bottom), (right, top), (left, top)], first))
    return nodes, {first: ([*nodes, first], NO_ROAD | tags)}


def map_of(folder, *boxes, nodes=(), ways=(), node_tags=(), relations=()):
    """A road runs 100 m south of the flight."""
    all_nodes, all_ways = {1: (0, -100), 2: (2500, -100)} | dict(nodes), {1: ([1, 2], {})} | dict(ways)
    for own_nodes, own_ways in boxes:
        all_nodes, all_ways = all_nodes | own_nodes, all_ways | own_ways
    return Map(all_nodes, all_ways, dict(node_tags), list(relations)).saved_in(folder)


@pytest.mark.parametrize(("height_m", "goes_round"), [(30, False), (104, False), (105, True), (None, True)])
def test_an_obstacle_closes_a_level_that_it_comes_within_the_clearance_of(height_m, goes_round):
    plan = flight(obstacles=wall(height_m), drone={"altitude_m": 120}).plan()
    assert is_bent(plan) == goes_round == (len(plan.no_fly) == 1)
    assert not goes_round or plan.flights.distance(wall(0).geometry[0]).min() >= 20


@pytest.mark.parametrize("mode", ["hubs", "tandem", "dispatch"])
def test_with_several_levels_drones_pass_above_it_on_those_that_it_leaves(mode, tmp_path):
    xy = [(2000, 10 * at) for at in range(8)]
    values = {"air": {"separation_m": 50}, "depot": {"drones": 8}, "drone": {"altitude_m": 120}, "mode": mode}
    values |= {"roads": frame([shapely.LineString([(0, 0), (-100, 0)])])}
    free, plan = flight(xy, **values).plan(), flight(xy, obstacles=wall(90), **values).plan()
    assert free.flights["altitude_m"].min() < 110 <= plan.flights["altitude_m"].min() and not is_bent(plan)
    assert plan.no_fly["top_m"].tolist() == [100] and plan.to_dict()["served"] == 8
    plan.to_file(tmp_path / "plan.gpkg")
    assert not gd.check_plan(tmp_path / "plan.gpkg")
    for mission in plan.export("qgc", tmp_path / "missions", autopilot="px4"):
        assert not [own for own in json.loads(mission.read_text())["geoFence"]["polygons"] if not own["inclusion"]]
    plan.no_fly["top_m"] = 120.0
    assert any("enters" in fault.message for fault in gd.check_plan(plan))


def test_paths_go_round_an_obstacle_where_a_floor_may_close_the_levels_above_it():
    shelf = frame([shapely.box(1500, -500, 1600, 500)], floor_m=[100])
    plan = flight(obstacles=wall(80), zones=shelf, air={"separation_m": 50}, drone={"altitude_m": 120}).plan()
    assert is_bent(plan) and plan.flights["altitude_m"].max() < 100


def test_no_drone_lands_under_a_low_wire():
    plan = flight([(2000, 0), (1010, 0)], obstacles=wall(10)).plan()
    assert plan.deliveries["served_by"].notna().tolist() == [True, False] and not is_bent(plan)
    assert "around an obstacle" in plan.deliveries["reason"][1] and plan.no_fly["top_m"].tolist() == [0]
    plan.no_fly.geometry = plan.no_fly.translate(1000)
    assert any("enters" in fault.message for fault in gd.check_plan(plan))


def test_a_wire_across_a_valley_hangs_as_high_as_its_ends(tmp_path):
    valley = write_raster(tmp_path / "dem.tif", town_raster(lambda x, y: np.abs(y) * 0.3))
    wire = frame([shapely.LineString([(1000, -750), (1000, 750)])], height_m=[20])
    assert not is_bent(flight(obstacles=wire).plan())
    plan = flight(obstacles=wire, terrain=valley).plan()
    _, south, _, north = plan.no_fly.total_bounds - (X0, Y0, X0, Y0)
    assert is_bent(plan) and 400 < north < 550 and 400 < -south < 550


def test_a_surface_model_closes_what_stands_on_the_terrain(tmp_path):
    tops = np.zeros((200, 400))
    tops[90:110, 195:200] = 130
    options = {"cell": 10, "corner": (-1000, 1000)}
    terrain = write_raster(tmp_path / "dem.tif", town_raster(lambda x, y: 500))
    model, heights = (write_raster(tmp_path / f"{base}.tif", tops + base, **options) for base in (500, 0))
    assert is_bent(flight(obstacles=model, terrain=terrain).plan())
    assert is_bent(plan := flight(obstacles={"path": heights, "above": "ground"}).plan()) and "no height for" in str(
        plan
    )
    with pytest.raises(gd.InputError, match=r"needs data\.terrain"):
        flight(obstacles=model).plan()


@pytest.mark.parametrize(
    ("tags", "name"),
    [
        ({"man_made": "mast", "height": "400 ft"}, "mast node/5, 122 m"),
        ({"man_made": "mast"}, None),
        ({"generator:source": "wind"}, "wind turbine node/5, 200 m assumed"),
        ({"generator:source": "wind", "height:hub": "80", "rotor:diameter": "90"}, "wind turbine node/5, 125 m"),
        ({"building": "yes", "building:levels": "30", "name": "Tall"}, "building Tall, 108 m assumed"),
        ({"building": "yes", "height": "tall"}, None),
        ({"building": "yes", "height": "~150"}, "building node/5, 150 m"),
        ({"man_made": "silo", "height": "150"}, "structure node/5, 150 m"),
        ({"man_made": "tower", "building:levels": "45"}, "tower node/5, 161 m assumed"),
    ],
)
def test_the_map_gives_obstacles_their_heights(tmp_path, tags, name):
    plan = flight(roads=map_of(tmp_path, nodes={5: (1000, 0)}, node_tags={5: tags}), obstacles="osm").plan()
    assert plan.no_fly["name"].tolist() == [name] * bool(name) and is_bent(plan) == bool(name)


def test_zones_from_the_map_are_marked_as_a_sketch(tmp_path):
    prison = box(10, 900, -20, 1000, 20, amenity="prison", name="The Keep")
    halves = {20: ([20, 21, 22], NO_ROAD), 21: ([22, 23, 20], NO_ROAD)}
    corners = box(20, 1900, 400, 2100, 600)[0]
    reserve = [("way", 20, "outer"), ("way", 21, "outer")], {"type": "multipolygon", "leisure": "nature_reserve"}
    roads = map_of(tmp_path, prison, nodes=corners, ways=halves, relations=[reserve])
    plan = flight([(2000, 0), (2000, 500)], roads=roads, zones="osm").plan()
    assert plan.no_fly["name"].tolist() == ["The Keep (prison, sketch)", "relation/1 (reserve, sketch)"]
    assert is_bent(plan) and plan.to_dict()["served"] == 1 and "no official airspace" in str(plan)
    assert "plans without data.roads" not in plan.to_dict()["notes"]
    assert not is_bent(flight(roads=roads, zones="osm", air={"granted": ["the keep"]}).plan())

    del halves[21]
    cut_off = flight(roads=map_of(tmp_path, nodes=corners, ways=halves, relations=[reserve]), zones="osm").plan()
    assert (
        cut_off.no_fly.area.sum() == pytest.approx(200 * 200 / 2, rel=0.01)
        and "cuts it off" in cut_off.to_dict()["notes"]
    )


def test_andorras_cableways_close_the_levels_that_they_reach():
    values = {"obstacles": "osm", "terrain": shared("geodata/dem/N42E001.hgt.zip"), "drone": {"altitude_m": 30}}
    plan = on_extract(shared("geodata/osm/andorra.osm.pbf"), **values).plan()
    closed = plan.no_fly[plan.no_fly["cause"] == "obstacle"]
    assert closed["name"].str.startswith("cableway").sum() >= 70 and len(plan.flights)
    assert not plan.flights.intersects(closed.union_all()).any()


def test_rutlands_sketch_has_its_airfields_prison_and_reserves():
    plan = on_extract(shared("geodata/osm/rutland-latest.osm.pbf"), zones="osm").plan()
    kinds = set(plan.no_fly["name"].str.extract(r"\((\D+), sketch\)")[0].dropna())
    assert kinds == {"aerodrome", "military land", "prison", "reserve"}


@pytest.mark.parametrize("seed", range(5))
def test_a_spot_is_the_nearest_with_room_as_a_search_of_every_point_finds(seed):
    random = np.random.default_rng(seed)
    corners = random.uniform(-60, 60, (25, 2))
    shapes = [*shapely.box(*corners.T, *(corners + random.uniform(5, 25, (25, 2))).T), shapely.LineString(corners[:2])]
    clutter, doors = [Clutter(shape, 3.0 * (not shape.area)) for shape in shapes], random.uniform(-30, 30, (6, 2))
    mesh = shapely.points(np.reshape(np.mgrid[-70:70:0.5, -70:70:0.5], (2, -1)).T)
    room_m = lambda at: np.min([shapely.distance(at, own.shape) - own.half_width_m for own in clutter], axis=0)  # noqa: E731
    free = mesh[room_m(mesh) >= 5.1]
    for door, spot in zip(shapely.points(doors), clear_spots(doors, clutter, 5, 25, silent)):
        nearest_m = shapely.distance(door, free).min()
        if np.isnan(spot[0]):
            assert nearest_m > 24.9
        else:
            assert room_m(shapely.Point(spot)) >= 5 and door.distance(shapely.Point(spot)) <= nearest_m


@pytest.mark.parametrize("mode", ["hubs", "tandem", "mothership", "dispatch"])
def test_drones_use_the_spot_and_trucks_the_door(tmp_path, mode):
    house, wood = box(10, 1990, -10, 2004, 10, building="yes"), box(20, 900, -95, 1100, 100, natural="wood")
    roads = map_of(tmp_path, house, wood, ways={1: ([1, 2], {"maxspeed": "5"})})
    project = flight([(2000, 0), (1000, 0)], roads=roads, air={"clear_m": 6}, mode=mode, start="2026-06-01T08:00Z")
    plan = project.plan()
    assert plan.deliveries["served_by"].fillna("").tolist() == ["drone", "truck" * (mode in ("hubs", "tandem"))]
    assert mode != "dispatch" or "air.clear_m" in plan.deliveries["reason"][1]
    spot = shapely.Point(X0 + 2010, Y0)
    assert plan.spots["id"].tolist() == ["a"] and plan.spots.distance(spot)[0] < 0.1
    assert plan.deliveries.distance(spot)[0] == pytest.approx(10, abs=0.1)
    assert shapely.get_point(plan.flights.query("to_id == 'a'").geometry.iloc[0], -1).distance(spot) < 0.1
    plan.to_file(tmp_path / "plan.gpkg")
    assert not gd.check_plan(tmp_path / "plan.gpkg") and plan.export("html", tmp_path / "report.html")
    assert mode == "mothership" or project.replan(plan, 60).to_dict()["changes"] == 0
    plan.spots.geometry = plan.spots.translate(20)
    assert gd.check_plan(plan)


def test_a_spot_keeps_out_of_the_space_around_an_obstacle(tmp_path):
    plan = flight([(1005, 0)], roads=map_of(tmp_path), obstacles=wall(10), air={"clear_m": 3}).plan()
    assert plan.to_dict()["served"] == 1 and 15 < plan.spots["offset_m"][0] < 18 and "no building at 1" in str(plan)


def test_spots_need_the_map():
    with pytest.raises(gd.InputError, match=r"air\.clear_m needs"):
        flight(air={"clear_m": 5}).plan()


def test_a_wire_is_as_high_as_its_highest_pylon(tmp_path):
    nodes, pylon = {5: (1000, -300), 6: (1000, 200), 7: (1000, 300)}, {6: {"aerialway": "pylon", "height": "130"}}
    roads = map_of(tmp_path, nodes=nodes, node_tags=pylon, ways={5: ([5, 6, 7], NO_ROAD | {"aerialway": "chair_lift"})})
    assert is_bent(flight(roads=roads, obstacles="osm").plan())


@pytest.mark.parametrize(
    "tags", [{"landuse": "military"}, {"natural": "wood"}, {"building": "yes", "railway": "station"}]
)
def test_a_fenced_area_is_still_an_area(tmp_path, tags):
    roads = map_of(tmp_path, box(10, 1800, -200, 2200, 200, barrier="fence", **tags))
    plan = flight(roads=roads, zones="osm", air={"clear_m": 3}).plan()
    assert plan.to_dict()["served"] == 0 and len(plan.spots) == len(plan.no_fly)
    assert all(plan.no_fly.area > 150_000)


def test_no_spot_lies_in_the_sea(tmp_path):
    shore = {5: ([5, 6], NO_ROAD | {"natural": "coastline"})}
    roads = map_of(
        tmp_path, box(10, 1970, -30, 2030, 2, building="yes"), nodes={5: (2500, 5), 6: (1500, 5)}, ways=shore
    )
    assert flight(roads=roads, air={"clear_m": 5}).plan().spots.geometry.y[0] < Y0 + 0.1


def test_what_a_regions_extract_does_not_reach_is_closed_though_it_lies_in_its_box():
    sites = pd.DataFrame({"id": ["D"], "kind": ["depot"], "lon": [-0.53], "lat": [52.63]})
    outside = pd.DataFrame({"id": ["a"], "lon": [-0.47], "lat": [52.57]})
    roads = shared("geodata/osm/rutland-latest.osm.pbf")
    plan = flight(sites=sites, deliveries=outside, roads=roads, zones="osm").plan()
    assert "beyond the map's data" in plan.deliveries["reason"][0]
