"""Line layers as agencies publish them: their classes, their directions, and where their lines join."""

import geopandas as gpd
import pytest
import shapely

import geodelivery as gd
from tests.support.town import QUICK, frame, points

# A road east from the depot, whose second piece has a loop round it.
PIECES = [
    [(0, 0), (500, 0)],
    [(500, 0), (1500, 0)],
    [(1500, 0), (2000, 0)],
    [(500, 0), (500, 500), (1500, 500), (1500, 0)],
]
FREE, NOT_OUT, NOT_BACK, SHUT = [2, 2], [3, 2], [2, 3], [3, 3]
# Two roads cross at (1000, 0), and a way round joins their west and north ends.
CROSS = [
    [(0, 0), (1000, 0), (2000, 0)],
    [(1000, -1000), (1000, 0), (1000, 1500)],
    [(0, 0), (-500, 0), (-500, 1500), (1000, 1500)],
]
IN_ARMS = [[(0, 0), (1000, 0)], [(1000, 0), (2000, 0)], [(1000, -1000), (1000, 0)], [(1000, 0), (1000, 1500)], CROSS[2]]
JOINED, APART = [2.5, 2.5], [3.5, 3.5]


def drive(lines, stop=(2000, 0), options=None, **columns):
    """The km there and back, and the notes."""
    roads = frame(map(shapely.LineString, lines), **columns)
    plan = gd.Project(
        roads={"data": roads} | (options or {}),
        sites=points([(0, 0)], id=["D"], kind=["depot"]),
        deliveries=points([stop], id=["a"]),
        mode="truck",
        search=QUICK,
    ).plan()
    return [round(metres / 1000, 1) for metres in plan.drives.length_m], plan.to_dict()["notes"]


def second(others, own):
    return [others, own, others, others]


@pytest.mark.parametrize(
    ("columns", "km"),
    [
        ({"RoadClass": second("Tertiary", "Cycleway")}, SHUT),
        ({"road_function": second("Local Road", "Footpath")}, SHUT),
        ({"ST_TYPE": second("STREET", "TRAIL")}, FREE),
        ({"lane_type": second(None, "Bike Path")}, FREE),
        ({"highway": ["local", "motorway", "residential", "residential"]}, NOT_BACK),
        ({"kind": second("A Road", "A Road"), "junction": second(None, "roundabout")}, NOT_BACK),
        ({"MTFCC": second("S1400", "R1011")}, SHUT),
        ({"MTFCC": second("S1400", "S1740")}, SHUT),
        ({"ACCESS": second(1, 0)}, FREE),
        ({"VEHICLE": second("Yes", "No")}, FREE),
        ({"ACCESS": second("Public", "Private")}, SHUT),
        ({"MTFCC": second("S1400", "S1720")}, SHUT),
        ({"art": ["primary", "steps", "service", "residential"]}, SHUT),
        ({"kind": ["residential", None, "residential", "residential"]}, FREE),
        ({"function": ["A Road", "Motorway", "A Road", "Local Road"]}, FREE),
        ({"fclass": second("residential", "track_grade1")}, SHUT),
        ({"highway": second("residential", "['residential', 'path']")}, SHUT),
        ({"highway": second("residential", ["residential", "unclassified"])}, FREE),
        ({"highway": second("residential", "residential"), "access": second(None, "['yes', 'no']")}, SHUT),
        ({"highway": second("service", "track"), "motorcar": second(None, "yes"), "surface": ["asphalt"] * 4}, FREE),
    ],
)
def test_classes(columns, km):
    assert drive(PIECES, **columns)[0] == km


def test_a_class_found_by_its_values_is_said_and_can_be_left_unread():
    columns = {"TYP_CLASS": second("residential", "path")}
    notes = drive(PIECES, **columns)[1]
    assert "'TYP_CLASS' is read as highway" in notes and "by 'TYP_CLASS', row 1 is a path" in notes
    for options in ({"columns": {"highway": ""}}, {"ignore": ["TYP_CLASS"]}):
        assert drive(PIECES, options=options, **columns)[0] == FREE


def test_street_names_are_no_classes_and_unknown_classes_are_said():
    assert drive(PIECES, name=["Mill Street", "Steps", "High Road", "Path"])[0] == FREE
    assert "'goat_lane' is not known" in drive(PIECES, highway=second("primary", "goat lane"))[1]


