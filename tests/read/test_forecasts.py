"""What a forecast's values and times mean."""

import gzip

import eccodes
import numpy as np
import pytest
import rasterio
import rasterio.shutil
from pyproj import CRS, Transformer

import geodelivery as gd
from geodelivery.read.input_source import Source
from geodelivery.read.rasters.band_selection import band_lister
from tests.support.inputs.forecast_files import (
    ELSEWHERE,
    START,
    STORM,
    grib,
    hours_since,
    write_geotiff,
    write_grib,
    write_netcdf,
)
from tests.support.inputs.storms import HOURS, MAP, storms
from tests.support.town import shared, town


def at(hour, field):
    return (hour == HOURS)[:, None, None] * field


def test_unnamed_bands_count_by_their_worst_unless_they_are_members(tmp_path):
    bands = 4 + 20 * np.array([STORM, STORM, STORM | ELSEWHERE])
    for path in (
        write_geotiff(tmp_path / "a.tif", bands),
        write_netcdf(tmp_path / "a.nc", bands, ["n", "lat", "lon"], {}),
    ):
        count, notes = storms({"path": path, "limit": 12})
        assert count == 2 and 'bands = "members"' in notes
        assert storms({"path": path, "limit": 12, "bands": "times"}) == (2, "")
        assert storms(path, weather={"limit": 12, "bands": "members"}) == (1, "")


def test_steps_that_cannot_be_dated_all_count(tmp_path):
    steps = {"step": (["step"], HOURS, {}), "time": ([], 0, {"units": "hours since 2026-06-01"})}
    path = write_netcdf(tmp_path / "a.nc", 4 + at(13, 20 * STORM), ["step", "lat", "lon"], steps)
    assert storms({"path": path, "limit": 12}) == (
        1,
        "a.nc: its time steps cannot be dated, so the worst of them all counts.",
    )


def test_a_geotiff_made_from_grib_keeps_its_members_and_times(tmp_path):
    fields = {(10, 0): STORM | ELSEWHERE, (10, 1): STORM, (14, 0): ELSEWHERE, (14, 1): ELSEWHERE, (12, 0): 0, (8, 0): 0}
    messages = [grib(20 * field, hour, perturbationNumber=member) for (hour, member), field in fields.items()]
    rasterio.shutil.copy(write_grib(tmp_path / "a.grib2", messages), tmp_path / "a.tif", driver="GTiff")
    assert storms({"path": tmp_path / "a.tif", "limit": 12}) == (1, "")


@pytest.mark.parametrize(("first", "words"), [(-200, "Warning: .*2026-05-23"), (10, "^a.nc is for 2026-06-01 10:00")])
def test_a_forecast_that_does_not_cover_the_day_says_so(tmp_path, first, words):
    path = write_netcdf(tmp_path / "a.nc", at(7, 20 * STORM), MAP, hours_since(first + np.arange(8)))
    with pytest.warns(gd.InputWarning, match=words):
        assert storms({"path": path, "limit": 12})[0] == 1


def test_empty_steps_give_way_to_their_neighbours(tmp_path):
    values = 4.0 + at(7, 20 * STORM)
    values[HOURS == 6] = np.nan
    assert storms({"path": write_netcdf(tmp_path / "a.nc", values, MAP, hours_since(HOURS + 2)), "limit": 12}) == (
        1,
        "",
    )
    values[HOURS == 8] = np.nan
    count, notes = storms({"path": write_netcdf(tmp_path / "b.nc", values, MAP, hours_since(HOURS)), "limit": 12})
    assert count == 1 and "no value at 2026-06-01 08:00" in notes


def test_a_gap_that_counts_as_open_hides_no_storm(tmp_path):
    values = 4.0 + at(9, 20 * STORM) + np.where(at(10, STORM), np.nan, 0)
    path = write_netcdf(tmp_path / "a.nc", values, MAP, hours_since(HOURS))
    assert storms({"path": path, "limit": 12}, weather={"missing": "open"})[0] == 1


