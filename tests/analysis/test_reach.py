"""Where drones and trucks get to from the sites."""

import numpy as np
import pytest
import shapely

import geodelivery as gd
from tests.support.surfaces import at
from tests.support.town import X0, Y0, cli, frame, grid_roads, points, town, town_files, town_raster, write_raster

DRONE = {"speed_ms": 20, "endurance_min": 12, "reserve": 0, "altitude_m": 0}
"""It flies 7.2 km there and back, and takes no time to climb."""


def one_site(**values):
    return gd.Project(**{"sites": points([(0, 0)], id=["A"], kind="hub"), "drone": DRONE} | values)


def test_in_calm_air_the_isochrones_are_circles_that_the_battery_cuts_off():
    result = one_site(reach={"minutes": [5, 2, 10]}).reach()
    assert result.isochrones.minutes.tolist() == [2, 5, 10] and result.deliveries.empty
    assert result.isochrones.area_km2.tolist() == pytest.approx(np.pi * np.array([2.4, 6, 7.2]) ** 2, rel=0.006)
    assert result.service_areas.area_km2.tolist() == pytest.approx([np.pi * 7.2**2], rel=0.006)
    spots = [(3000, 4000), (-6000, 6000)]
    for name, value in {"time_s": 250, "energy_wh": 600 * 500 / 720, "accumulated": 5000, "direction": 216.9}.items():
        assert at(result.rasters[name], *spots) == pytest.approx([value, np.nan], rel=0.01, nan_ok=True)


def test_each_cell_has_its_quickest_site_and_the_areas_count_people_and_addresses(tmp_path):
    sites = points([(0, 0), (4000, 0)], id=["West", "East"], kind="hub")
    orders = points([(-1000, 0), (1500, 500), (5000, 0), (30_000, 0)], id=list("abcd"))
    districts = frame([shapely.box(1000, 0, 5000, 1000)], population=[8000])
    counts = write_raster(
        tmp_path / "people.tif", town_raster(lambda x, y: 500 * (abs(x - 3000) < 2000) * (abs(y - 500) < 500))
    )
    for population in (districts, counts):
        result = one_site(sites=sites, deliveries=orders, population=population).reach()
        assert at(result.nearest, (1800, 3000), (2200, 3000)) == [1, 2] and result.nearest.classes == ("West", "East")
        assert result.service_areas.addresses.tolist() == [2, 1] and result.isochrones.addresses.tolist() == [3, 3, 3]
        assert result.service_areas.people.tolist() == pytest.approx([2000, 6000], abs=90)
        assert result.isochrones.people.tolist() == pytest.approx([8000] * 3, rel=0.001)
    assert (
        result.deliveries.site.tolist()[:3] == ["West", "West", "East"]
        and "out of range" in result.deliveries.reason[3]
    )


def test_an_area_limits_what_is_counted():
    result = one_site(area=frame([shapely.box(0, 0, 20_000, 20_000)])).reach()
    assert result.service_areas.area_km2[0] == pytest.approx(np.pi * 7.2**2 / 4, rel=0.006)
    assert at(result.time_s, (1000, 0.1), (-1000, 0)) == pytest.approx([50, np.nan], rel=0.03, nan_ok=True)


def test_a_site_with_no_reach_gets_a_reason():
    sites = points([(0, 0), (3000, 0), (0, 3000)], id=list("ABC"), kind="hub", launch=[True, True, False])
    project = one_site(sites=sites, zones=frame([shapely.Point(3000, 0).buffer(300)], name=["jail"]))
    result = project.reach()
    assert result.sites.reason.tolist() == [None, "it lies in the restricted zone 'jail'", "its `launch` is false"]
    assert "from B: it lies in" in str(result) and not result.isochrones.intersects(result.no_fly.union_all()).any()
    for changes, words in (
        ({"weather.wind_speed_ms": 9, "drone.max_wind_ms": 8}, "max_wind_ms is 8"),
        ({"weather.wind_speed_ms": 25}, "lasts no round trip"),
        ({"drone.altitude_m": 3000}, "two climbs"),
    ):
        result = project.changed(changes).reach()
        assert words in result.sites.reason[0] and np.isnan(result.time_s.values).all() and result.service_areas.empty
        assert result.plot().has_data()


def test_sites_far_apart_still_get_fine_cells():
    result = one_site(sites=points([(0, 0), (150_000, 0)], id=list("AB"), kind="hub")).reach()
    assert result.service_areas.area_km2.tolist() == pytest.approx([np.pi * 7.2**2] * 2, rel=0.01)


def test_trucks_keep_to_the_legal_roads_and_the_map_shows_who_is_quicker():
    roads = grid_roads().assign(speed_kmh=[108] + [36] * 17, oneway=[False, True] + [False] * 16)
    project = town(roads=roads, sites=points([(2000, 1000)], id=["D"], kind="depot"), zones=None, drone=DRONE)
    result = project.changed({"air.cell_m": 20, "reach.minutes": [3]}).reach()
    spots = [(2510, 1010), (1510, 1010), (7010, 10), (2500, 1500)]
    assert at(result.truck_time_s, *spots) == pytest.approx([51, 284.3, 267, np.nan], abs=2, nan_ok=True)
    assert at(result.saved_s, *spots) == pytest.approx([25.5, 259.8, 11.7, np.nan], abs=2, nan_ok=True)
    by_truck = result.isochrones.query("by == 'truck'").geometry.item()
    assert shapely.contains_xy(
        by_truck, X0 + np.array([2500, 1500, 2500]), Y0 + np.array([1000, 1000, 1500])
    ).tolist() == [1, 0, 0]
    order = result.deliveries.set_index("id").loc["a"]
    plan = project.changed({"mode": "truck", "data.deliveries": points([(2500, 30)], id=["a"])}).plan()
    assert order.truck_time_s == pytest.approx(plan.drives.end_s[0] - plan.drives.start_s[0])
    assert order.saved_s == pytest.approx(order.truck_time_s - order.time_s)


