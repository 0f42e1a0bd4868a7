"""Zone files as authorities publish them: nothing is lost in silence, and no more is closed than is true."""

import json
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geodelivery as gd
from tests.support.inputs.airspace_files import CENTRE, EXPIRED, MONDAY, RING, ed269, survey, written
from tests.support.town import cli, frame, town, town_files

OUTLINE = "V X=49:40:48N 015:03:36E\nDC 1\n"


def outcome(result):
    return result.no_fly.name.tolist(), result.to_dict()["notes"]


def kml(body):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'


def geojson(*rows, **members):
    shape = {"type": "Polygon", "coordinates": [RING]}
    features = [{"type": "Feature", "properties": row, "geometry": shape} for row in rows]
    return {"type": "FeatureCollection", "features": features} | members


@pytest.mark.parametrize(
    ("head", "is_closed"),
    [
        ("AC UNC\nAY FIS_SECTOR\nAN North", False),
        ("AC UNC\nAY ACC\nAN North", False),
        ("AC FIR\nAN North", False),
        ("AC G\nAN Lowlands", False),
        ("AC G\nAY NONE\nAN Lowlands", False),
        ("AC G\nAN Field (TMZ)", True),
        ("AC G\nAN Samedan FIZ", True),
        ("AC G\nAN Langen Information Radio", False),
        ("AC G\nAY FIS\nAN Kittila FIZ", True),
        ("AC G\nAY RMZ\nAN Field", True),
    ],
)
def test_information_sectors_are_open_and_radio_zones_are_not(tmp_path, head, is_closed):
    assert len(survey(tmp_path, f"{head}\nAL GND\nAH FL100\n{OUTLINE}", "air.txt").no_fly) == is_closed


def test_openaip_sectors_and_pages(tmp_path):
    limits = {"lowerLimit": {"value": 0, "unit": 1, "referenceDatum": 0}, "upperLimit": {"value": 95, "unit": 6}}
    content = geojson(*({"name": str(kind), "type": kind} | limits for kind in (6, 27, 33)), totalCount=900)
    names, notes = outcome(survey(tmp_path, content))
    assert names == ["6"] and "cut off" in notes


def test_what_has_expired_is_said(tmp_path):
    assert outcome(survey(tmp_path, EXPIRED, start=MONDAY)) == (
        [],
        "Expired, and so open: Zone (2025-01-01). Check that the file is the current one.",
    )
    names, notes = outcome(survey(tmp_path, ed269() | {"metadata": {"validTo": "2026-05-01T00:00:00Z"}}, start=MONDAY))
    assert names == ["Zone"] and notes.startswith("Warning: zones.json has expired")


@pytest.mark.parametrize("mark", [{"exceededTransferLimit": True}, {"properties": {"exceededTransferLimit": True}}])
def test_a_download_that_was_cut_off(tmp_path, mark):
    names, notes = outcome(survey(tmp_path, geojson({"name": "Works"}, **mark)))
    assert names == ["Works"] and notes.startswith("Warning: zones.json is cut off")


def test_an_arcgis_answer_in_its_own_json(tmp_path):
    features = [{"attributes": {"name": "Works"}, "geometry": {"rings": [RING[::-1]]}}]
    content = {"geometryType": "esriGeometryPolygon", "spatialReference": {"wkid": 4326}, "features": features}
    content |= {"fields": [{"name": "name", "type": "esriFieldTypeString"}], "exceededTransferLimit": True}
    names, notes = outcome(survey(tmp_path, content))
    assert names == ["Works"] and "cut off" in notes


def test_an_openair_file_that_stops_before_an_outline(tmp_path):
    with pytest.raises(gd.InputError, match=r"air\.txt.*outline"):
        survey(tmp_path, f"AC R\nAN One\nAL GND\nAH UNL\n{OUTLINE}AC P\nAN Two\nAL GND\n", "air.txt")


def test_limits_upside_down_close_a_zone_from_the_ground(tmp_path):
    names, notes = outcome(survey(tmp_path, f"AC R\nAN Odd\nAL 9000ft\nAH 500ft\n{OUTLINE}", "air.txt"))
    assert names == ["Odd"] and "make no sense" in notes


EMPTY = {
    "a.json": '{"UASZoneList": []}',
    "a.geojson": json.dumps(geojson()),
    "a.txt": "* Edition 4\n",
    "a.kml": kml("<Placemark><name>Read me</name></Placemark>"),
}


@pytest.mark.parametrize("name", EMPTY)
def test_a_file_with_no_zone_heads_the_summary(tmp_path, name):
    assert str(survey(tmp_path, EMPTY[name], name)).startswith(f"Warning: {name} holds no zone")