def test_rain_since_the_run_began_counts_by_step(tmp_path):
    totals = np.cumsum(at(7, 9 * ELSEWHERE) + at(8, 9 * ELSEWHERE) + at(11, 3 * STORM) + 0.5, axis=0)
    messages = [grib(own, hour, shortName="tp", stepRange=f"0-{hour}") for hour, own in zip(HOURS, totals / 1000)]
    netcdf = write_netcdf(
        tmp_path / "a.nc", totals, MAP, hours_since(HOURS), "tp", units="kg m-2", GRIB_stepType="accum"
    )
    unsure = write_netcdf(tmp_path / "b.nc", totals, MAP, hours_since(HOURS), "tp", units="mm")
    count, notes = storms({"path": unsure, "limit": 2})
    assert count > 2 and "accumulated = true" in notes
    assert storms({"path": unsure, "limit": 2, "accumulated": True})[0] == 1
    for path in (write_grib(tmp_path / "a.grib2", messages), netcdf):
        count, notes = storms({"path": path, "limit": 2})
        assert count == 1 and "running total" in notes


def test_steady_rain_in_hourly_amounts_is_no_running_total(tmp_path):
    rain = np.tile(3.0 * STORM, (len(HOURS), 1, 1))
    messages = [
        grib(own / 1000, hour, shortName="tp", stepRange=f"{hour - 1}-{hour}") for hour, own in zip(HOURS, rain)
    ]
    spans = hours_since(HOURS, bounds="time_bnds") | {"time_bnds": (["time", "two"], np.c_[HOURS - 1, HOURS], {})}
    netcdf = write_netcdf(tmp_path / "a.nc", rain, MAP, spans, "tp", units="mm")
    hourly = write_netcdf(tmp_path / "b.nc", rain, MAP, hours_since(HOURS), "rain", long_name="Hourly accumulation")
    for path in (write_grib(tmp_path / "a.grib2", messages), netcdf, hourly):
        assert storms({"path": path, "limit": 2})[0] == 1


@pytest.mark.parametrize("bounds", [{}, {"bounds": "time_bnds"}])
def test_a_daily_sum_that_is_stamped_at_its_beginning(tmp_path, bounds):
    days = np.array([-24, 0, 24])
    axes = hours_since(days, **bounds) | {"time_bnds": (["time", "two"], np.c_[days, days + 24], {})}
    path = write_netcdf(
        tmp_path / "a.nc", [0 * STORM, 20 * STORM, 0 * STORM], MAP, axes, "rr", cell_methods="time: sum"
    )
    assert storms({"path": path, "limit": 5})[0] == 1


def test_a_newer_run_replaces_only_the_members_that_it_has(tmp_path):
    older = [grib(20 * STORM, 10, perturbationNumber=member) for member in range(4)]
    count, notes = storms(
        {"path": write_grib(tmp_path / "a.grib2", [*older, grib(0, 10, run=6, perturbationNumber=0)]), "limit": 12}
    )
    assert count == 1 and "older run is passed over" in notes


def test_hours_that_are_missing_are_named(tmp_path):
    path = write_netcdf(tmp_path / "a.nc", np.zeros((4, *STORM.shape)), MAP, hours_since([6, 7, 13, 14]))
    assert "no step between 2026-06-01 07:00 and 2026-06-01 13:00" in storms({"path": path, "limit": 12})[1]


def test_a_time_that_may_be_the_run_or_not_counts_either_way(tmp_path):
    axes = hours_since(HOURS) | {"step": ([], 6, {"units": "hours"})}
    assert storms({"path": write_netcdf(tmp_path / "a.nc", at(10, 20 * STORM), MAP, axes), "limit": 12})[0] == 1


def test_statistics_are_no_members(tmp_path):
    path = write_netcdf(tmp_path / "a.nc", [20 * STORM, 0 * STORM], ["ens_stat", "lat", "lon"], {})
    assert storms({"path": path, "limit": 12})[0] == 1


def test_a_limit_for_all_files_holds_for_one_that_begins_dry(tmp_path):
    assert storms(write_geotiff(tmp_path / "a.tif", [0 * STORM, 20 * STORM]), weather={"limit": 5})[0] == 1


@pytest.mark.parametrize(
    ("name", "unit", "fair", "foul", "limit"),
    [("pr", "kg/m2/s", 0, 0.005, 5), ("VIS_surface", "meter", 9000, 300, 1500), ("visibility", "km", 9, 0.3, 1500)],
)
def test_a_limit_in_the_unit_that_people_use(tmp_path, name, unit, fair, foul, limit):
    path = write_netcdf(tmp_path / "a.nc", np.where(STORM, foul, fair), MAP[1:], {}, name, units=unit)
    assert storms({"path": path, "limit": limit})[0] == 1


