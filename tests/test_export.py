import csv
import json
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pytest
import shapely
from helpers import UTM, browser_page, cli, frame, points, town, town_data, town_raster, write_raster

import geodelivery as gd

EVIL = "</title><img src=x onerror=alert(1)>&\"'"


@pytest.fixture(scope="module")
def plan():
    data = town_data()
    sites = data["sites"].assign(id=["../D\x01:*", "=H()", "R"])
    deliveries = data["deliveries"].assign(
        id=[EVIL, *"bcdef", "</script>"], note="=1+1", serve_by=["drone", None, "=H()", "R", None, None, "drone"]
    )
    return town(
        sites=sites, deliveries=deliveries, zones=data["zones"].assign(name=EVIL), start="2026-06-01T08:00+02:00"
    ).plan()


def in_metres(lat_lon):
    return shapely.get_coordinates(gpd.GeoSeries(shapely.points(np.array(lat_lon)[:, ::-1]), crs=4326).to_crs(UTM))


def test_missions_follow_the_flights_and_fence_the_closed_areas(plan, tmp_path):
    files = plan.export("qgc", tmp_path)
    assert len(files) == plan.flights.sortie.nunique() and {path.parent for path in files} == {tmp_path}
    fenced = 0
    for path, (_, legs) in zip(files, plan.flights.groupby("sortie")):
        document = json.loads(path.read_text())
        assert (
            document["fileType"],
            document["version"],
            {document[name]["version"] for name in ("mission", "geoFence", "rallyPoints")},
        ) == ("Plan", 1, {2})
        items = [item for item in document["mission"]["items"] if item["frame"] == 3]
        assert [item["command"] for item in items if item["command"] != 16] == [22, 21, 22, 21]
        assert {(item["command"], item["params"][6]) for item in items} == {(22, 120), (16, 120), (21, 0)}
        route = shapely.LineString(in_metres([item["params"][4:6] for item in items]))
        assert route.length == pytest.approx(legs.length_m.sum(), abs=0.1)
        for fence in document["geoFence"]["polygons"]:
            polygon, fenced = shapely.Polygon(in_metres(fence["polygon"])), fenced + 1
            assert not (fence["inclusion"] or polygon.exterior.is_ccw or polygon.intersects(route))
    assert fenced


def test_a_mission_over_terrain_inside_a_ring_of_closed_air(tmp_path):
    ring = frame([shapely.Point(0, 0).buffer(2500).difference(shapely.Point(0, 0).buffer(2000))])
    dem = write_raster(tmp_path / "dem.tif", town_raster(lambda x, y: 300 + 100 * (abs(x - 750) < 100)))
    project = town(
        zones=ring,
        terrain=dem,
        deliveries=points([(1500, 500)], id=["x"], serve_by="D"),
        drone={"lands_to_deliver": False},
    )
    document = json.loads(project.plan().export("qgc", tmp_path / "out")[0].read_text())
    items = [item for item in document["mission"]["items"] if item["frame"] == 0]
    assert [item["command"] for item in items if item["command"] != 16] == [22, 21]
    assert (items[0]["params"][6], items[-1]["params"][6]) == (420, 300) and max(
        item["params"][6] for item in items
    ) > 480
    fences = shapely.union_all(
        [shapely.Polygon(in_metres(fence["polygon"])) for fence in document["geoFence"]["polygons"]]
    )
    assert fences.area > 1e6 and not fences.contains(shapely.Point(in_metres([items[0]["params"][4:6]])[0]))


def test_gpx_holds_each_trucks_route(plan, tmp_path):
    plan.export("gpx", tmp_path / "r.gpx")
    assert gpd.read_file(tmp_path / "r.gpx", layer="tracks").to_crs(UTM).length.sum() == pytest.approx(
        plan.drives.length.sum(), abs=1
    )
    names = [element.text for element in ElementTree.parse(tmp_path / "r.gpx").iterfind(".//{*}rtept/{*}name")]
    assert len(names) == len(plan.stops) and any(name.endswith("=H()") for name in names)


