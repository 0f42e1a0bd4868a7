"""Past weather: the hours that can be flown, and the same limits in a plan."""

import numpy as np
import pandas as pd
import pytest

import geodelivery as gd
from tests.support.inputs.forecast_files import STORM, hours_since, write_netcdf
from tests.support.oracles.flyable_hours import known_counts
from tests.support.surfaces import at, notes_of
from tests.support.town import cli, points, shared, town

LIMITS = {"max_wind_ms": 10, "max_gust_ms": 13, "max_rain_mm": 0.5, "min_temp_c": 0, "max_temp_c": 35}
HOURS = """time,wind_ms,gust_ms,rain_mm,temp_c
2026-06-01T06:00Z,10,,0.5,0
2026-06-01T07:00Z,10.1,13.1,0,20
2026-06-01T08:00Z,5,,0.6,20
2026-06-01T09:00Z,5,13,0,-1
2026-06-01T10:00Z,5,,0,36
2026-06-01T11:00Z,469,,0,20
2026-06-01T12:00Z,5,,0,
2026-06-01T14:00Z,5,,0,broken
2026-06-01T15:00Z,5,,0,20
"""


def counted(tmp_path, text, **values):
    (tmp_path / "station.csv").write_text(text)
    return gd.Project(history=tmp_path / "station.csv", **{"drone": LIMITS} | values).year()


def test_an_hour_counts_if_it_is_within_every_limit_and_bad_values_are_left_out(tmp_path):
    result = counted(tmp_path, HOURS, timezone="Europe/Berlin")
    names = ("valid", "flyable", "wind", "gust", "rain", "cold", "heat")
    assert [result.to_dict()[f"{name}_hours"] for name in names] == [6, 2, 1, 1, 1, 1, 1]
    assert result.flyability.query("flyable_hours > 0")[["month", "hour"]].to_numpy().tolist() == [[6, 8], [6, 17]]
    assert all(own in notes_of(result) for own in ("such as 469", "4 hours are absent", "are no numbers"))
    assert counted(tmp_path, HOURS, drone={"max_wind_ms": 10}).to_dict()["valid_hours"] == 8


@pytest.mark.parametrize(
    "text",
    [
        "time,temperature_2m (°F),wind_speed_10m (km/h),precipitation (inch)\n"
        "2026-06-13T06:00,33,35,0.01\n2026-06-13T07:00,33,37,0",
        "Date;Time;Wind (kt);Temp (°C);Rain (mm)\n13/06/2026;06:00;19,4;1;0,5\n13/06/2026;07:00;19,5;1;0",
        "valid,sknt,tmpc,rain_mm\n06/13/2026 6:51 AM,19,1,0\n06/13/2026 7:20 AM,3,1,0\n06/13/2026 7:51 AM,3,-1,0",
        "latitude,longitude,elevation,utc_offset_seconds\n52.5,13.4,38,0\n\n"
        "time,wind_speed_100m (km/h),wind_speed_10m (km/h)\n2026-06-13T06:00,50,35\n2026-06-13T07:00,50,37",
        "valid,sknt,gust,p01i\n2026-06-13 06:51,9,25,T\n2026-06-13 07:51,9,M,0.03\n2026-06-13 07:55,9,M,M",
        "dt_iso,wind_deg,wind_speed\n2026-06-13 06:00:00 +0000 UTC,90,3\n2026-06-13 07:00:00 +0000 UTC,5,11",
        "time,rain_rate (mm/h)\n202606130600,0.4\n202606130630,0.4\n202606130700,0.6\n202606130730,0",
        "time,rain_mm\n202606130600,0.2\n202606130630,0.2\n202606130630,0.2\n202606130700,0.3\n202606130730,0.3",
        "time,rain (mm),precipitation (mm)\n202606130600,0,0\n202606130700,0,2",
        "time,wind_ms,rain_1h\n202606130600,1,\n202606130700,1,\n202606130710,1,0.7",
        "time,wind_ms\n46186.25,3\n46186.2916666,11",
        "date,hour,wind_mph,temp_k,rain_mm\n2026-06-13,6,22,274,0\n2026-06-13,7,22,273,0",
        "timestamp,wind_ms,rain_mm\n202606130600,1,0.2\n202606130630,1,0.2\n202606130700,1,0.3\n202606130730,1,0.3",
    ],
)
def test_a_stations_own_headers_units_and_dates_are_read(tmp_path, text):
    table = counted(tmp_path, text).flyability
    assert table[["month", "hour", "hours", "flyable_hours"]].to_numpy().tolist() == [[6, 6, 1, 1], [6, 7, 1, 0]]


@pytest.mark.parametrize(
    "names", ["latitude,utc_offset_seconds,timezone", "Berlin\n\nLatitude, UTC Offset Seconds, Zone"]
)
def test_an_offset_above_the_header_says_what_the_times_mean(tmp_path, names):
    text = names + "\n52.5,7200,Europe/Berlin\n\ntime,wind_ms\n2026-06-13T08:00,3\n"
    year = counted(tmp_path, text + "2026-06-13T09:00,11", timezone="UTC")
    assert year.flyability[["hour", "flyable_hours"]].to_numpy().tolist() == [[6, 1], [7, 0]]
    assert "no UTC offset" not in (year.to_dict()["notes"] or "")


