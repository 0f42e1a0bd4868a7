"""A small town in UTM zone 33, and ways to run it."""

import csv
import io
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine

import geodelivery as gd
from geodelivery.cli import main
from tests.support.cases import SHARED

UTM = "EPSG:32633"
X0, Y0 = 500_000, 5_500_000
QUICK = {"iterations": 300}
DATA = Path(__file__).parents[1] / "data"
EVIL = "</title><img src=x onerror=alert(1)>&\"'"
WIDTHS = (1100, 390)


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is absent")
    return SHARED / name


def frame(shapes, **columns):
    """Shapes in metres from the town's corner."""
    moved = shapely.transform(list(shapes), lambda xyz: xyz + (X0, Y0, 0)[: xyz.shape[1]], include_z=None)
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(moved, crs=UTM))


def points(xy, **columns):
    return frame(shapely.points(np.array(xy, float)), **columns)


def grid_roads(side=9, step=1000):
    ticks = np.arange(side) * step
    lines = [[(x, y) for x in ticks] for y in ticks] + [[(x, y) for y in ticks] for x in ticks]
    return frame(map(shapely.LineString, lines), speed_kmh=[36] * len(lines))


def town_data():
    return {name: layer.copy() for name, layer in _town_layers().items()}


@cache
def _town_layers():
    xy = [(2500, 30), (7000, 1000), (7500, 6020), (3000, 7000), (5500, 3500), (1000, 4000), (4000, 4000)]
    return {
        "roads": grid_roads(),
        "sites": points(
            [(0, 0), (6000, 6000), (2000, 6000)], id=["D", "H", "R"], kind=["depot", "hub", "remote_depot"]
        ),
        "deliveries": points(xy, id=list("abcdefg"), weight_kg=[1, 1, 1, 1, 1, 9, 1]),
        "zones": frame(
            [shapely.Point(4000, 4000).buffer(600), shapely.box(3000, -500, 3400, 1500)], name=["park", "jail"]
        ),
    }


def town(**changes):
    values = {"drone": {"handling_s": 30, "endurance_min": 20}, "search": QUICK}
    return gd.Project(**town_data() | values | changes)


@cache
def awkward_plan():
    """Of the town, with names that would be markup, formulas or paths."""
    data = town_data()
    sites = data["sites"].assign(id=["../D\x01:*", "=H()", "R"])
    deliveries = data["deliveries"].assign(
        id=[EVIL, *"bcdef", "</script>"], note="=1+1", serve_by=["drone", None, "=H()", "R", None, None, "drone"]
    )
    zones = data["zones"].assign(name=EVIL)
    return town(sites=sites, deliveries=deliveries, zones=zones, start="2026-06-01T08:00+02:00").plan()


@cache
def _town_contents():
    with TemporaryDirectory() as folder:
        for name, layer in town_data().items():
            if name in ("roads", "zones"):
                layer.to_file(Path(folder, f"{name}.gpkg"))
            else:
                degrees = layer.to_crs(4326).geometry
                table = layer.drop(columns="geometry").assign(lon=degrees.x, lat=degrees.y)
                table.to_csv(Path(folder, f"{name}.csv"), index=False)
        return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def town_files(folder, extra=""):
    """The town as files. Returns its project file."""
    for name, content in _town_contents().items():
        (folder / name).write_bytes(content)
    (folder / "project.toml").write_text(
        f'{extra}\n[data]\nroads = "roads.gpkg"\nsites = "sites.csv"\ndeliveries = "deliveries.csv"\n'
        'zones = "zones.gpkg"\n'
        "[drone]\nhandling_s = 30\nendurance_min = 20\n[search]\niterations = 300\n"
    )
    return folder / "project.toml"