@pytest.mark.parametrize("limit", [-5, 268.15])
@pytest.mark.parametrize("form", ["grib1", "grib2", "mistagged"])
def test_frost_in_kelvin_or_celsius(tmp_path, form, limit):
    kelvin = 280 - 20 * STORM
    if form == "mistagged":
        path = write_geotiff(tmp_path / "a.tif", kelvin, unit="C")
    else:
        path = write_grib(tmp_path / "a.grib", [grib(kelvin, 10, edition=int(form[-1]), shortName="2t")])
    count, notes = storms({"path": path, "limit": limit, "bad": "below"})
    assert count == 1 and ("taken as °C" in notes) == (limit < 0)


def test_a_visibility_is_bad_when_low_and_a_side_needs_a_limit(tmp_path):
    path = write_netcdf(tmp_path / "a.nc", 9000 - 8700 * STORM, MAP[1:], {}, "vis", units="m")
    count, notes = storms(path, weather={"limit": 1500})
    assert count == 1 and "bad below" in notes
    with pytest.raises(gd.InputError, match="needs a `limit`"):
        storms({"path": write_geotiff(tmp_path / "p.tif", STORM), "bad": "below"})


def test_several_levels_are_for_the_user_to_choose(tmp_path):
    keys = {"shortName": "ws", "typeOfLevel": "heightAboveGround"}
    path = write_grib(
        tmp_path / "a.grib2", [grib(20 * STORM * (level > 50), 10, **keys, level=level) for level in (30, 80)]
    )
    assert [storms({"path": path, "limit": 12, "level": level})[0] for level in (30, 80)] == [0, 1]
    with pytest.raises(gd.InputError, match=r"`level`.*heightAboveGround 30.*heightAboveGround 80"):
        storms({"path": path, "limit": 12})
    with pytest.raises(gd.InputError, match="no level 50"):
        storms({"path": path, "limit": 12, "level": 50})


POLE = {"grid_mapping_name": "rotated_latitude_longitude", "grid_north_pole_latitude": 40.0}
POLE["grid_north_pole_longitude"] = 140.0


@pytest.mark.parametrize("form", ["netcdf", "grib"])
def test_wind_on_a_rotated_grid_is_turned(tmp_path, form):
    to_rotated = Transformer.from_crs(4326, CRS.from_cf(POLE), always_xy=True).transform
    (x, y), (east_x, east_y) = to_rotated(15.05, 49.68), to_rotated(15.051, 49.68)
    westerly = np.array([(east_x - x) * np.cos(np.radians(y)), east_y - y])
    u, v = 8 * westerly / np.hypot(*westerly)
    assert abs(v) > 4
    lon, lat = (round(middle, 1) + np.arange(-10, 11) / 10 for middle in (x, y))
    if form == "grib":
        pole = {"latitudeOfSouthernPoleInDegrees": -40.0, "longitudeOfSouthernPoleInDegrees": 320.0}
        options = {"grid": "rotated_ll", "lon": lon, "lat": lat, "uvRelativeToGrid": 1} | pole
        path = write_grib(
            tmp_path / "a.grib2", [grib(u, 10, shortName="10u", **options), grib(v, 10, shortName="10v", **options)]
        )
    else:
        axes = {"rlon": (["rlon"], lon, {}), "rlat": (["rlat"], lat, {}), "crs": ([], 0, POLE)}
        fields = {"U_10M": np.full((21, 21), u), "V_10M": np.full((21, 21), v)}
        path = write_netcdf(tmp_path / "a.nc", fields, ["rlat", "rlon"], axes, grid_mapping="crs")
    steady = town(zones=None, weather={"wind_speed_ms": 8, "wind_from_deg": 270}).paths().paths
    assert sorted(town(zones=None, wind=path).paths().paths.out_s) == pytest.approx(sorted(steady.out_s), rel=0.005)


