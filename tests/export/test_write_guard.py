"""Each way of writing leaves a user's file untouched, or is refused."""

import os
import shutil
import sqlite3
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
from typer.testing import CliRunner

import geodelivery as gd
from geodelivery import planners
from geodelivery.cli import app
from geodelivery.export.files.sqlite_tables import contents_of
from tests.support.town import DATA, UTM, town, town_data, town_files, write_raster

MINE = b"the user's own"
FEW = ["--set=robust.scenarios=2", "--set=robust.fresh_scenarios=2", "--set=robust.thresholds=[0.7]"]


def run(*words):
    result = CliRunner().invoke(app, [str(word) for word in words])
    if result.exception:
        raise result.exception
    return result.stdout


def files(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def plan():
    return town().plan()


@pytest.fixture(scope="module")
def saved_plan(plan, tmp_path_factory):
    plan.to_file(path := tmp_path_factory.mktemp("saved") / "plan.gpkg")
    return path


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return town_files(tmp_path)


COMMANDS = {
    "out.gpkg": "plan project.toml -o out.gpkg",
    "out.png": "plan project.toml --mode dispatch -o out.gpkg",
    "out-cost.tif": "paths project.toml --rasters -o out.gpkg",
    "out-plans": "compare project.toml -o out.gpkg",
    "out-plans/run-1.gpkg": "sweep project.toml --vary truck.count=1,2 -o out.gpkg",
    "out-runs": "robust project.toml -o out.gpkg",
    "front.png": "front project.toml",
    "report.html": "export plan.gpkg --to html -o report.html",
    "notes.txt": "export plan.gpkg --to gpx -o notes.txt",
    "sheets/driver-truck-1.csv": "export plan.gpkg --to csv -o sheets",
    "missions/sortie-0001-D_drone-1.plan": "export plan.gpkg --to qgc -o missions",
    "demo/zones.geojson": "demo --no-plan",
    "demo/plan.gpkg": "demo",
    "orders.csv": "orders zones.gpkg",
    "town/project.toml": "init town",
}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_users_file_in_the_way_is_refused_before_solving(project, saved_plan, tmp_path, monkeypatch, name):
    shutil.copy(saved_plan, "plan.gpkg")
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(MINE)
    before = files(tmp_path)
    monkeypatch.setattr(planners, "solve", None)
    with pytest.raises(gd.InputError, match=name.split("/")[-1]):
        run(*COMMANDS[name].split())
    assert before.items() <= files(tmp_path).items() and (name == "demo/plan.gpkg" or before == files(tmp_path))


def test_an_input_is_spared_even_if_we_wrote_it(project, plan, tmp_path):
    plan.to_file("plan.gpkg")
    run("paths", project, "--rasters", "-o", "p.gpkg")
    before = files(tmp_path)
    for command in (
        "plan project.toml -o zones.gpkg",
        "retime project.toml plan.gpkg -o plan.gpkg",
        'plan project.toml --set data.zones={path="plan.gpkg",layer="no_fly"} -o plan.gpkg',
        "paths project.toml --set data.cost=p-cost.tif --rasters -o p.gpkg",
        "sweep project.toml --vary data.zones=zones.gpkg,plan.gpkg -o plan.gpkg",
    ):
        with pytest.raises(gd.InputError, match="would be lost"):
            run(*command.split())
    made = gd.load(project).plan()
    for write in (lambda: made.to_file("roads.gpkg"), lambda: made.export("html", "sites.csv")):
        with pytest.raises(gd.InputError, match="would be lost"):
            write()
    assert files(tmp_path) == before
    run("paths", project, "--set", "data.cost=p-cost.tif", "-o", "p.gpkg")
    assert sorted(path.name for path in tmp_path.glob("p-*")) == ["p-cost.tif"]


def test_our_layers_go_in_beside_the_users_own(project, tmp_path):
    with rasterio.open(write_raster(tmp_path / "dem.tif", np.full((60, 60), 7))) as dem:
        profile = {key: dem.profile[key] for key in ("width", "height", "count", "crs", "transform", "dtype")}
        with rasterio.open("work.gpkg", "w", "GPKG", raster_table="dem", **profile) as tiles:
            tiles.write(dem.read())
    run("plan", project, "-o", "work.gpkg")
    town_data()["roads"].to_file("work.gpkg", layer="streets")
    with sqlite3.connect("work.gpkg") as database:
        database.executescript("CREATE TABLE qgis_projects (name); INSERT INTO qgis_projects VALUES ('mine')")
    shared = ["plan", project, "--set", 'data.roads={path="work.gpkg",layer="streets"}', "-o", "work.gpkg"]
    run(*shared, "--mode", "mothership")
    assert "slots" in gd.read_plan("work.gpkg").layers and (tmp_path / "work.png").exists()

    town_data()["zones"].to_file("work.gpkg", layer="highways")
    with sqlite3.connect("work.gpkg") as database:
        database.execute("UPDATE layer_styles SET styleName = 'hers' WHERE f_table_name = 'stops'")
    run(*shared)
    names = {name for name, _ in pyogrio.list_layers("work.gpkg")}
    assert {"streets", "highways", "flights"} <= names and "slots" not in names and not (tmp_path / "work.png").exists()
    pd.testing.assert_frame_equal(gpd.read_file("work.gpkg", layer="highways"), town_data()["zones"])
    with rasterio.open("work.gpkg") as tiles, sqlite3.connect("work.gpkg") as database:
        assert tiles.read(1).mean() == 7 and database.execute("SELECT * FROM qgis_projects").fetchall() == [("mine",)]
        styles = database.execute("SELECT styleName, useAsDefault FROM layer_styles WHERE f_table_name = 'stops'")
        assert sorted(styles) == [("geodelivery", 0), ("hers", 1)]
        assert database.execute("PRAGMA foreign_key_check").fetchall() == []
    assert gd.check_plan("work.gpkg") == [] and gd.read_plan("work.gpkg").flights.crs == UTM
    gd.read_plan("work.gpkg").to_file("work.gpkg")
    assert {name for name, _ in pyogrio.list_layers("work.gpkg")} == names
    with pytest.raises(gd.InputError, match="your own layer highways"):
        run("plan", project, "--mode", "dispatch", "-o", "work.gpkg")


@pytest.mark.parametrize("name", ["Sites", "summary"])
def test_a_clash_of_layer_names_is_refused(plan, tmp_path, name):
    town_data()["sites"].to_file(tmp_path / "work.gpkg", layer=name)
    before = files(tmp_path)
    with pytest.raises(gd.InputError, match=f"your own layer {name}"):
        plan.to_file(tmp_path / "work.gpkg")
    assert files(tmp_path) == before


def test_a_layer_added_to_a_plan_of_the_first_release_survives(plan, tmp_path):
    path = shutil.copy(DATA / "format-1.gpkg", tmp_path / "plan.gpkg")
    town_data()["zones"].to_file(path, layer="runs")
    plan.to_file(path)
    assert set(gd.read_plan(path).layers) == {*plan.layers, "runs"}


def test_a_study_knows_its_layers_and_leaves_nothing_stale(project, tmp_path):
    sweep = ["sweep", project, "-o", "s.gpkg", "--vary"]
    run(*sweep, "drone.endurance_min=10,15,20,25")
    town_data()["zones"].to_file("s-plans/run-3.gpkg", layer="mine")
    run("plan", project, "-o", "s-plans/run-9.gpkg")
    run(*sweep, "drone.endurance_min=10,15")
    assert sorted(os.listdir("s-plans")) == ["run-1.gpkg", "run-2.gpkg", "run-3.gpkg", "run-9.gpkg"]
    assert [name for name, _ in pyogrio.list_layers("s-plans/run-3.gpkg")] == ["mine", "layer_styles"]
    for command in (["robust", *FEW], ["plan", "--mode=dispatch"], ["paths"]):
        run(*command, project, "-o", "s.gpkg")
        assert contents_of(tmp_path / "s.gpkg").others == set()
    assert sorted(path.name for path in tmp_path.glob("[.s]*")) == ["s-plans", "s.gpkg", "sites.csv"]


def test_exports_replace_their_own_files(plan, tmp_path):
    for to in ("html", "gpx", "csv", "qgc"):
        assert plan.export(to, tmp_path / to) == plan.export(to, tmp_path / to)


@pytest.mark.skipif(os.name == "nt", reason="It needs POSIX limits")
@pytest.mark.parametrize("too_large", ["p-accumulated.tif", "p.gpkg"])
def test_on_a_full_disk_nothing_is_swapped_in(project, tmp_path, too_large):
    sites = (tmp_path / "sites.csv").read_text().splitlines()
    # Each site adds a band to the GeoTIFF, and none to the GeoPackage.
    (tmp_path / "sites.csv").write_text("\n".join(sites + [f"{copy}{row}" for copy in "123" for row in sites[1:]]))
    run("paths", project, "--rasters", "-o", "p.gpkg")
    before = files(tmp_path)
    assert len(before["p-accumulated.tif"]) > 2 * len(before["p.gpkg"])
    room = len(before[too_large]) - (100 if too_large.endswith(".tif") else 500_000)
    limit = f"signal.signal(signal.SIGXFSZ, signal.SIG_IGN); resource.setrlimit(resource.RLIMIT_FSIZE, ({room},) * 2)"
    script = f"import resource, signal; from geodelivery.cli import main; {limit}; main()"
    words = ["paths", "project.toml", "--rasters", "-o", "p.gpkg"]
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "") and f"{too_large} could not be written" in done.stderr
    assert files(tmp_path) == before and not list(tmp_path.glob(".*"))