def test_the_warning_is_on_both_streams_and_in_the_report(tmp_path):
    project = town_files(tmp_path)
    frame([]).to_file(tmp_path / "zones.gpkg")
    done = cli("plan", project, "-o", tmp_path / "p.gpkg")
    assert done.stdout.startswith("Warning: zones.gpkg holds no zone") and "holds no zone" in done.stderr
    gd.read_plan(tmp_path / "p.gpkg").export("html", tmp_path / "r.html")
    assert 'role="alert">Warning: zones.gpkg' in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_links_into_a_kmz_are_followed_and_others_are_named(tmp_path):
    ring = " ".join(f"{lon},{lat}" for lon, lat in RING)
    outline = f"<LinearRing><coordinates>{ring}</coordinates></LinearRing>"
    polygon = f"<Polygon><outerBoundaryIs>{outline}</outerBoundaryIs></Polygon>"
    links = "".join(f"<NetworkLink><Link><href>{to}</href></Link></NetworkLink>" for to in ("files/a.kml", "b.kml"))
    with zipfile.ZipFile(tmp_path / "z.kmz", "w") as archive:
        archive.writestr("doc.kml", kml(f"<Placemark><name>Key</name></Placemark>{links}"))
        archive.writestr("files/a.kml", kml(f"<Placemark><name>Works</name>{polygon}</Placemark>"))
    names, notes = outcome(town(zones=tmp_path / "z.kmz").paths())
    assert names == ["Works"] and "a link to b.kml, which" in notes


def test_every_file_of_an_archive_counts(tmp_path):
    frame([shapely.box(0, 3000, 500, 3500)], name=["shape"]).to_file(tmp_path / "s.shp")
    with zipfile.ZipFile(tmp_path / "z.zip", "w") as archive:
        archive.writestr("a/zones.json", json.dumps(ed269()))
        archive.writestr("b.txt", f"AC R\nAN Air\nAL GND\nAH UNL\n{OUTLINE}")
        archive.writestr("read me.txt", "[Edition 4] Valid until further notice")
        archive.writestr("about.json", '{"edition": 4}')
        for part in tmp_path.glob("s.*"):
            archive.write(part, part.name)
    assert outcome(town(zones=tmp_path / "z.zip").paths()) == (
        ["Zone", "Air", "shape"],
        "z.zip: no zone was read from about.json, read me.txt.",
    )


@pytest.mark.parametrize("name", ["z.geojson", "z.gpkg"])
def test_ed269_attributes_in_a_projected_layer(tmp_path, name):
    columns = {"name": ["low", "high", "free"], "lowerLimit": [100, 150, 0], "upperLimit": 500, "uomDimensions": "M"}
    columns |= {"restriction": ["PROHIBITED", "PROHIBITED", "NO_RESTRICTION"], "identifier": ["1", "2", "3"]}
    columns |= {"lowerVerticalReference": "AGL", "upperVerticalReference": "AGL", "zoneAuthority": "CAA"}
    frame([shapely.box(3000, 3000, 4000, 4000)] * 3, **columns).to_file(tmp_path / name)
    result = town(zones=tmp_path / name).paths()
    notes = "z.gpkg: 'zoneAuthority' does not affect the plan." if name == "z.gpkg" else ""
    assert outcome(result) == (["low"], notes) and result.no_fly.area[0] == pytest.approx(1e6, rel=1e-3)


def test_an_ed318_floor_with_no_unit_is_in_metres(tmp_path):
    point = {"type": "Point", "coordinates": CENTRE, "extent": {"radius": 900}}
    layer = {"lower": 150, "lowerReference": "AGL", "upper": 500, "upperReference": "AGL"}
    assert outcome(survey(tmp_path, {"geometry": point | {"layer": layer}, "properties": {}})) == ([], "")


def test_the_faas_columns(tmp_path):
    floors = {
        "surface": (0, "FT", "SFC"),
        "class E": (700, "FT", "SFC"),
        "low shelf": (1200, "FT", "MSL"),
        "high shelf": (3000, "FT", "MSL"),
        "class A": (180, "FL", "STD"),
        "unreadable": (None, None, None),
    }
    rows = [
        {"NAME": name, "UPPER_VAL": -9998} | dict(zip(("LOWER_VAL", "LOWER_UOM", "LOWER_CODE"), own))
        for name, own in floors.items()
    ]
    names, notes = outcome(survey(tmp_path, geojson(*rows), air={"ground_m": 300}))
    assert names == ["surface", "low shelf", "unreadable"] and "floor cannot be read" in notes