def write_raster(
    path, values, *, cell=500, corner=(-10_000, 20_000), transform=None, crs=UTM, names=(), unit=None, **profile
):
    """Bands of values, by default from 10 km west and 20 km north of the town's corner."""
    bands = np.asarray(values, profile.pop("dtype", "float32")).reshape(-1, *np.shape(values)[-2:])
    transform = transform or Affine(cell, 0, X0 + corner[0], 0, -cell, Y0 + corner[1])
    count, height, width = bands.shape
    with rasterio.open(path, "w", "GTiff", width, height, count, crs, transform, bands.dtype, **profile) as file:
        file.write(bands)
        for number, name in enumerate(names, 1):
            file.set_band_description(number, name)
        if unit:
            file.units = [unit] * count
    return path


def town_raster(function):
    """Values for `write_raster`'s default grid, from a function of metres east and north of the town's corner."""
    rows, columns = np.indices((60, 60)) + 0.5
    return function(columns * 500 - 10_000, 20_000 - rows * 500) + np.zeros((60, 60))


def rows_of(sheet):
    with sheet.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def cli(*arguments):
    """Run a command in this process, which spares seconds of imports. It answers as `cli_process` does."""
    words, out, err = ["geodelivery", *map(str, arguments)], io.StringIO(), io.StringIO()
    on_terminate = signal.getsignal(signal.SIGTERM)
    try:
        with patch("sys.argv", words), redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
            main()
    finally:
        signal.signal(signal.SIGTERM, on_terminate)
    return subprocess.CompletedProcess(words, ended.value.code, out.getvalue(), err.getvalue())


def cli_process(*arguments, **options):
    """Run a command in a process of its own, where whatever a library prints or warns of shows too."""
    return subprocess.run(
        [sys.executable, "-m", "geodelivery", *map(str, arguments)], capture_output=True, text=True, **options
    )


@contextmanager
def browser_page():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        assert not os.environ.get("CI")
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium).new_page()


def show(page, path, width):
    """Opens a page at a width, and asserts that it fits, loads nothing and raises nothing."""
    events = []
    for name in ("pageerror", "dialog", "console"):
        page.on(name, lambda event: events.append(event))
    page.on("request", lambda request: request.url.startswith("file:") or events.append(request.url))
    page.set_viewport_size({"width": width, "height": 850})
    page.goto(path.as_uri())
    smallest_px = page.evaluate(
        """() => Math.min(...[...document.querySelectorAll("p, td, dd, li, a")]
            .map((each) => parseFloat(getComputedStyle(each).fontSize)))"""
    )
    assert (page.evaluate("document.documentElement.scrollWidth"), events) == (width, [])
    assert smallest_px >= 14


def points_along(lines, count, seed, **columns):
    """Points on random lines of a layer, with ids."""
    chosen = lines.geometry.sample(count, random_state=seed).to_numpy()
    ids = [f"p{number}" for number in range(count)]
    return gpd.GeoDataFrame({"id": ids, **columns}, geometry=shapely.get_point(chosen, 0), crs=lines.crs)


def on_extract(path, count=30, **values):
    """A project with a depot, two hubs and deliveries on the streets of an OSM extract."""
    from pyproj import CRS

    from geodelivery.read.input_source import Source
    from geodelivery.read.osm.extract import read_extract
    from geodelivery.read.osm.truck_access import Permit
    from geodelivery.settings.project_sections import Settings

    links = read_extract(Source(path=path), CRS(4326), Permit(Settings()))
    lines = gpd.GeoDataFrame(
        {"highway": links.highway}, geometry=shapely.linestrings(links.xy, indices=links.link), crs=4326
    )
    sites = points_along(
        lines[lines.highway.isin(["primary", "secondary"]) & links.may_stop], 3, 1, kind=["depot", "hub", "hub"]
    )
    deliveries = points_along(lines[lines.highway == "residential"], count, 2)
    return gd.Project(
        **{"roads": path, "sites": sites.assign(id=["D", "H1", "H2"]), "deliveries": deliveries, "search": QUICK}
        | values
    )
