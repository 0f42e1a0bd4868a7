"""Tours on Liechtenstein and Andorra, audited against the raw OSM tags and relations.

The two extracts have three turn restrictions and five limits between them. So each is also audited with rules of
every kind put in the way of its own tour.
"""

import random
from dataclasses import replace
from functools import cache
from itertools import cycle, groupby, takewhile

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geodelivery as gd
from tests.support.oracles.road_audit import ROADS, Layout, Map, Piece, Restriction, Rules, Vehicle, audit, trace
from tests.support.town import shared

VAN, LORRY = Vehicle(3.5, 2.6, 2.1), Vehicle(19, 3.9, 2.55)
EXTRACTS = ["liechtenstein-latest", "andorra"]
RULE_KEYS = {*VAN.classes, *LORRY.classes, "maxheight", "maxweight", "maxwidth"}
WAY_RULES = [
    {"access": "destination"},
    {"highway": "footway"},
    {"motor_vehicle": "no"},
    {"maxheight": "2.4"},
    {"access": "private"},
    {"maxwidth": "2"},
    {"maxweight": "3"},
    {"highway": "pedestrian", "motor_vehicle": "delivery"},
    {"oneway": "yes"},
    {"oneway": "-1"},
    {"hgv": "no"},
    {"goods": "no"},
    {"access": "no", "motor_vehicle": "yes", "maxweight": "7.5"},
    {"hgv": "destination"},
]
NODE_RULES = [
    {"barrier": "bollard"},
    {"barrier": "gate", "access": "no"},
    {"barrier": "lift_gate", "hgv": "no"},
    {"barrier": "gate", "access": "private"},
    {"barrier": "bollard", "motor_vehicle": "yes", "maxwidth": "2.3"},
]
STOP_RULES = [{"bridge": "viaduct", "layer": "1"}, {"motorroad": "yes"}, {"highway": "motorway", "oneway": "no"}]
EXCEPTIONS = [{}, {"except": "bicycle;psv"}, {}, {"except": "hgv"}, {}]
KINDS = {
    *("class", "access", "oneway", "barrier", "maxheight", "maxwidth", "maxweight"),
    *("turn via node", "turn via way", "short cut", "stop"),
}


def extract(name):
    return shared(f"geodata/osm/{name}.osm.pbf")


@cache
def raw_map(name):
    return Map.read(extract(name))


@cache
def raw_rules(name, vehicle):
    return Rules(raw_map(name), vehicle)


@cache
def places(name):
    """A central depot, and deliveries: at random, on roads with a rule, and around barriers and restrictions."""
    osm, exits = raw_map(name), raw_map(name).layout.exits
    pick = random.Random(1)

    def ways(wanted):
        return [way for way, tags in osm.way_tags.items() if tags["highway"] in ROADS and wanted(tags)]

    def some(items, count):
        return pick.sample(items, min(count, len(items)))

    def layer(pairs, **columns):
        xy = np.array([(osm.layout.lon_lat[a], osm.layout.lon_lat[b]) for a, b in pairs]).mean(axis=1)
        return gpd.GeoDataFrame(columns, geometry=shapely.points(xy), crs=4326)

    roads = set(ways(bool))
    chosen = some(ways(lambda tags: tags["highway"] == "residential"), 60)
    chosen += ways(lambda tags: any(key.startswith("max") for key in RULE_KEYS & tags.keys()))
    chosen += some(ways(lambda tags: {VAN.access(tags), LORRY.access(tags)} - {None, "yes"}), 30)
    nodes = [node for node, tags in osm.node_tags.items() if "barrier" in tags]
    nodes = some([node for node in nodes if any(step.way in roads for step in exits.get(node, ()))], 15)
    nodes += [restriction.via_node for restriction in osm.restrictions.values()]
    pairs = [osm.layout.way_nodes[way][:2] for way in chosen]
    pairs += [(node, step.head) for node in nodes for step in exits[node] if step.way in roads]
    pairs += [
        (node, node) for way in chosen[:15] for node in osm.layout.way_nodes[way][-1:]
    ]  # Right on a junction or an end.

    primary = ways(lambda tags: tags["highway"] == "primary" and "tunnel" not in tags)
    main = [osm.layout.way_nodes[way][:2] for way in primary]
    xy = np.array([osm.layout.lon_lat[node] for node, _ in main])
    depot = main[np.hypot(*(xy - np.median(xy, axis=0)).T).argmin()]
    return layer([depot], id=["D"], kind=["depot"]), layer(pairs, id=[f"p{number}" for number in range(len(pairs))])


