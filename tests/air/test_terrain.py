"""The ground under a flight, as the user gives it or as the built-in table bounds it."""

import re

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from scipy import ndimage

import geodelivery as gd
from geodelivery.air.study_area import sample
from geodelivery.read.crs import WGS84
from geodelivery.read.rasters.terrain import read_highest_ground
from tests.support.inputs.airspace_files import ed269, survey
from tests.support.town import on_extract, shared, town, town_raster, write_raster
from tests.support.weather import around


def heights(lines):
    return shapely.get_coordinates(lines.geometry, include_z=True)[:, 2]


def above_ground_m(lines, path):
    """Every 5 m along the lines, against the file's own cells."""
    along = [line.interpolate(np.arange(0, line.length, 5)) for line in lines.geometry if line.length]
    points = gpd.GeoSeries(np.concatenate(along), crs=lines.crs)
    with rasterio.open(path) as file:
        ground = file.read(1, masked=True).astype(float).filled(np.nan)
        columns, rows = ~file.transform @ tuple(shapely.get_coordinates(points.to_crs(file.crs)).T)
    return points.z.to_numpy() - ndimage.map_coordinates(ground, [rows - 0.5, columns - 0.5], order=1)


@pytest.mark.parametrize("cell_deg", [1 / 3600, 1 / 1200])
def test_flights_keep_their_height_over_rough_ground(tmp_path, cell_deg):
    size = round(0.5 / cell_deg)
    rough = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(size, size)), 0.001 / cell_deg)
    transform = Affine(cell_deg, 0, 14.8, 0, -cell_deg, 49.95)
    path = write_raster(tmp_path / "dem.tif", 800 + 25 * rough / rough.std(), transform=transform, crs="EPSG:4326")
    plan = town(terrain=path, drone={"handling_s": 30, "endurance_min": 30}).plan()
    assert np.ptp(heights(plan.flights)) > 80
    assert above_ground_m(plan.flights, path) == pytest.approx(120, abs=2)


def test_flights_keep_their_height_over_andorra():
    dem = shared("geodata/dem/N42E001.hgt.zip")
    plan = on_extract(shared("geodata/osm/andorra.osm.pbf"), terrain=dem, air={"ceiling_m": 2400}).plan()
    assert 900 < heights(plan.flights).min() < heights(plan.flights).max() <= 2400
    assert "terrain" in set(plan.no_fly.cause)
    assert np.nanmax(abs(above_ground_m(plan.flights, dem) - 120)) < 3


def test_terrain_in_feet(tmp_path):
    feet = np.full((60, 60), 9000)
    untagged = write_raster(tmp_path / "a.tif", feet)
    for terrain in ({"path": untagged, "units": "ft"}, write_raster(tmp_path / "b.tif", feet, unit="ft")):
        assert heights(town(terrain=terrain).paths().paths) == pytest.approx(2863.2, abs=0.01)
    with pytest.warns(gd.InputWarning, match='units = "ft"'):
        town(terrain=untagged).paths()


def test_depths_are_water_but_the_dead_sea_is_below_the_sea(tmp_path):
    strait = write_raster(tmp_path / "a.tif", town_raster(lambda x, y: np.where(abs(x - 2000) < 1000, -2500, 10)))
    with pytest.warns(gd.InputWarning, match="has depths"):
        assert heights(town(terrain=strait).paths().paths).min() == 120
    transform = Affine(0.02, 0, 35, 0, -0.02, 32.4)
    jericho = write_raster(tmp_path / "b.tif", np.full((60, 60), -250), transform=transform, crs="EPSG:4326")
    assert heights(around(35.5, 31.86, terrain=jericho).paths().paths) == pytest.approx(-130)


def test_a_ceiling_under_the_ground_opens_only_a_hill(tmp_path):
    hill = write_raster(tmp_path / "a.tif", town_raster(lambda x, y: 200 + 900 * (x > 4000)))
    assert 0.3 < survey(tmp_path, ed269(upperLimit=600), terrain=hill).no_fly.area.sum() / (np.pi * 1500**2) < 0.8
    with pytest.warns(gd.InputWarning, match="Zone. For each, its ceiling lies under the ground"):
        closed = survey(tmp_path, ed269(upperLimit=100), terrain=hill).no_fly
    assert closed.area.sum() == pytest.approx(np.pi * 1500**2, rel=0.01)


def highest_at(lon, lat):
    xy = np.column_stack([lon, lat])
    return sample(read_highest_ground(WGS84, (*xy.min(axis=0), *xy.max(axis=0))), xy, WGS84)


def test_the_built_in_ground_is_nowhere_below_andorra():
    with rasterio.open(shared("geodata/dem/N42E001.hgt.zip")) as file:
        ground = file.read(1)
        rows, columns = np.indices(ground.shape).reshape(2, -1) + 0.5
        assert ground.max() > 3000 and (highest_at(*(file.transform @ (columns, rows))) >= ground.ravel()).all()


SUMMITS = {
    "Mont Blanc": (6.865, 45.833, 4808),
    "Nanga Parbat": (74.589, 35.237, 8126),
    "Saint Elias": (-140.93, 60.293, 5489),
    "Fuji": (138.727, 35.361, 3776),
    "Pico": (-28.399, 38.468, 2351),
    "Mayon": (123.685, 13.257, 2463),
    "Stromboli": (15.213, 38.789, 924),
    "Ben Nevis": (-5.004, 56.797, 1345),
    "Arayat": (120.742, 15.2, 1026),
    "Aconcagua": (-70.011, -32.653, 6961),
    "Elbrus": (42.439, 43.355, 5642),
    "Matterhorn": (7.659, 45.976, 4478),
    "Shasta": (-122.195, 41.409, 4322),
    "Uluru": (131.036, -25.345, 863),
    "Piton des Neiges": (55.48, -21.099, 3070),
}


@pytest.mark.parametrize("name", SUMMITS)
def test_the_built_in_ground_tops_known_summits(name):
    lon, lat, height_m = SUMMITS[name]
    assert highest_at([lon], [lat])[0] >= height_m


def test_the_swiss_zones_from_fl100_up_are_open_over_basel(tmp_path):
    text = shared("geodata/airspace/switzerland_openair.txt").read_text(encoding="utf-8-sig")
    records = re.split(r"(?m)^(?=AC )", text)
    high = [record for record in records if re.search(r"(?m)^AL \d{5} ft", record)]
    (tmp_path / "high.txt").write_text("".join(high), encoding="utf-8")
    project = around(7.59, 47.56, zones=tmp_path / "high.txt")
    assert len(project.changed({"air.ground_m": 4000}).paths().no_fly) > 0
    assert len(project.paths().no_fly) == 0
