"""Rasters in GeoPackages, in reports and in notebooks, and the roads as a graph."""

import sqlite3
from contextlib import closing
from functools import cache

import networkx as nx
import numpy as np
import osmnx
import pyogrio
import pytest
import rasterio
import shapely
import xarray
from matplotlib import pyplot

import geodelivery as gd
from geodelivery.export.maps import palette
from tests.support.town import (
    EVIL,
    UTM,
    X0,
    Y0,
    browser_page,
    frame,
    grid_roads,
    points,
    show,
    town,
    town_raster,
    write_raster,
)

SCHOOLS = {"data": points([(1200, 200)]), "name": "schools", "weight": 5, "radius_m": 300, "credit": EVIL + "{{7*7}}"}


@cache
def result_of(task):
    project = town(cost=SCHOOLS, air={"cell_m": 100})
    if task == "paths":
        return project.paths(rasters=True)
    return project.sweep({"truck.drones": [1]}) if task == "sweep" else getattr(project, task)()


def query(path, statement):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(statement).fetchall()


def rasters_in(path):
    return {name for (name,) in query(path, "SELECT table_name FROM gpkg_contents WHERE data_type LIKE '2d%'")}


@pytest.mark.parametrize("task", ["surface", "reach", "corridors", "paths", "plan"])
def test_rasters_go_into_the_geopackage_with_styles_units_and_credits(tmp_path, task):
    result, path = result_of(task), tmp_path / "out.gpkg"
    result.to_file(path)
    styled = {name for (name,) in query(path, "SELECT f_table_name FROM layer_styles WHERE styleQML LIKE '%<pipe>%'")}
    assert rasters_in(path) == styled == set(result.rasters) != set()
    for name, raster in result.rasters.items():
        with rasterio.open(f"GPKG:{path}:{name}") as file:
            assert (file.transform, file.crs, file.units[0] or "") == (raster.transform, raster.crs, raster.unit)
            assert file.descriptions[0].startswith(raster.title) and file.tags().get("CREDIT", "") == raster.credit
            if name != "direction":
                assert np.array_equal(file.read(1, masked=True).filled(np.nan), np.fmin.reduce(raster.values), True)


def test_a_new_result_replaces_our_rasters_and_spares_the_users(tmp_path):
    path, profile = tmp_path / "out.gpkg", result_of("surface").cost
    SCHOOLS["data"].to_file(path, layer="schools")
    with rasterio.open(
        path, "w", "GPKG", 4, 4, 1, UTM, profile.transform, "float32", APPEND_SUBDATASET="YES", RASTER_TABLE="cost"
    ) as file:
        file.write(np.full((1, 4, 4), 7, "float32"))
    for task in ("reach", "surface"):
        result_of(task).to_file(path)
    assert rasters_in(path) == {"cost", "geodelivery_cost", "geodelivery_schools"}
    result_of("plan").to_file(path)
    assert np.array_equal(gd.read_plan(path).cost.values, result_of("plan").cost.values, equal_nan=True)
    town().plan().to_file(path)
    assert rasters_in(path) == {"cost"} and len(pyogrio.read_dataframe(path, layer="schools")) == 1
    assert query(path, "PRAGMA foreign_key_check") == [] and len(query(path, "SELECT * FROM gpkg_tile_matrix_set")) == 1
    with rasterio.open(path) as file:
        assert (file.read() == 7).all()


def test_a_surface_that_is_an_input_is_not_overwritten(tmp_path):
    result_of("surface").to_file(tmp_path / "s.gpkg")
    with pytest.raises(gd.InputError, match="would be lost"):
        town(cost={"path": tmp_path / "s.gpkg", "layer": "cost"}).surface().to_file(tmp_path / "s.gpkg")
    with pytest.raises(gd.InputError, match="already exists"):
        result_of("surface").cost.to_file(write_raster(tmp_path / "own.tif", np.ones((2, 2))))


def test_only_a_plan_that_flies_over_soft_costs_has_a_surface():
    assert town().plan().rasters == town(cost=SCHOOLS, mode="truck").plan().rasters == {}


@pytest.mark.parametrize("task", ["surface", "reach", "corridors", "paths", "plan", "sweep"])
def test_every_result_and_raster_shows_itself(task):
    result = result_of(task)
    for own in (result, *result.rasters.values()):
        _, bar = own.plot().figure.axes
        assert len(bar.get_xticklabels()) > 1
        pyplot.close("all")
        page = own.explore(tiles=None).get_root().render()
        assert 'class="legend"' in page and "imageOverlay" in page
        for markup in (page, own._repr_html_()):
            assert "<img src=x" not in markup and "49" not in markup.partition("onerror")[2][:40]
    with pytest.raises(gd.InputError, match="has no raster 'other'"):
        result.plot(raster="other")