def test_wind_in_a_file_for_each_hour_and_component(tmp_path):
    for hour in HOURS:
        write_grib(tmp_path / f"u{hour}.grib2", [grib(8 if 8 <= hour <= 12 else 14, hour, shortName="10u")])
        write_grib(tmp_path / f"v{hour}.grib2", [grib(0, hour, shortName="10v")])
    steady = town(weather={"wind_speed_ms": 8, "wind_from_deg": 270}).paths().paths
    for wind in (tmp_path / "*.grib2", {"u": tmp_path / "u*", "v": tmp_path / "v*"}):
        paths = town(wind=wind, start=START, period_h=4).paths().paths
        assert paths.out_s.tolist() == pytest.approx(steady.out_s.tolist(), rel=1e-3)


def from_sample(name, **keys):
    handle = eccodes.codes_grib_new_from_samples(name)
    for key, value in keys.items():
        eccodes.codes_set(handle, key, value)
    return handle


def test_a_reduced_grid_puts_its_storm_in_the_right_place(tmp_path):
    handle = from_sample("reduced_gg_pl_128_grib2", shortName="ws")
    lon, lat = (eccodes.codes_get_array(handle, key) for key in ("longitudes", "latitudes"))
    nearest = np.argmin(np.hypot((lon - 15.05) * 0.65, lat - 49.68))
    for point, is_closed in ((nearest, True), (nearest + 3, False)):
        eccodes.codes_set_values(handle, 25.0 * (np.arange(len(lon)) == point))
        path = write_grib(tmp_path / "a.grib2", [eccodes.codes_get_message(handle)])
        assert (storms({"path": path, "limit": 12})[0] > 0) == is_closed


def test_what_cannot_be_read_gets_a_remedy(tmp_path):
    netcdf = write_netcdf(tmp_path / "whole.nc", at(9, STORM), MAP, hours_since(HOURS), format="NETCDF3_CLASSIC")
    icosahedral = from_sample("GRIB2", gridType="unstructured_grid")
    files = {
        "icon.grib2": (eccodes.codes_get_message(icosahedral), "remapnn"),
        "spectral.grib2": (eccodes.codes_get_message(from_sample("sh_sfc_grib2")), "remapnn"),
        "cut.grib2": (grib(STORM, 9) + grib(STORM, 10)[:-50], "Download it again"),
        "cut.nc": (netcdf.read_bytes()[:-5000], "Download it again"),
        "cut.grib2.gz": (gzip.compress(grib(STORM, 9))[:-20], "Download it again"),
        "page.nc": (b"<html>Not found</html>", "Give a whole GeoTIFF"),
        "stations.nc": (write_netcdf(tmp_path / "s.nc", np.ones((3, 4)), ["a", "b"], {}).read_bytes(), "regular grid"),
    }
    for name, (content, remedy) in files.items():
        (tmp_path / name).write_bytes(content)
        with pytest.raises(gd.InputError, match=f"{name}.*{remedy}"):
            storms({"path": tmp_path / name, "limit": 12})


@pytest.mark.parametrize("name", ["nam_lambert_surface", "nbm_pwat_prob_gt25mm", "gfs_2p5deg_surface"])
def test_real_grib_cells_lie_where_gdal_puts_them(name):
    path = shared(f"geodata/weather/{name}.grib2")
    with band_lister() as list_bands, rasterio.Env(GRIB_NORMALIZE_UNITS="NO"), rasterio.open(path) as theirs:
        bands = list_bands(Source(path=path))
        assert len(bands) == theirs.count
        ours, lattice = bands[-1].cells(slice(None), slice(None)), bands[-1].layout()
        rows, columns = (np.random.default_rng(0).integers(2, size - 2, 500) for size in ours.shape)
        x, y = Transformer.from_crs(lattice.crs, theirs.crs, always_xy=True).transform(
            *(lattice.transform @ (columns + 0.5, rows + 0.5))
        )
        x = (x - theirs.bounds.left) % 360 + theirs.bounds.left if theirs.crs.is_geographic else x
        values = theirs.read(theirs.count, masked=True).filled(np.nan)[
            tuple(np.array(rasterio.transform.rowcol(theirs.transform, x, y)))
        ]
    assert ours[rows, columns] == pytest.approx(values, abs=1e-3, nan_ok=True) and np.nanstd(values) > 1
