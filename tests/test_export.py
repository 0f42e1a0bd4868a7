import json
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pytest
import shapely
from helpers import UTM, awkward_plan, cli, frame, points, rows_of, town, town_raster, write_raster

import geodelivery as gd


@pytest.fixture(scope="module")
def plan():
    return awkward_plan()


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
    rows = [row for path in files for row in rows_of(path)]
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
    for to in {"html", "qgc", "gpx", "csv", "pages"} - {{"truck": "qgc", "dispatch": "gpx"}.get(mode)}:
        assert all(path.stat().st_size > 100 for path in plan.export(to, tmp_path / to))