def test_a_web_maps_points_have_the_colours_of_its_legend():
    page = result_of("reach").explore(tiles=None).get_root().render()
    assert f'"fillColor": "{palette.SITE}"' in page and f'"fillColor": "{palette.FLIGHT}"' in page


def test_the_report_shows_the_surface_where_it_is(tmp_path):
    (path,) = result_of("plan").export("html", tmp_path / "report.html")
    with browser_page() as page:
        show(page, path, 1100)
        image, depot = (page.locator(own).first.bounding_box() for own in ("#cost image", "#sites path"))
        assert "Cost of a metre" in page.inner_text("#key") and EVIL in page.inner_text("#key")
        page.uncheck("[data-layer=cost]")
        assert not page.is_visible("#cost image")
    cost = result_of("plan").cost
    column = (~cost.transform @ (X0, Y0))[0] / cost.values.shape[2]
    assert (depot["x"] + depot["width"] / 2 - image["x"]) / image["width"] == pytest.approx(column, abs=0.005)


def test_a_robust_study_holds_the_closed_areas_and_the_plan_of_each_threshold(tmp_path):
    forecast = write_raster(tmp_path / "p.tif", town_raster(lambda x, y: 0.5 * (np.hypot(x - 7000, y - 1000) < 900)))
    robust = {"thresholds": [0.3, 0.7], "scenarios": 2, "fresh_scenarios": 2}
    orders = points([(7000, 1000), (2500, 30)], id=["wet", "dry"], serve_by="drone")
    study = town(forecast=forecast, robust=robust, deliveries=orders).robust()
    study.to_file(tmp_path / "r.gpkg")
    saved = gd.read_plan(tmp_path / "r.gpkg")
    assert saved.threshold_no_fly.query("cause == 'weather'").threshold.tolist() == [0.3]
    assert saved.threshold_deliveries.dropna(subset="served_by").groupby("threshold").id.sum().tolist() == [
        "dry",
        "wetdry",
    ]
    assert saved.threshold_flights.query("threshold == 0.7").geometry.tolist() == saved.flights.geometry.tolist()
    assert study.plot(threshold=0.3).get_title().endswith("30%")


def test_open_datasets_and_arrays_are_read_as_their_files_are(tmp_path):
    hills = write_raster(tmp_path / "dem.tif", town_raster(lambda x, y: 300 + 0.02 * x))
    storm = town_raster(lambda x, y: 1.0 * (np.hypot(x - 1200, y) < 600))
    coords = {"y": Y0 + 19_750 - 500 * np.arange(60), "x": X0 - 9750 + 500 * np.arange(60)}
    wind = xarray.Dataset({"u": (("y", "x"), 5 + 0 * storm), "v": (("y", "x"), 0 * storm)}, coords)
    files = {
        "forecast": write_raster(tmp_path / "p.tif", storm),
        "wind": write_raster(tmp_path / "uv.tif", [wind.u, wind.v]),
    }
    expected = town(terrain=hills, **files).paths().paths
    with rasterio.open(hills) as terrain:
        forecast = {"data": xarray.DataArray(storm, coords, ("y", "x")).sortby("y"), "crs": UTM}
        project = town(terrain=terrain, weather=forecast, wind={"data": wind, "crs": UTM})
        assert project.paths().paths.out_s.tolist() == pytest.approx(expected.out_s.tolist()) and not terrain.closed
    for changes, words in (
        ({}, "not an open dataset"),
        ({"data.terrain": wind.u}, "has no CRS"),
        ({"data.terrain": storm}, "not a ndarray"),
    ):
        with pytest.raises(gd.InputError, match=words):
            project.changed(changes).paths()


def test_the_roads_are_a_graph_that_osmnx_routes_on_and_a_project_takes_back(tmp_path):
    project = town(roads=grid_roads().assign(oneway=[True] + [False] * 17), mode="truck")
    graph = project.road_graph()
    nodes, edges = osmnx.graph_to_gdfs(graph)
    assert (len(nodes), len(edges), nodes.crs) == (81, 280, UTM)
    start, end = osmnx.nearest_nodes(graph, [X0, X0 + 3000], [Y0, Y0])
    assert nx.shortest_path_length(graph, start, end, "travel_time") == pytest.approx(300)
    assert osmnx.routing.route_to_gdf(graph, osmnx.shortest_path(graph, end, start))["length"].sum() == pytest.approx(
        5000
    )
    osmnx.save_graphml(graph, tmp_path / "roads.graphml")
    assert len(osmnx.load_graphml(tmp_path / "roads.graphml").edges) == 280
    again = project.changed({"data.roads": graph}).plan().to_dict()
    assert again["makespan_s"] == pytest.approx(project.plan().to_dict()["makespan_s"])
    assert len(gd.Project(roads=grid_roads(), area=frame([shapely.box(0, 0, 10, 10)])).road_graph()) == 81