def plan(name, roads, vehicle, u_turn_s=30):
    sites, deliveries = places(name)
    truck = vehicle._asdict() | {"u_turn_s": u_turn_s}
    result = gd.Project(
        roads=roads, sites=sites, deliveries=deliveries, mode="truck", truck=truck, search={"iterations": 50}
    ).plan()
    assert (result.deliveries.served_by == "truck").mean() > 0.6, "Too little is served for the audit to mean much."
    return result.drives


@cache
def raw_tour(name, vehicle):
    return trace(plan(name, extract(name), vehicle), raw_rules(name, vehicle))


@cache
def obstructed_map(name, seed=2):
    """The extract with rules of each kind on the van's tour.

    Closures are in side streets, and a turn is banned only if there is a way round it. So the valleys stay open.
    """
    osm, tour, exits = raw_map(name), raw_tour(name, VAN), raw_map(name).layout.exits
    way_tags, node_tags, restrictions = dict(osm.way_tags), dict(osm.node_tags), dict(osm.restrictions)
    pick = random.Random(seed)

    def some(items, count):
        return pick.sample(sorted(items), min(count, len(items)))

    steps = [piece.step for drive in tour for piece in drive]
    stops = {drive[-1].step.way for drive in tour}
    side = {step.way for step in steps if way_tags[step.way]["highway"] in ("residential", "unclassified", "service")}
    for way, tags in zip(some(side - stops, 42), cycle(WAY_RULES)):
        way_tags[way] = {key: value for key, value in way_tags[way].items() if key not in RULE_KEYS} | tags
    for way, tags in zip(some(side & stops, 6), cycle(STOP_RULES)):
        way_tags[way] = way_tags[way] | tags
    inner = {step.head for step in steps if step.way in side and len(exits[step.head]) == 2}
    node_tags.update(zip(some(inner, 10), cycle(NODE_RULES)))

    def ends_at(way, node):
        nodes = osm.layout.way_nodes[way]
        return node in (nodes[0], nodes[-1]) and nodes.count(node) == 1

    # A restriction is valid only where its ways meet end to end.
    runs = [list(run) for _, run in groupby(steps, lambda step: step.way)]
    by_node, by_way = {}, {}  # each with the steps before and after it
    for before, run, after in zip(runs, runs[1:], runs[2:], strict=False):
        first, second, third, start, end = before[0].way, run[0].way, after[0].way, run[0].tail, run[-1].head
        if ends_at(first, start) and ends_at(second, start):
            others = {s.way for s in exits[start] if ends_at(s.way, start) and way_tags[s.way]["highway"] in ROADS}
            if others := others - {first, second}:
                by_node[first, second, min(others), start] = before[-1], run[0]
            if start != end and ends_at(second, end) and ends_at(third, end) and len(exits[end]) > 2:
                by_way[first, second, third] = before[-1], after[0]
    obstructed = replace(osm, way_tags=way_tags, node_tags=node_tags, restrictions=restrictions)

    def added():
        return len(restrictions) - len(osm.restrictions)

    def restrict(kind, ways, node, steps):
        relation = 10**9 + added()
        tags = {"type": "restriction", "restriction": kind} | EXCEPTIONS[added() % len(EXCEPTIONS)]
        restrictions[relation] = Restriction(tags, ways, node)
        if not Rules(obstructed, VAN).joined_by_open_roads(*steps):
            del restrictions[relation]

    for turn in takewhile(lambda _: added() < 16, some(by_node, len(by_node))):
        first, taken, other, node = turn
        kind, to = ("only_straight_on", other) if added() % 2 else ("no_left_turn", taken)
        restrict(kind, (first, to), node, by_node[turn])
    for ways in takewhile(lambda _: added() < 26, some(by_way, len(by_way))):
        restrict("only_straight_on" if added() % 4 == 3 else "no_right_turn", ways, None, by_way[ways])
    return obstructed


def kinds(findings):
    return {kind for kind, _ in findings}


