import bz2
import gzip

import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx
import pytest
import shapely

import geodelivery as gd
from geodelivery.read.osm import road_tags as osm_tags
from tests.support.cases import case_of
from tests.support.town import DATA, X0, Y0, frame, on_extract, points, shared

# A block of four corners. The way from 1 to 2 is one-way, so the way back leads round by 3 and 4.
NODES = {1: (15.0, 50.0), 5: (15.005, 50.0002), 2: (15.01, 50.0), 3: (15.01, 50.01), 4: (15.0, 50.01)}
WAYS = {
    10: ([2, 5, 1], {"highway": "residential", "oneway": "-1"}),
    11: ([2, 3, 4, 1], {"highway": "service"}),
    12: ([2, 4], {"highway": "footway"}),
    13: ([1, 3], {"highway": "primary", "motor_vehicle": "no"}),
    14: ([2, 1], {"waterway": "river"}),
}


def osm_xml(ways=WAYS, sign=1, ways_first=False):
    nodes = [f'<node id="{sign * n}" lon="{lon}" lat="{lat}" version="1"/>' for n, (lon, lat) in NODES.items()]
    lines = [
        f'<way id="{sign * n}" version="1">'
        + "".join(f'<nd ref="{sign * ref}"/>' for ref in refs)
        + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items())
        + "</way>"
        for n, (refs, tags) in ways.items()
    ]
    return f'<osm version="0.6">{"".join(lines + nodes if ways_first else nodes + lines)}</osm>'.encode()


def block(roads):
    def at(node, **columns):
        return gpd.GeoDataFrame(columns, geometry=[shapely.Point(NODES[node])], crs=4326)

    return gd.Project(roads=roads, sites=at(1, id=["D"], kind=["depot"]), deliveries=at(2, id=["a"]), mode="truck")


def assert_round_the_block(roads):
    drives = block(roads).plan().drives
    assert drives.length_m.tolist() == pytest.approx([718, 2941], rel=0.005)
    assert drives.length.tolist() == pytest.approx(drives.length_m.tolist(), rel=0.005)
    assert (drives.length_m / drives.road_s * 3.6).tolist() == pytest.approx([25, 15])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.osm", osm_xml()),
        ("A.OSM.GZ", gzip.compress(osm_xml())),
        ("a.osm.bz2", bz2.compress(osm_xml())),
        ("editor.osm", osm_xml(sign=-1)),
        ("overpass.xml", osm_xml(ways_first=True)),
        ("clipped.osm", osm_xml(WAYS | {15: ([2, 99, 1], {"highway": "primary"})})),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_osm_xml(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert_round_the_block(tmp_path / name)


@pytest.mark.parametrize("form", ["graph", "projected", "graphml"])
def test_osmnx_graphs(tmp_path, monkeypatch, form):
    (tmp_path / "a.osm").write_bytes(osm_xml({n: WAYS[n] for n in (10, 11, 12, 13)}))
    monkeypatch.setattr(osmnx.settings, "useful_tags_way", [*osmnx.settings.useful_tags_way, "motor_vehicle"])
    graph = osmnx.graph_from_xml(tmp_path / "a.osm", retain_all=True)
    osmnx.save_graphml(graph, tmp_path / "a.graphml")
    assert_round_the_block(
        {"graph": graph, "projected": osmnx.project_graph(graph), "graphml": tmp_path / "a.graphml"}[form]
    )


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        ("30 mph", 48.28),
        ("70|100", 70),
        ("50;30", 30),
        ("DE:urban", 50),
        ("none", 130),
        ("walk", 7),
        ("0", None),
        ("signals", None),
    ],
)
def test_speed_limits(text, kmh):
    assert osm_tags.limit_kmh(text) == (kmh and pytest.approx(kmh, abs=0.01))


def test_a_truck_is_slower_than_the_limit():
    assert osm_tags.speed_kmh({"highway": "primary", "maxspeed": "50"}) < 50


@pytest.mark.parametrize("tags", [{"highway": "motorway"}, {"highway": "primary", "junction": "circular"}])
def test_some_roads_are_one_way_without_saying(tags):
    assert osm_tags.directions(None, tags) == (True, False)


def on_lines(lines, xy, **columns):
    roads = frame(map(shapely.LineString, lines), **columns)
    deliveries = points(xy, id=[f"p{n}" for n in range(len(xy))])
    return gd.Project(
        roads=roads, sites=points([(0, 0)], id=["D"], kind=["depot"]), deliveries=deliveries, mode="truck"
    )


def test_points_snap_to_the_nearest_edge_that_leads_home():
    lines = [
        [(0, 0), (1000, 0), (2000, 0)],
        [(1000, 0), (1000, 90)],
        [(400, 30), (600, 30)],
        [(0, 0), (0, 70), (1500, 70), (2000, 0)],
    ]
    project = on_lines(
        lines, [(1000, 100), (500, 40)], oneway=["no", "yes", "no", "no"], highway=["road"] * 3 + ["motorway"]
    )
    plan = project.plan()
    assert plan.deliveries.walk_m.tolist() == pytest.approx([100, 40])
    assert plan.to_dict()["truck_km"] == pytest.approx(2)


def test_a_depot_beside_a_stray_stub_joins_the_real_roads():
    plan = on_lines([[(0, 1), (10, 1)], [(0, 40), (3000, 40)]], [(3000, 50)]).plan()
    assert plan.to_dict()["truck_km"] == pytest.approx(6)


def test_matrices_equal_networkx():
    random = np.random.default_rng(3)
    xy = np.vstack([(0, 0), random.uniform(0, 5000, (24, 2))])
    ends = [(n, (n + 1) % 25) for n in range(25)] + [tuple(random.choice(25, 2, replace=False)) for _ in range(40)]
    speed, oneway, stated = random.uniform(20, 90, 65), random.random(65) < 0.5, random.uniform(100, 5000, 65)
    graph = nx.MultiDiGraph()
    for (a, b), kmh, single, metres in zip(ends, speed, oneway, stated):
        graph.add_edges_from([(a, b)] if single else [(a, b), (b, a)], s=metres * 3.6 / kmh, m=metres)
    problem = case_of(
        on_lines([xy[list(pair)] for pair in ends], xy[1:], speed_kmh=speed, oneway=oneway, length_m=stated)
    ).problem
    assert problem.drive_s == pytest.approx(nx.floyd_warshall_numpy(graph, range(25), weight="s"))
    path = nx.shortest_path(graph, 0, 12, weight="s")
    assert problem.drive_m[0, 12] == pytest.approx(
        sum(min(graph[a][b].values(), key=lambda e: e["s"])["m"] for a, b in nx.utils.pairwise(path))
    )


def test_drives_follow_the_drawn_road():
    bend = [(0, 0), (500, 400), (1000, 0)]
    drives = on_lines([bend], [(750, 200)]).plan().drives
    assert (shapely.get_coordinates(drives.geometry[0]) - (X0, Y0)).tolist() == [[0, 0], [500, 400], [750, 200]]


@pytest.mark.parametrize("name", [None, "andorra.osm.pbf", "liechtenstein-latest.osm.pbf", "campo-grande.osm.gz"])
def test_real_extracts_give_a_plan(name):
    plan = on_extract(
        shared(f"geodata/osm/{name}") if name else DATA / "town.osm.pbf", drone={"endurance_min": 6}
    ).plan()
    assert plan.to_dict()["served"] >= 27
    assert plan.drives.length.sum() == pytest.approx(plan.drives.length_m.sum())
    assert 15 < plan.drives.length_m.sum() / plan.drives.road_s.sum() * 3.6 < 70
