import zipfile

import numpy as np
import pytest
import shapely
from pyproj import Geod

import geodelivery as gd
from tests.support.inputs.airspace_files import CENTRE, EXPIRED, MONDAY, RING, ed269, survey, written, zones_in
from tests.support.town import on_extract, shared, town, town_raster, write_raster


def weekly(day, start, end):
    return [{"permanent": "NO", "schedule": [{"day": [day], "startTime": start, "endTime": end}]}]


ABOVE_SEA = ed269(lowerLimit=1000, lowerVerticalReference="AMSL")
BACKWARDS = ed269(applicability=[{"startDateTime": "2027-01-01T00:00Z", "endDateTime": "2025-01-01T00:00Z"}])
RULES = {
    "floor above the flight": (ed269(lowerLimit=130), {}, False),
    "floor in feet": (ed269(lowerLimit=300, uomDimensions="FT"), {}, "its radius may be in feet"),
    "low ceiling": (ed269(upperLimit=30, upperVerticalReference="AGL"), {}, True),
    "floor above the sea, ground unknown": (ABOVE_SEA, {}, "ground is unknown"),
    "floor above the sea, low ground": (ABOVE_SEA, {"air": {"ground_m": 500}}, False),
    "floor above the sea, high ground": (ABOVE_SEA, {"air": {"ground_m": 900}}, True),
    "limits of 0 to 0": (ed269(upperLimit=0), {}, "make no sense"),
    "ends before it begins": (BACKWARDS, {"start": MONDAY}, "ends before it begins"),
    "floor above its ceiling": (ed269(lowerLimit=200, upperLimit=150, upperVerticalReference="AGL"), {}, "no sense"),
    "floor far above any ground near": (ed269(lowerLimit=2900, lowerVerticalReference="AMSL"), {}, False),
    "expired, but no start": (EXPIRED, {}, "no `start`"),
    "a time zone in place of an offset": (
        ed269(applicability=weekly("MON", "00:00Z", "05:00Z")),
        {"start": MONDAY[:19], "timezone": "Europe/Berlin"},
        False,
    ),
    "another weekday": (ed269(applicability=weekly("SUN", "00:00Z", "20:00Z")), {"start": MONDAY}, False),
    "overnight into the day": (ed269(applicability=weekly("SUN", "22:00Z", "07:00Z")), {"start": MONDAY}, True),
    "later that day": (ed269(applicability=weekly("MON", "15:00Z", "16:00Z")), {"start": MONDAY}, True),
    "after the period": (
        ed269(applicability=weekly("MON", "15:00Z", "16:00Z")),
        {"start": MONDAY, "period_h": 4},
        False,
    ),
    "unreadable times": (ed269(applicability=weekly("XYZ", "1", "2")), {"start": MONDAY}, "cannot be read"),
    "granted": (ed269(), {"air": {"granted": ["z1"]}}, False),
    "prohibited though granted": (ed269("PROHIBITED"), {"air": {"granted": ["Zone"]}}, "prohibited"),
    "no restriction": (ed269("NO_RESTRICTION"), {}, False),
}


@pytest.mark.parametrize("name", RULES)
def test_which_zones_count(tmp_path, name):
    content, values, closed = RULES[name]
    result = survey(tmp_path, content, **values)
    notes = result.to_dict()["notes"]
    assert len(result.no_fly) == bool(closed)
    assert closed in notes if isinstance(closed, str) else notes == ""


def test_a_floor_above_the_sea_closes_only_the_high_ground(tmp_path):
    dem = write_raster(tmp_path / "dem.tif", town_raster(lambda x, y: 200 + 800 * (x > 4500)))
    assert 0.3 < survey(tmp_path, ABOVE_SEA, terrain=dem).no_fly.area.sum() / (np.pi * 1500**2) < 0.6


def test_a_plan_that_outlasts_the_period_is_made_again_with_the_later_zones(tmp_path):
    zones = written(tmp_path, ed269(applicability=weekly("MON", "06:05Z", "07:00Z")))
    plan = town(zones=zones, start=MONDAY, period_h=0.01).plan()
    assert plan.no_fly.name.tolist() == ["Zone"] and "outlast" in plan.to_dict()["notes"]


def on_circle(radius_m, bearings):
    same = np.ones(len(bearings))
    return shapely.points(*Geod(ellps="WGS84").fwd(CENTRE[0] * same, CENTRE[1] * same, bearings, radius_m * same)[:2])


def test_circles_and_arcs_are_never_too_small(tmp_path):
    head = "AC R\nAN Arc\nAL GND\nAH FL 95\nV X=49:40:48 N 015:03:36 E\n"
    text = f"{head}DC 2\n{head}DA 2,350,100\nV D=-\nDA 1,100,350\n"
    text += f"{head}DB 49:42:48 N 015:03:36 E, 49:38:48 N 015:03:36 E\n"
    circle, sector, half = (zone.volumes[0].shape for zone in zones_in(written(tmp_path, text, "air.txt")))
    bearings = np.arange(-9.9, 100, 0.1)
    assert (
        circle.covers(on_circle(3704, bearings * 4)).all()
        and not circle.intersects(on_circle(3710, bearings * 4)).any()
    )
    assert sector.covers(on_circle(3704, bearings)).all() and sector.covers(on_circle(1852, bearings)).all()
    assert not sector.intersects(on_circle(1845, bearings)).any()
    assert half.covers(on_circle(3700, [45, 90, 270])).tolist() == [True, True, False]
    assert zones_in(written(tmp_path, ed269()))[0].volumes[0].shape.covers(on_circle(1500, bearings * 4)).all()