def test_a_trucks_isochrone_reaches_beyond_the_drones_and_a_site_off_the_roads_is_named():
    road = frame([shapely.LineString([(0, 0), (60_000, 0)])], speed_kmh=[90])
    result = one_site(roads=road, sites=points([(0, 0), (0, 3000)], id=list("AB"), kind="hub")).reach()
    assert result.isochrones.total_bounds[2] - X0 == pytest.approx(22_500, abs=100)
    assert result.service_areas.query("by == 'truck'").total_bounds[2] - X0 == pytest.approx(22_500, abs=150)
    assert result.sites.truck_reason.tolist() == [None, "no usable road lies within 150 m"]
    with pytest.raises(gd.InputError, match="no usable road near any site"):
        one_site(roads=road, sites=points([(0, 3000)], id=["B"], kind="hub")).reach()


def random_sky(seed, folder):
    """Zones, and in turn with and without wind, hills and soft costs, for each thing that paths may minimise."""
    random = np.random.default_rng(seed)
    a, b, c = random.uniform(1000, 2500, 3)
    values = {
        "zones": frame(
            shapely.buffer(shapely.points(random.uniform(1500, 6000, (4, 2)) * random.choice([-1, 1], (4, 2))), 600)
        ),
        "air": {"minimise": ("length", "time", "energy")[seed % 3]},
        "drone": {"speed_ms": 18, "endurance_min": 15, "payload_kg": 2, "payload_exponent": 0.5 * (seed % 2)},
    }
    if seed % 4 != 3:
        wind = [town_raster(lambda x, y: 5 * np.sin(y / a)), town_raster(lambda x, y: 4 * np.cos(x / b))]
        values["wind"] = write_raster(folder / "uv.tif", wind)
    if seed % 2:
        hills = town_raster(lambda x, y: 200 + 100 * np.sin(x / c) * np.cos(y / a))
        values["terrain"] = write_raster(folder / "dem.tif", hills)
    if seed % 5 < 2:
        values["cost"] = {"data": points(random.uniform(-4000, 4000, (4, 2))), "weight": 2, "fade_m": 1500}
    return random, values


@pytest.mark.parametrize("seed", range(8))
def test_reach_paths_and_a_plan_agree_on_what_can_be_flown_and_in_what_time(tmp_path, seed):
    random, values = random_sky(seed, tmp_path)
    xy = random.uniform(-6000, 6000, (40, 2))
    orders = points(xy, id=[f"d{number:02d}" for number in range(len(xy))], weight_kg=2, serve_by="drone", launch=False)
    roads = frame([shapely.LineString([(-100, 0), (100, 0)])])
    mode = "dispatch" if seed % 4 == 1 else "hubs"
    project = town(sites=points([(0, 0)], id=["D"], kind="depot"), deliveries=orders, roads=roads, mode=mode, **values)
    reach, paths, plan = project.reach(), project.paths(), project.plan()

    flown = plan.flights[plan.flights.seq == 1].set_index("to_id")
    planned_s = (flown.end_s - flown.start_s).reindex(orders.id).to_numpy()
    found = paths.paths.set_index("to_id").reindex(orders.id)
    assert 10 < np.isfinite(planned_s).sum() < len(orders)
    assert found.out_s.to_numpy() == pytest.approx(planned_s, rel=1e-6, nan_ok=True)
    assert reach.deliveries.time_s.to_numpy() == pytest.approx(planned_s, rel=1e-6, nan_ok=True)

    # A cell's centre is not the address, and its way is not tightened. So only the very edge may differ.
    cell_s, is_served = np.array(at(reach.time_s, *xy)), np.isfinite(planned_s)
    is_clear = orders.distance(reach.no_fly.union_all().boundary).to_numpy() > 60
    assert np.isfinite(cell_s[is_served & is_clear & (found.battery_left > 0.13)]).all()
    assert not (np.array(at(reach.energy_wh, *xy))[~is_served & is_clear] < 0.97 * 540).any()
    errors = (cell_s / planned_s - 1)[is_served & np.isfinite(cell_s)]
    assert np.abs(errors).mean() < 0.015 and np.quantile(np.abs(errors), 0.9) < 0.03
    assert (
        reach.service_areas.geometry[0].symmetric_difference(paths.reach.geometry[0]).area < 0.002 * paths.reach.area[0]
    )


def test_the_command_writes_every_layer_and_raster(tmp_path):
    run = cli("reach", town_files(tmp_path), "-o", tmp_path / "r.gpkg", "--set", "reach.minutes=[4]")
    assert run.returncode == 0 and "By truck within 4 min" in run.stdout and "5 of all 7 deliveries" in run.stdout
