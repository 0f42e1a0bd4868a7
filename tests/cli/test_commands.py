import json
import re
import shutil
import subprocess
import sys
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import geodelivery as gd
from tests.support.cases import ROOT
from tests.support.town import cli, cli_process, points, shared, town, town_data, town_files


def test_plan_then_check(tmp_path):
    project, output = town_files(tmp_path), tmp_path / "out" / "plan.gpkg"
    done = cli_process("plan", project, "-o", output, "--set", "drone.endurance_min=60", "--json", "--progress", "json")
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["served"], summary["settings"]["drone"]["endurance_min"]) == (0, 7, 60)
    assert "Flight paths" in {json.loads(line).get("stage") for line in done.stderr.splitlines()}
    for name in ("roads.gpkg", "zones.gpkg", "sites.csv", "deliveries.csv"):
        (tmp_path / name).unlink()
    assert cli("check", output).returncode == 0
    flights = gpd.read_file(output, layer="flights")
    flights.assign(end_s=flights.end_s - 30).to_file(output, layer="flights")
    broken = cli("check", output)
    assert (broken.returncode, "timing: Sortie 1" in broken.stdout) == (1, True)


def test_bad_input_exits_with_2_and_no_traceback(tmp_path):
    done = cli_process("plan", town_files(tmp_path), "-o", tmp_path / "plan.gpkg", "--set", "drone.speed=3")
    assert done.returncode == 2
    assert done.stderr == "Error: project.toml: unknown key 'drone.speed'. Did you mean 'drone.speed_ms'?\n"


def test_an_input_is_never_overwritten(tmp_path):
    done = cli("plan", town_files(tmp_path), "-o", tmp_path / "roads.gpkg")
    assert (done.returncode, "would be lost" in done.stderr) == (2, True)


def swap_columns(folder, name):
    pd.read_csv(folder / name).rename(columns={"lon": "lat", "lat": "lon"}).to_csv(folder / name, index=False)


def replace_in(name, old, new):
    return lambda folder: (folder / name).write_text((folder / name).read_text().replace(old, new, 1))


BAD_INPUT = {
    r"deliveries.csv: no such file": lambda folder: (folder / "deliveries.csv").unlink(),
    r"sites.csv: has no column 'kind'.*Add it": replace_in("sites.csv", "kind", "sort"),
    r"sites.csv, row 3: kind is 'hib': write depot": replace_in("sites.csv", "hub", "hib"),
    r"sites.csv: No site has the kind 'depot'": replace_in("sites.csv", "D,depot", "D,hub"),
    r"sites.csv: .*one depot.*D, H": replace_in("sites.csv", "hub", "depot"),
    r"deliveries.csv, row 3: the id 'a' is also in row 2": replace_in("deliveries.csv", "\nb,", "\na,"),
    r"deliveries.csv, row 7: weight_kg is '-9'": replace_in("deliveries.csv", "f,9", "f,-9"),
    r"deliveries.csv: has no CRS": replace_in("deliveries.csv", "lon,lat", "x,y"),
    r"deliveries.csv, row 2: longitude 49.*swapped": lambda folder: swap_columns(folder, "deliveries.csv"),
    r"sites.csv, row 2: the depot 'D' is .*roads.gpkg.*swapped": lambda folder: [
        swap_columns(folder, name) for name in ("sites.csv", "deliveries.csv")
    ],
    r"roads.gpkg: cannot be read": lambda folder: (folder / "roads.gpkg").write_text("no"),
    r"project.toml: is not valid TOML.*line": replace_in("project.toml", "[data]", "[data"),
    r"unknown key 'data.zone'. Did you mean 'zones'": replace_in("project.toml", "zones =", "zone ="),
    r"drone.handling_s = -30": replace_in("project.toml", "30", "-30"),
    r"'data.roads' is missing": replace_in("project.toml", "roads =", "# "),
}


@pytest.mark.parametrize("message", BAD_INPUT)
def test_bad_input_is_named(tmp_path, message):
    project = town_files(tmp_path)
    BAD_INPUT[message](tmp_path)
    with pytest.raises(gd.InputError, match=message):
        gd.load(project).plan()


def test_a_far_depot_and_a_layer_without_a_crs_are_named():
    with pytest.raises(gd.InputError, match="the depot 'D' is 2,000 m from the nearest usable road"):
        town(sites=points([(-2000, 0)], id=["D"], kind=["depot"])).plan()
    with pytest.raises(gd.InputError, match="zones: has no CRS"):
        town(zones=town_data()["zones"].set_crs(None, allow_override=True)).plan()


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "+proj=tmerc +lon_0=15 +datum=WGS84 +units=us-ft"])
def test_any_crs_gives_the_same_plan_in_metres(crs):
    plan = town(**{name: layer.to_crs(crs) for name, layer in town_data().items()}, crs=crs).plan()
    assert plan.sites.crs.axis_info[0].unit_name == "metre"
    assert plan.to_dict()["makespan_s"] == pytest.approx(town().plan().to_dict()["makespan_s"], rel=1e-3)


def test_the_demo_plans_and_spares_edited_files(tmp_path):
    done = cli("demo", tmp_path, "--set", "search.iterations=300")
    assert "80 of 80 deliveries" in done.stdout
    assert re.search("It takes 1 truck and [1-6] drones", done.stdout) and "No limit" not in done.stderr
    assert re.search(
        r"no drones, 74 are served.*\nAgainst trucks alone, the drones save \d h \d+ min on the quickest day, "
        r"cost [\d,.]+ EUR more",
        done.stdout,
    )
    (tmp_path / "sites.csv").write_text("mine")
    assert (cli("demo", tmp_path).returncode, (tmp_path / "sites.csv").read_text()) == (2, "mine")


def test_the_wheel_holds_the_demo(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    wheel = next(tmp_path.glob("*.whl"))
    assert sum(entry.file_size for entry in zipfile.ZipFile(wheel).infolist()) < 5e6
    shutil.unpack_archive(wheel, tmp_path / "site", "zip")
    assert cli_process("demo", "--no-plan", cwd=tmp_path / "site").returncode == 0
    assert (tmp_path / "site/demo/roads.gpkg").read_bytes() == (ROOT / "data/coquimbo/roads.gpkg").read_bytes()


def test_rutland_keeps_clear_of_the_inputs_themselves():
    folder = shared("cases/rutland")
    plan = gd.load(folder / "project.toml").changed({"search.iterations": 500}).plan()
    assert plan.to_dict()["saving_s"] > 0
    assert not plan.flights.intersects(
        gpd.read_file(folder / "zones.geojson").to_crs(plan.flights.crs).union_all()
    ).any()
    lon, lat = shapely.get_coordinates(plan.flights.segmentize(5).to_crs(4326)).T
    with rasterio.open(folder / "gust-probability.tif") as forecast:
        columns, rows = np.floor(~forecast.transform @ (lon, lat)).astype(int)
        assert forecast.read(1)[rows, columns].max() <= 0.7 < forecast.read(1).max()
