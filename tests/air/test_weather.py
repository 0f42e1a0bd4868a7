import numpy as np
import pytest
import rasterio.shutil
import shapely
from affine import Affine

import geodelivery as gd
from geodelivery.read.rasters import crop_to_area
from tests.support.town import frame, shared, town, town_raster, write_raster
from tests.support.weather import around

STORM = town_raster(lambda x, y: (abs(x - 5000) < 1000) & (abs(y - 2000) < 1000))
OTHER = town_raster(lambda x, y: (abs(x - 1000) < 500) & (abs(y - 7000) < 500))


def closed_km2(forecast, start=None, **weather):
    return round(
        town(zones=None, forecast=forecast, weather=gd.Weather(**weather), start=start).paths().no_fly.area.sum() / 1e6,
        2,
    )


def test_fractions_and_percent(tmp_path):
    assert closed_km2(write_raster(tmp_path / "a.tif", 0.7 + 0.1 * STORM)) == 4
    with pytest.warns(gd.InputWarning, match="read as percent"):
        assert closed_km2(write_raster(tmp_path / "b.tif", 10 + 70 * STORM, dtype="uint8")) == 4
    assert closed_km2(write_raster(tmp_path / "c.tif", 0.9 * STORM, unit="%")) == 0
    with pytest.raises(gd.InputError, match="holds 300"):
        closed_km2(write_raster(tmp_path / "d.tif", 300 * STORM))


def test_an_ensemble_becomes_a_probability_and_hazards_add_up(tmp_path):
    members = write_raster(
        tmp_path / "e.tif",
        [5 + 9 * STORM, 5 + 9 * STORM, 5 + 9 * (STORM + OTHER)],
        unit="m/s",
        names=["member 1", "member 2", "member 3"],
    )
    assert [closed_km2(members, limit=10, max_probability=most) for most in (0.3, 0.7)] == [5, 4]
    assert closed_km2([members, write_raster(tmp_path / "rain.tif", 0.9 * OTHER)], limit=10) == 5
    with pytest.raises(gd.InputError, match=r"is in m/s.*weather.limit"):
        closed_km2(members)


def test_the_worst_step_within_the_period_counts(tmp_path):
    hours = ["2026-06-01T00:00Z", "2026-06-01T06:00Z", "2026-06-01T12:00Z", "2026-06-01T18:00Z"]
    steps = write_raster(tmp_path / "t.tif", [STORM, 0 * STORM, OTHER, 0 * STORM], names=hours)
    assert [closed_km2(steps, "2026-06-01T08:00+02:00"), closed_km2(steps), closed_km2(steps, band=1)] == [1, 5, 4]
    with pytest.warns(gd.InputWarning, match="does not cover the working period"):
        assert closed_km2(steps, "2027-01-01T08:00+01:00") == 5


def test_netcdf(tmp_path):
    rasterio.shutil.copy(write_raster(tmp_path / "p.tif", [STORM, OTHER]), tmp_path / "p.nc", driver="netCDF")
    with pytest.raises(gd.InputError, match=r"weather.variable.*Band1.*Band2"):
        closed_km2(tmp_path / "p.nc")
    assert closed_km2(tmp_path / "p.nc", variable="band2") == 1


@pytest.mark.parametrize("gap", [np.nan, -9999, 3.4e38])
def test_what_a_forecast_misses_is_closed_aloud(tmp_path, gap):
    holed = write_raster(tmp_path / "h.tif", np.where(STORM, gap, 0.1))
    with pytest.warns(gd.InputWarning, match="closed to drones"):
        assert closed_km2(holed) == 4
    with pytest.warns(gd.InputWarning, match="leaves that part open"):
        assert closed_km2(holed, missing="open") == 0


def test_a_forecast_for_part_of_the_area_or_for_elsewhere(tmp_path):
    with pytest.warns(gd.InputWarning, match="no value for"):
        result = town(weather=write_raster(tmp_path / "w.tif", np.zeros((60, 30)))).paths()
    assert "no value in w.tif" in result.deliveries.set_index("id").reason["b"]
    with pytest.raises(gd.InputError, match="no value where the sites"):
        closed_km2(write_raster(tmp_path / "far.tif", STORM, corner=(200_000, 0)))


def test_pooling_a_fine_raster_keeps_a_single_bad_cell(tmp_path, monkeypatch):
    monkeypatch.setattr(crop_to_area, "MOST_CELLS", 100)
    values = town_raster(lambda x, y: np.hypot(x - 5250, y - 2250) < 100)
    closed = town(zones=None, weather=write_raster(tmp_path / "p.tif", values)).paths().no_fly.union_all()
    assert closed.covers(frame([shapely.box(5001, 2001, 5499, 2499)]).geometry[0])


@pytest.mark.parametrize("lon", [0, -100, 180])
def test_longitudes_from_0_to_360(tmp_path, lon):
    values = np.zeros((20, 18_000))
    values[9:11, [lon * 50 - 1, lon * 50]] = 1
    forecast = write_raster(tmp_path / "g.tif", values, transform=Affine(0.02, 0, 0, 0, -0.02, 40.2), crs="EPSG:4326")
    result = around(lon, 40, weather=forecast).paths()
    assert result.no_fly.area.sum() == pytest.approx(3416 * 4441, rel=0.01)
    assert result.paths.length_m[0] > 1.1 * result.paths.straight_m[0] and result.paths.max_probability[0] == 0


@pytest.mark.parametrize(
    ("name", "advice", "choice"),
    [
        ("gfs_2p5deg_surface.grib2", "weather.variable.*prate.*gust", {"variable": "GUST", "limit": 25}),
        ("nam_lambert_surface.grib2", "weather.variable.*gust.*2t", {"band": 1, "limit": 30}),
        ("gfs_2p5deg_surface.grib2", "weather.variable", {"variable": "TMP", "limit": 35}),
        ("uwnd_mean.nc", "weather.limit", {"limit": 90}),
        ("vwnd_mean.nc", "weather.limit", {"limit": 90}),
        ("nbm_pwat_prob_gt25mm.grib2", None, {}),
    ],
)
def test_real_forecasts_load_or_say_what_to_choose(name, advice, choice):
    project = around(-110, 44, weather=shared(f"geodata/weather/{name}"))
    if advice:
        with pytest.raises(gd.InputError, match=advice):
            project.paths()
    assert (
        project.changed({f"weather.{key}": value for key, value in choice.items()}).paths().paths.max_probability[0]
        <= 0.7
    )


def test_real_winds():
    def times(wind):
        return around(-120, 44, wind=wind, drone={"speed_ms": 45}).paths().paths[["out_s", "back_s"]].iloc[0].tolist()

    nam = shared("geodata/weather/nam_lambert_surface.grib2")
    assert times(nam) == times({"path": nam, "axes": "grid"}) != times({"path": nam, "axes": "earth"})
    out_s, back_s = times({"u": shared("geodata/weather/uwnd_mean.nc"), "v": shared("geodata/weather/vwnd_mean.nc")})
    assert back_s > 1.5 * out_s  # The jet stream blows from the west.


def test_rutland_plans_with_the_met_office_ensemble():
    ensemble = shared("geodata/weather/mogreps_uk_wind10m_3members.nc")
    changes = {"data.weather": ensemble, "weather.limit": 6, "weather.max_probability": 0.5, "search.iterations": 200}
    plan = gd.load(shared("cases/rutland/project.toml")).changed(changes).plan()
    assert "weather" in set(plan.no_fly.cause)
    assert plan.flights.max_probability.max() == pytest.approx(1 / 3)