@pytest.mark.parametrize(
    ("text", "drone", "words"),
    [
        (HOURS, {}, "has no limit"),
        ("time,wind_ms\n2026-06-01,3\n2026-06-02,4", LIMITS, "has no time of day"),
        ("time,wind_ms\n01/06/2026 08:00,3", LIMITS, "day first or month first"),
        ("time,FF\n2026-06-01 08:00,3", LIMITS, "has none of wind_ms"),
        ("time,temp\n2026-06-01 08:00,71", LIMITS, "State its unit"),
    ],
)
def test_a_bad_history_is_named(tmp_path, text, drone, words):
    with pytest.raises(gd.InputError, match=words):
        counted(tmp_path, text, drone=drone)


def test_a_limit_that_the_history_cannot_judge_is_warned_of(tmp_path):
    assert "Warning: station.csv has no rain_mm" in notes_of(counted(tmp_path, "time,wind_ms\n2026-06-01 08:00,3"))


def test_the_known_counts_of_two_airports():
    shared("benchmarks/weather")
    for row, own in known_counts():
        assert (own["valid_hours"], own["flyable_hours"]) == (row.valid_hours, row.flyable_hours)


def stormy(tmp_path):
    """A day with a storm over the town's middle from 08:00 to 11:00 UTC, and frost everywhere until 02:00."""
    hours, axes = np.arange(24)[:, None, None], ["time", "lat", "lon"]
    u = 3 + 9 * STORM * (abs(hours - 9) < 2)
    frost = np.broadcast_to(270 + 2 * hours, u.shape).clip(0, 290)
    return [
        write_netcdf(tmp_path / "wind.nc", {"u10": u, "v10": 0 * u}, axes, hours_since(range(24))),
        write_netcdf(tmp_path / "t.nc", frost, axes, hours_since(range(24)), name="t2m", units="K"),
    ]


def test_a_gridded_history_is_mapped(tmp_path):
    result = gd.Project(history=stormy(tmp_path), drone=LIMITS, sites=points([(0, 0)], id=["A"], kind="hub")).year()
    assert at(result.flyable_h, (0, 0), (3600, 4200)) == [22, 19] and result.to_dict()["cold_hours"] == 2
    whole = gd.Project(history=stormy(tmp_path), drone=LIMITS).year()
    assert np.unique(whole.flyable_h.values).tolist() == pytest.approx([19, 22, np.nan], nan_ok=True)
    whole.export("html", tmp_path / "hours.html")
    assert (tmp_path / "hours.html").read_text().count("<img") == 2


@pytest.mark.parametrize("mode", ["hubs", "tandem", "dispatch"])
def test_the_same_limits_ground_drones_in_a_plan(mode):
    rain = pd.DataFrame({"time": pd.date_range("2026-06-01", periods=48, freq="h", tz="UTC"), "rain_mm": 0.0})
    rain.loc[8:9, "rain_mm"] = 2
    orders = points([(2500, 500)], id=["a"], serve_by=["drone"])
    project = town(mode=mode, deliveries=orders, history=rain, start="2026-06-01T08:00Z", drone={"max_rain_mm": 1})
    plan = project.plan()
    assert plan.flights["start_s"].min() >= 7200 and "rain in history" in plan.no_fly["name"].tolist()
    assert project.changed({"drone.max_rain_mm": 2}).plan().flights["start_s"].min() < 1000
    assert "does not cover the day" in notes_of(project.changed({"start": "2027-06-01T08:00Z"}).plan())


def test_a_forecast_is_held_against_the_drones_limits(tmp_path):
    rain = write_netcdf(tmp_path / "f.nc", 0.002 * STORM, ["lat", "lon"], {}, name="tp", units="m")
    project = town(zones=None, forecast=rain)
    assert len(project.changed({"drone.max_rain_mm": 1}).paths().no_fly) == 1
    assert project.changed({"drone.max_rain_mm": 3}).paths().no_fly.empty


def test_a_year_that_is_given_as_a_forecast_points_to_the_command(tmp_path):
    days = write_netcdf(
        tmp_path / "y.nc", np.zeros((60, *STORM.shape)), ["time", "lat", "lon"], hours_since(range(0, 1440, 24))
    )
    assert "run `geodelivery year`" in notes_of(town(forecast={"path": days, "limit": 10}).paths())


def test_the_command_counts_with_a_history_alone(tmp_path):
    (tmp_path / "station.csv").write_text(HOURS)
    (tmp_path / "p.toml").write_text('[data]\nhistory = "station.csv"\n[drone]\nmax_wind_kt = 19.5')
    run = cli("year", tmp_path / "p.toml", "-o", tmp_path / "y.gpkg")
    assert run.returncode == 0 and "can fly in 7 of 8 hours" in run.stdout and (tmp_path / "y.png").exists()


def test_with_no_gusts_their_limit_is_held_against_the_wind(tmp_path):
    result = counted(tmp_path, "time,wind_ms\n2026-06-01T06:00Z,12\n2026-06-01T07:00Z,14", drone={"max_gust_ms": 13})
    assert result.to_dict()["gust_hours"] == 1 and "against the wind alone" in notes_of(result)


def test_rain_since_midnight_is_taken_apart():
    times = pd.date_range("2026-06-01 01:00", periods=72, freq="h", tz="UTC")
    hourly = np.isin(range(72), (3, 4, 30, 71)) * 2.0
    for rain_mm in (hourly, hourly.reshape(3, 24).cumsum(axis=1).ravel()):
        result = gd.Project(history=pd.DataFrame({"time": times, "rain_mm": rain_mm}), drone=LIMITS).year()
        assert result.to_dict()["rain_hours"] == 4