@pytest.mark.parametrize(
    ("columns", "km"),
    [
        ({"DIR_TRAVEL": second("B", "T")}, NOT_OUT),
        ({"DIR_TRAVEL": second("B", "N")}, SHUT),
        ({"TrafDir": second("T", "W")}, NOT_BACK),
        ({"TrafDir": second("T", "A")}, NOT_OUT),
        ({"trafdir": second("TW", "NV")}, SHUT),
        ({"Dir": second(0, -1)}, NOT_OUT),
        ({"directionality": second("both directions", "in opposite direction")}, NOT_OUT),
        ({"IS_ONE_WAY": second("N", "Y")}, NOT_BACK),
        ({"oneway": second("F", "T")}, NOT_BACK),
        ({"oneway": second("N", "FT")}, NOT_BACK),
        ({"oneway": ["B", "N", "B", "B"]}, FREE),
        ({"oneway": ["B", "N", "B", "FT"]}, []),
        ({"bike_trafdir": second("TW", "FT"), "trafdir": second("TW", "TF")}, NOT_OUT),
        ({"other_tags": second(None, '"oneway"=>"yes"'), "oneway_source": second(None, "no")}, NOT_BACK),
        ({"GEOM_DIR": second("T", "F")}, FREE),
        ({"PREDIR": ["N", "W", "E", "S"]}, FREE),
        ({"SUFDIR": ["N", "W", None, None]}, FREE),
    ],
)
def test_directions(columns, km):
    assert drive(PIECES, **columns)[0] == km


def test_letters_that_could_mean_either_are_spelt_out():
    assert "'N' is read as both ways" in drive(PIECES, oneway=second("N", "FT"))[1]
    assert "'T' is read as one way against" in drive(PIECES, oneway=second("B", "T"))[1]
    assert "Warning: roads: 'direction' may be meant" in drive(PIECES, direction=[1, 2, 3, 1])[1]


def test_a_column_that_shares_its_name_with_a_tag_is_not_passed_over():
    assert "'status' may be meant to bind" in drive(PIECES, status=second("open", "closed"))[1]


def raised(height_m):
    return [[(x, y, 100 + (height_m if at == 1 and y == 0 else 0)) for x, y in line] for at, line in enumerate(CROSS)]


@pytest.mark.parametrize(
    ("lines", "columns", "km"),
    [
        (CROSS, {}, JOINED),
        (CROSS, {"FNODE_": [1, 3, 1], "TNODE_": [2, 4, 4]}, APART),
        (CROSS, {"u": [2, 3, 1], "v": [1, 4, 4]}, APART),
        (CROSS, {"from": ["Mill", "Mill", "Dock"], "to": ["Dock", "Dock", "Mill"]}, JOINED),
        (IN_ARMS, {"source": [1, 5, 3, 6, 1], "target": [5, 2, 6, 4, 4]}, APART),
        (IN_ARMS, {"source": [1, 5, 3, 5, 1], "target": [5, 2, 5, 4, 4]}, JOINED),
        (IN_ARMS, {"F_ZLEV": [0, 0, 0, 1, 0], "T_ZLEV": [0, 0, 1, 0, 0]}, APART),
        (CROSS, {"bridge": ["F", "T", "F"]}, APART),
        (CROSS, {"layer": [0, -1, 0]}, APART),
        (CROSS, {"layer": [1, 2, 3]}, JOINED),
        (IN_ARMS, {"bridge": ["no", "no", "no", "yes", "no"]}, JOINED),
        (raised(6), {}, APART),
        (raised(0.4), {}, JOINED),
    ],
)
def test_node_ids_and_levels_decide_what_joins(lines, columns, km):
    assert drive(lines, (1000, 1500), **columns)[0] == km


def test_heights_that_part_roads_are_said():
    assert "row 0, 1 shares a vertex with a line at another height" in drive(raised(6), (1000, 1500))[1]


def test_node_ids_close_a_gap_in_the_drawing():
    lines = [[(0, 0), (1000, 0)], [(1001, 0), (2000, 0)]]
    assert drive(lines, start_node=["a", "b"], end_node=["b", "c"])[0] == FREE


@pytest.mark.parametrize(("gap_m", "km"), [(0, JOINED), (0.05, JOINED), (-0.05, JOINED), (0.6, APART), (5, APART)])
def test_a_side_road_joins_where_it_ends_and_a_near_miss_is_said(gap_m, km):
    found, notes = drive([[(0, 0), (2000, 0)], [(1000, gap_m), (1000, 1500)], CROSS[2]], (1000, 1500))
    assert found == km
    assert ("row 1 (0.60 m) ends within 2 m" in notes) == ("ends within" in notes) == (gap_m == 0.6)


def test_lines_that_cross_at_no_vertex_are_named():
    lines = [[(0, 0), (2000, 0)], [(1000, -1000), (1000, 1500)], CROSS[2]]
    km, notes = drive(lines, (1000, 1500))
    assert km == APART and "row 0 with 1" in notes
    assert "cross" not in drive(lines, (1000, 1500), bridge=["no", "yes", "no"])[1]


def test_a_layer_in_degrees_joins_at_the_antimeridian():
    def in_fiji(shapes, **columns):
        return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)

    roads = in_fiji([shapely.LineString([(lon, -16.8), (end, -16.8)]) for lon, end in ((179.99, 180), (-180, -179.99))])
    sites = in_fiji([shapely.Point(179.99, -16.8)], id=["D"], kind=["depot"])
    orders = in_fiji([shapely.Point(-179.99, -16.8)], id=["a"])
    plan = gd.Project(roads=roads, sites=sites, deliveries=orders, mode="truck", search=QUICK).plan()
    assert plan.drives.length_m.tolist() == pytest.approx([2132, 2132], abs=5)