def test_run_sheets_cover_every_parcel_and_hold_no_formula(plan, tmp_path):
    files = plan.export("csv", tmp_path)
    assert sorted(path.name for path in files) == ["driver-truck-1.csv", "site-D.csv", "site-R.csv"]
    rows = [row for path in files for row in csv.DictReader(path.open(encoding="utf-8-sig", newline=""))]
    assert sorted(row["delivery"] for row in rows if row["task"] in ("hand over", "launch")) == sorted(
        plan.deliveries.id[plan.deliveries.served_by.notna()]
    )
    assert [row["delivery"] for row in rows if row["task"] == "unload"] == ["d"]
    assert rows[0]["time"] == "08:00" and "'=1+1" in {row["note"] for row in rows}
    assert not any(cell.startswith("=") for row in rows for cell in row.values())


def test_export_refuses_stale_missions_and_broken_plans(plan, tmp_path):
    plan.to_file(tmp_path / "p.gpkg")
    assert cli("export", tmp_path / "p.gpkg", "--to", "qgc", "-o", tmp_path / "m").returncode == 0
    (tmp_path / "m/sortie-9999-old.plan").touch()
    with pytest.raises(gd.InputError, match="from another plan"):
        plan.export("qgc", tmp_path / "m")
    gd.GeoPlan({**plan.layers, "flights": plan.flights.assign(length_m=1.0)}).to_file(tmp_path / "p.gpkg")
    assert "fails its check" in cli("export", tmp_path / "p.gpkg", "--to", "html", "-o", tmp_path / "r.html").stderr


@pytest.mark.parametrize("mode", ["truck", "tandem", "mothership", "dispatch"])
def test_every_mode_exports(tmp_path, mode):
    plan = town(mode=mode).plan()
    for to in {"html", "qgc", "gpx", "csv"} - {{"truck": "qgc", "dispatch": "gpx"}.get(mode)}:
        assert all(path.stat().st_size > 100 for path in plan.export(to, tmp_path / to))


def test_the_report_works_offline_in_a_browser(plan, tmp_path):
    (path,) = plan.export("html", tmp_path / "report.html")
    with browser_page() as page:
        events, tiles = [], []
        page.route("https://**", lambda route: (tiles.append(route.request.url), route.abort()))
        for name in ("pageerror", "dialog", "console"):
            page.on(name, events.append)
        page.goto(path.as_uri())
        assert (
            "6 of 7" in page.inner_text(".figures")
            and EVIL in page.inner_text("#unserved")
            and "</script>" in page.inner_text("#unserved")
        )
        assert page.locator("img").count() == 0 and page.locator("#flights path").count() == len(plan.flights)
        assert (
            page.locator("#timeline g").count()
            == 1 + plan.flights.vehicle.nunique()
            == 1 + page.locator("#batteries path").count()
        )

        def view():
            return [float(number) for number in page.get_attribute("#map", "viewBox").split()]

        whole = view()
        page.click("[data-zoom] >> nth=0")
        zoomed = view()
        page.drag_and_drop("#map", "#map", source_position={"x": 300, "y": 300}, target_position={"x": 200, "y": 300})
        assert zoomed[2] < whole[2] and view()[0] > zoomed[0]
        page.fill("#time", "200")
        assert page.inner_text("#clock") == "08:03" and page.locator("#vehicles path").count() >= 1
        page.click("#timeline g >> nth=0")
        assert page.locator("#flights .dim").count() == len(plan.flights) and page.locator("#drives .dim").count() == 0
        page.uncheck("[data-layer=flights]")
        assert page.is_hidden("#flights") and (events, tiles) == ([], [])
        page.check("[data-layer=tiles]")
        links = page.eval_on_selector_all("#tiles image", "all => all.map(tile => tile.href.baseVal)")
        zoom, column, row = np.array([link.removesuffix(".png").split("/")[-3:] for link in links], float).mean(axis=0)
        lon, lat = (
            (column + 0.5) / 2**zoom * 360 - 180,
            np.degrees(np.arctan(np.sinh(np.pi * (1 - (row + 0.5) / 2 ** (zoom - 1))))),
        )
        assert (lon, lat) == pytest.approx((15.06, 49.68), abs=0.05)