@pytest.mark.parametrize(
    ("floor", "closed"), [("GND", 1), ("300 ft AGL", 1), ("150m AGL", 0), ("1500ft", 1), ("FL 65", 0), ("see NOTAM", 1)]
)
def test_openair_floors(tmp_path, floor, closed):
    text = f"AC D\nAN CTR\nAL {floor}\nAH UNL\nV X=49:40:48N 015:03:36E\nDC 1\n"
    assert len(survey(tmp_path, text, "air.txt", air={"ground_m": 400}).no_fly) == closed


def test_a_broken_outline_is_an_error_not_a_gap(tmp_path):
    with pytest.raises(gd.InputError, match=r"air\.txt, line 4"):
        zones_in(written(tmp_path, "AC P\nAN X\nDP 49:40:00 N 015:00:00 E\nDP forty-nine\n", "air.txt"))
    content = ed269()
    del content["features"][0]["geometry"][0]["horizontalProjection"]["radius"]
    with pytest.raises(gd.InputError, match="zone 1: cannot be read"):
        zones_in(written(tmp_path, content))


def test_ed318_circles_and_openaip_codes(tmp_path):
    point = {"type": "Point", "coordinates": CENTRE, "extent": {"subType": "Circle", "radius": 900}}
    point["layer"] = {"lower": 200, "lowerReference": "AGL", "upper": 500, "upperReference": "AGL", "uom": "ft"}
    feature = {"type": "Feature", "geometry": point, "properties": {"name": [{"text": "Castle", "lang": "en"}]}}
    closed = survey(tmp_path, feature).no_fly
    assert (closed.name[0], closed.area[0]) == ("Castle", pytest.approx(np.pi * 900**2, rel=0.005))

    def airspace(name, kind, feet):
        limits = {
            "lowerLimit": {"value": feet, "unit": 1, "referenceDatum": 0},
            "upperLimit": {"value": 95, "unit": 6, "referenceDatum": 2},
        }
        return {
            "geometry": {"type": "Polygon", "coordinates": [RING]},
            "properties": {"name": name, "type": kind} | limits,
        }

    features = [airspace("low", 4, 300), airspace("high", 4, 500), airspace("region", 10, 0)]
    assert survey(tmp_path, {"features": features}).no_fly.name.tolist() == ["low"]


def test_every_folder_of_a_kmz_counts_and_outlines_are_areas(tmp_path):
    ring = "<coordinates>" + " ".join(f"{lon},{lat}" for lon, lat in RING) + "</coordinates>"
    shapes = (
        f"<Polygon><outerBoundaryIs><LinearRing>{ring}</LinearRing></outerBoundaryIs></Polygon>",
        f"<LineString>{ring}</LineString>",
    )
    folders = "".join(
        f"<Folder><name>f{n}</name><Placemark><name>z{n}</name>{shape}</Placemark></Folder>"
        for n, shape in enumerate(shapes)
    )
    with zipfile.ZipFile(tmp_path / "z.kmz", "w") as archive:
        archive.writestr("doc.kml", f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>')
    closed = town(zones=tmp_path / "z.kmz").paths().no_fly
    assert closed.name.tolist() == ["z0", "z1"] and (closed.area > 3e6).all()


def test_a_bow_tie_keeps_both_halves_and_a_misspelt_feature_is_not_dropped(tmp_path):
    bow = {
        "type": "feature ",
        "properties": {},
        "geometry": {"type": "Polygon", "coordinates": [[RING[n] for n in (0, 2, 1, 3, 0)]]},
    }
    assert survey(tmp_path, {"type": "FeatureCollection", "features": [bow]}).no_fly.area.sum() == pytest.approx(
        1.6e6, rel=0.02
    )


COUNTS = {
    "bulgaria_ed269.json": 881,
    "switzerland_openair.txt": 334,
    "cyprus_geozones.kml": 141,
    "japan_openaip_surface.geojson": 495,
}
COUNTS |= {f"spain_ed318_feature_{name}.json": 1 for name in ("0006-4", "0059-4", "GCPU0", "_90")}
COUNTS |= {"interuss_ed269.json": 6, "interuss_ed318.json": 3, "ed318_Example_Collection.json": 2}
COUNTS |= {"ed318_Example_GeoZone_2_Layers.json": 1, "ed318_Example_GeoZone_Circle.json": 1}


@pytest.mark.parametrize("name", COUNTS)
def test_real_files_load_whole(name):
    zones = zones_in(shared(f"geodata/airspace/{name}"))
    assert len(zones) == COUNTS[name]
    assert all(volume.shape.length > 0 for zone in zones for volume in zone.volumes)


def test_liechtenstein_plans_under_the_swiss_airspace():
    project = on_extract(
        shared("geodata/osm/liechtenstein-latest.osm.pbf"), zones=shared("geodata/airspace/switzerland_openair.txt")
    )
    project = project.changed({"drone.handling_s": 30})
    unsure, sure = project.plan(), project.changed({"air.ground_m": 2600}).plan()
    assert "air.ground_m" in unsure.to_dict()["notes"]
    assert 0 < len(sure.no_fly) < len(unsure.no_fly) and len(sure.flights)