def test_a_ceiling_opens_a_cell_only_in_a_facility_map(tmp_path):
    rows = [{"name": str(feet), "CEILING": feet} for feet in (0, 300, 400)]
    assert outcome(survey(tmp_path, geojson(*(row | {"UNIT": "Feet"} for row in rows))))[0] == ["0", "300"]
    tops = geojson({"name": "Works", "CEILING": 2000, "UNIT": "Feet"})
    assert outcome(survey(tmp_path, tops))[0] == ["Works"]
    names, notes = outcome(survey(tmp_path, geojson(*rows)))
    assert names == ["0", "300", "400"] and 'floor_ft = "CEILING"' in notes
    mapped = {"path": written(tmp_path, geojson(*rows)), "columns": {"floor_ft": "CEILING"}}
    assert outcome(town(zones=mapped).paths()) == (["0", "300"], "")


def test_a_zone_layer_may_state_other_units():
    columns = {"name": ["low", "high"], "floor_ft": [300, 500], "Radius (km)": 0.5}
    closed = town(zones=gpd.GeoDataFrame(columns, geometry=[shapely.Point(CENTRE)] * 2, crs=4326)).paths().no_fly
    assert closed.name.tolist() == ["low"] and closed.area[0] == pytest.approx(np.pi * 500**2, rel=0.01)


def test_a_plain_layers_datum_and_ceiling(tmp_path):
    rows = {
        "sea": (1200, "MSL", 9000),
        "ground": (1200, "AGL", 9000),
        "odd": (1200, "AGL", 300),
        "low": ("GND", None, 50),
    }
    content = geojson(
        *({"name": name} | dict(zip(("floor_ft", "floor_ref", "ceiling_ft"), own)) for name, own in rows.items())
    )
    names, notes = outcome(survey(tmp_path, content, air={"ground_m": 300}))
    assert names == ["sea", "odd", "low"] and "make no sense" in notes


def test_a_radius_widens_a_line():
    closed = town(zones=frame([shapely.LineString([(3000, 3000), (5000, 3000)])], radius_m=[200])).paths().no_fly
    assert closed.area[0] == pytest.approx(2000 * 400 + np.pi * 200**2, rel=0.01)


def limits(floor_m):
    return {"lowerLimit": floor_m, "lowerVerticalReference": "AGL", "upperLimit": 900, "uomDimensions": "M"}


@pytest.mark.parametrize(
    "nested",
    [
        lambda own: {"airspace": {"volumes": [own]}},
        lambda own: {"geometry": json.dumps([own])},
        lambda own: {f"geometry.{name}": value for name, value in own.items()},
    ],
)
@pytest.mark.parametrize(("floor_m", "count"), [(0, 1), (400, 0)])
def test_limits_are_found_wherever_they_are_nested(tmp_path, nested, floor_m, count):
    assert len(survey(tmp_path, geojson({"name": "Range"} | nested(limits(floor_m)))).no_fly) == count


def test_the_lowest_of_several_nested_floors_counts(tmp_path):
    assert len(survey(tmp_path, geojson({"name": "Range", "parts": [limits(400), limits(0)]})).no_fly) == 1


@pytest.mark.parametrize(
    ("head", "count"),
    [
        ("AC UNC\nAY FISSEC\nAL GND", 0),
        ("AC R\nAL 9500ft STD", 0),
        ("AC R\nAL 9500ft AMSL * by NOTAM", 0),
        ("AC UNC * unclassified\nAY R\nAL GND", 1),
    ],
)
def test_the_spellings_of_openair_2_1(tmp_path, head, count):
    assert len(survey(tmp_path, f"{head}\nAN North\nAH FL100\n{OUTLINE}", "air.txt").no_fly) == count


@pytest.mark.parametrize(
    ("row", "count"),
    [
        ({"lowerUnit": "ft"}, 1),
        ({"units": "FT"}, 1),
        ({}, 1),
        ({"units": "metres"}, 0),
    ],
)
@pytest.mark.parametrize("is_nested", [False, True])
def test_a_floor_of_200_is_in_feet_unless_it_is_said_to_be_in_metres(tmp_path, row, count, is_nested):
    floor = {"lower": 200, "lowerReference": "AGL"}
    assert (
        len(survey(tmp_path, geojson({"name": "Range"} | row | ({"limits": floor} if is_nested else floor))).no_fly)
        == count
    )


@pytest.mark.parametrize("name", ["zones.gpkg", "zones.geojson"])
def test_a_row_with_nested_limits_leaves_the_other_rows_their_own_columns(tmp_path, name):
    shapes = [shapely.box(0, 2000, 500, 2500), shapely.Point(4000, 2000)]
    columns = {"name": ["high", "mast"], "limits": [json.dumps(limits(400)), None], "radius_m": [None, 800]}
    frame(shapes, **columns, buffer_m=[5, 5]).to_file(tmp_path / name)
    result = town(zones=tmp_path / name).paths()
    assert result.no_fly.area.tolist() == pytest.approx([np.pi * 800**2], rel=0.01)
    assert "'buffer_m' does not affect" in result.to_dict()["notes"]
    assert len(town(zones={"path": tmp_path / name, "ignore": ["limits"]}).paths().no_fly) == 2
