"""What a cost raster's infinite cells, its holes and its outside mean."""

import json

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geodelivery as gd
from geodelivery.read.rasters import crop_to_area
from tests.support.inputs.forecast_files import LON, STORM, write_netcdf
from tests.support.town import UTM, frame, points, town, town_raster, write_raster

WALL = frame([shapely.box(2000, -2000, 2500, 2000)]).geometry[0]


def flown(cost):
    """The path from the depot to a place 5 km east, and the notes."""
    sites, orders = points([(0, 0)], id=["D"], kind=["depot"]), points([(5000, 0)], id=["a"])
    result = town(zones=None, sites=sites, deliveries=orders, cost=cost).paths()
    return result.paths.geometry[0], str(result.to_dict()["notes"])


def walled(tmp_path, value, elsewhere=0.0, **profile):
    cells = town_raster(lambda x, y: np.where((abs(x - 2250) < 250) & (abs(y) < 2000), value, elsewhere))
    return write_raster(tmp_path / "risk.tif", cells, **profile)


@pytest.mark.parametrize(("value", "dtype"), [(np.inf, "float32"), (np.inf, "float64"), (1e300, "float64")])
@pytest.mark.parametrize("weight", [1, 0])
def test_infinite_cells_are_closed(tmp_path, value, dtype, weight):
    path, notes = flown({"path": walled(tmp_path, value, dtype=dtype), "weight": weight})
    assert not path.intersects(WALL.buffer(-0.01)) and path.length < 6700 and "risk.tif closes" in notes


def test_a_wall_outlasts_the_pooling_of_a_large_raster(tmp_path, monkeypatch):
    monkeypatch.setattr(crop_to_area, "MOST_CELLS", 2000)
    assert not flown(walled(tmp_path, np.inf, np.nan))[0].intersects(WALL.buffer(-0.01))


def test_a_hole_costs_nothing_and_that_is_said_until_the_user_decides(tmp_path):
    raster = walled(tmp_path, -9999, 1.0, nodata=-9999)
    path, notes = flown(raster)
    assert path.intersects(WALL) and "Warning: risk.tif has no value" in notes
    for missing in ("closed", 50):
        path, notes = flown({"path": raster, "missing": missing})
        assert not path.intersects(WALL.buffer(-100)) and "no value" not in notes


def test_a_path_may_be_kept_on_a_raster(tmp_path):
    strip = write_raster(tmp_path / "risk.tif", np.full((2, 12), 5.0), corner=(-500, 500))
    assert flown(strip)[0].length > 5500
    for missing in ("closed", 5):
        assert flown({"path": strip, "missing": missing})[0].length == pytest.approx(5000, rel=0.002)


def test_closed_cells_get_the_buffer_that_a_mission_takes_off_its_fence(tmp_path):
    orders = points([(5000, 0)], id=["a"], serve_by=["drone"])
    cost = walled(tmp_path, np.inf)
    plan = town(zones=None, deliveries=orders, cost=cost, air={"zone_buffer_m": 50}, mode="dispatch").plan()
    assert 50 <= plan.flights.distance(WALL).min() < 50 + plan.cost.transform.a  # Whole cells are closed.
    [mission] = (path for path in plan.export("qgc", tmp_path / "out", autopilot="px4") if path.suffix == ".plan")
    fences = json.loads(mission.read_text())["geoFence"]["polygons"]
    [fence] = (shapely.Polygon(np.fliplr(own["polygon"])) for own in fences if not own["inclusion"])
    assert gpd.GeoSeries([fence], crs=4326).to_crs(UTM)[0].covers(WALL.buffer(-1))


def test_a_negative_cost_on_an_uneven_grid_is_refused(tmp_path):
    uneven = {"lon": (["lon"], LON + 0.004 * (np.arange(len(LON)) % 2), {"units": "degrees_east"})}
    with pytest.raises(gd.InputError, match="cannot be negative"):
        flown(write_netcdf(tmp_path / "a.nc", -0.5 * STORM, ["lat", "lon"], uneven))
