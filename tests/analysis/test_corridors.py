"""Corridors between places, and the network between sites."""

import itertools

import networkx as nx
import numpy as np
import pytest
import shapely

import geodelivery as gd
from tests.support.surfaces import at
from tests.support.town import cli, frame, points, town, town_files


def among(xy, **values):
    return gd.Project(sites=points(xy, id=[f"s{number}" for number in range(len(xy))], kind="depot"), **values)


@pytest.mark.parametrize("wind", [{}, {"weather": {"wind_speed_ms": 0.01}, "air": {"minimise": "time"}}])
def test_in_open_air_a_corridor_is_an_ellipse(wind):
    result = among([(0, 0), (8000, 3000)], corridors={"within": 0.1}, **wind).corridors()
    half = np.hypot(8000, 3000) / 2
    assert result.corridors.area.item() == pytest.approx(np.pi * 1.1 * half * half * 0.21**0.5, rel=0.02)
    assert at(result.detour, (4000, 1500), (8000, 0)) == pytest.approx([0, np.nan], abs=0.003, nan_ok=True)
    assert result.network.length.sum() == pytest.approx(2 * half, abs=0.1)


def test_a_corridor_passes_a_zone_on_both_sides_if_both_are_good_enough():
    zone = frame([shapely.Point(4000, 100).buffer(1000)])
    project = among([(0, 0)], zones=zone, deliveries=points([(8000, 0)], id=["far"]))
    for within, sides in ((0.005, 1), (0.05, 2)):
        result = project.changed({"corridors.between": ["s0", "far"], "corridors.within": within}).corridors()
        (band,) = result.corridors.geometry
        across = band.intersection(frame([shapely.LineString([(4000, -5000), (4000, 5000)])]).geometry[0])
        assert shapely.get_num_geometries(across) == sides and not band.intersects(zone.geometry[0])


def test_a_link_that_shares_nothing_keeps_to_its_best_way():
    """The straight line would be within the network's share."""
    town_centre = frame([shapely.Point(4000, 0).buffer(1000)])
    network = among([(0, 0), (8000, 0)], cost=town_centre).corridors().network
    assert network.length.sum() < 8400 and network.intersection(town_centre.geometry[0].buffer(-60)).is_empty.all()


@pytest.mark.parametrize("seed", range(3))
def test_on_the_network_each_pair_is_within_its_share_on_far_fewer_lines(seed):
    random = np.random.default_rng(seed)
    zones = frame(shapely.buffer(shapely.points(random.uniform(0, 10_000, (6, 2))), 500))
    xy = random.uniform(0, 10_000, (14, 2))
    project = among(xy[points(xy).distance(zones.union_all()) > 20][:8], zones=zones, drone={"endurance_min": 90})
    result = project.changed({"corridors.network_within": 0.3, "air.cell_m": 150}).corridors()
    sites = result.sites.set_index("id").geometry
    best = project.changed({"data.deliveries": result.sites[["id", "geometry"]]}).paths().paths
    graph = nx.MultiGraph(
        (line.coords[0], line.coords[-1], {"weight": line.length})
        for own in result.network.geometry
        for line in map(shapely.LineString, itertools.pairwise(own.coords))
    )
    node = {
        name: min(graph, key=lambda own, site=site: site.distance(shapely.Point(own))) for name, site in sites.items()
    }
    assert max(sites[name].distance(shapely.Point(own)) for name, own in node.items()) < 0.1
    on_it = [nx.dijkstra_path_length(graph, node[row.from_id], node[row.to_id]) for row in best.itertuples()]
    assert len(best) == 56 and (on_it / best.length_m).max() < 1.305
    assert (
        result.network.length.sum() < 0.4 * best.length_m.sum() / 2
        and result.network.distance(zones.union_all()).min() > 3
    )


def test_the_network_serves_as_highways(tmp_path):
    project_file = town_files(tmp_path)
    assert cli("corridors", project_file, "-o", tmp_path / "c.gpkg").returncode == 0
    changes = {"mode": "dispatch", "dispatch.scheme": "highways", "drone.endurance_min": 60}
    plan = (
        gd.load(project_file)
        .changed(changes | {"data.highways": {"path": tmp_path / "c.gpkg", "layer": "network"}})
        .plan()
    )
    assert "cut" not in str(plan.to_dict()["notes"]) and plan.to_dict()["served"] == 5
    assert plan.highways.length.sum() == pytest.approx(town().corridors().network.length.sum(), rel=0.001)


def test_what_cannot_be_joined_is_named():
    project = among([(0, 0), (3000, 0), (0, 3000)], zones=frame([shapely.Point(0, 3000).buffer(200)], name=["jail"]))
    assert project.corridors().sites.reason.tolist() == [None, None, "it lies in the restricted zone 'jail'"]
    for between, words in (
        (["s0", "s2"], "For 's2', it lies in"),
        (["s0", "S1"], "Did you mean 's1'"),
        (["s0"], "two places"),
    ):
        with pytest.raises(gd.InputError, match=words):
            project.changed({"corridors.between": between}).corridors()
    with pytest.raises(gd.InputError, match="a network joins from 2"):
        among([(0, 0)]).corridors()


@pytest.mark.parametrize(
    ("data", "figure", "value"),
    [
        ({"zones": frame([shapely.box(1900, -7000, 2100, 7000)])}, "length_m", 14_707),
        (
            {
                "cost": {
                    "data": frame([shapely.LineString([(0, 0), (0, 7000), (4000, 7000), (4000, 0)])]),
                    "weight": -0.9,
                    "radius_m": 100,
                }
            },
            "cost",
            1760,
        ),
    ],
)
def test_a_short_battery_does_not_limit_a_corridor(data, figure, value):
    result = among([(0, 0), (4000, 0)], drone={"endurance_min": 8}, **data).corridors()
    assert result.paths[figure].item() == pytest.approx(value, rel=0.02)