@pytest.mark.parametrize("vehicle", [VAN, LORRY], ids=["van", "lorry"])
@pytest.mark.parametrize("name", EXTRACTS)
def test_no_drive_is_illegal(name, vehicle):
    assert audit(raw_tour(name, vehicle), raw_rules(name, vehicle)) == []


@pytest.mark.parametrize("name, vehicle, u_turn_s", [(EXTRACTS[0], LORRY, 30), (EXTRACTS[1], VAN, 0)], ids=EXTRACTS)
def test_no_drive_is_illegal_among_added_rules(name, vehicle, u_turn_s, tmp_path):
    osm = obstructed_map(name)
    rules = Rules(osm, vehicle)
    drives = plan(name, osm.write(tmp_path / "obstructed.osm.pbf"), vehicle, u_turn_s)
    assert audit(trace(drives, rules), rules) == []


@pytest.mark.parametrize("name", EXTRACTS)
def test_the_audit_finds_each_kind_in_a_tour_that_ignores_the_added_rules(name):
    assert kinds(audit(raw_tour(name, VAN), Rules(obstructed_map(name), VAN))) == KINDS


def test_the_audit_finds_the_real_rules_in_a_tour_planned_without_them(tmp_path):
    name = "liechtenstein-latest"
    osm, rules = raw_map(name), raw_rules(name, LORRY)
    hidden = RULE_KEYS | {"oneway", "junction"}
    way_tags = {way: {key: tags[key] for key in tags.keys() - hidden} for way, tags in osm.way_tags.items()}
    bare = replace(osm, way_tags=way_tags, node_tags={}, restrictions={}).write(tmp_path / "bare.osm.pbf")
    found = kinds(audit(trace(plan(name, bare, LORRY), rules), rules))
    assert found >= {"access", "oneway", "barrier", "maxheight", "maxweight", "short cut"}


def test_the_audit_finds_a_banned_turn_at_the_real_restrictions():
    osm, rules = raw_map(EXTRACTS[0]), raw_rules(EXTRACTS[0], VAN)
    for relation in (2366291, 5217202):  # The third begins outside the extract.
        _, ways, node = osm.restrictions[relation]
        exits = osm.layout.exits[node]
        arrival = next(step for step in exits if step.way == ways[0]).reversed()
        turns = [audit([[Piece(arrival, True), Piece(step, True)]], rules) for step in exits]
        assert {f"relation {relation} " in str(findings) for findings in turns} == {True, False}


def test_a_stop_on_the_via_way_does_not_lift_a_restriction(tmp_path):
    """A one-way ring, of which ways 1, 2, 3 may not be driven in a row. Way 4 is a longer way round way 3."""
    corners = [(0, 0), (0.01, 0), (0.01, 0.01), (0, 0.01), (0.005, 0.02)]
    lon_lat = {node: (9.5 + x, 47 + y) for node, (x, y) in enumerate(corners, 1)}
    way_nodes = {1: [1, 2], 2: [2, 3], 3: [3, 4], 4: [3, 5, 4], 5: [4, 1]}
    way_tags = {way: {"highway": "residential", "oneway": "yes"} for way in way_nodes}
    ban = Restriction({"type": "restriction", "restriction": "no_u_turn"}, (1, 2, 3))
    osm = Map(Layout(lon_lat, way_nodes), {}, way_tags, {1: ban})
    project = gd.Project(
        roads=osm.write(tmp_path / "ring.osm.pbf"),
        sites=gpd.GeoDataFrame({"id": ["D"], "kind": ["depot"]}, geometry=[shapely.Point(9.5, 47.005)], crs=4326),
        deliveries=gpd.GeoDataFrame({"id": ["a"]}, geometry=[shapely.Point(9.51, 47.005)], crs=4326),
        mode="truck",
        search={"iterations": 1},
    )
    rules = Rules(osm, VAN)
    tour = trace(project.plan().drives, rules)
    assert len(tour) == 2
    assert audit(tour, rules) == []


def test_a_drive_off_the_roads_is_not_traced():
    line = gpd.GeoSeries([shapely.LineString([(1.52, 42.50), (1.53, 42.51)])], crs=4326).to_crs(32631)
    with pytest.raises(AssertionError, match="On no way"):
        trace(line, raw_rules("andorra", VAN))
