"""Zones, forecasts and wind that follow their own times, in every mode that flies."""

from functools import cached_property

import numpy as np
import pandas as pd
import pytest
import shapely

import geodelivery as gd
from geodelivery.air.sky import Sky
from geodelivery.check import check
from geodelivery.check.layers.rebuild_plan import plan_of
from tests.support.cases import case_of
from tests.support.inputs.timed_zones import at, zone_file
from tests.support.oracles.drone_positions import sampled_plan
from tests.support.town import X0, Y0, browser_page, frame, points, town, town_data, town_raster, write_raster

HOUR_S = 3600
MODES = ["hubs", "tandem", "mothership", "dispatch"]
FLEET = {
    "truck": {"drones": 2},
    "depot": {"drones": 2},
    "mothership": {"slots": 12, "slot_min": 20, "goal": "time", "gap": 0.9},
}


def in_town(mode, **values):
    fleet = FLEET | ({"depot": {}} if mode == "mothership" else {})
    return town(**{"mode": mode, "start": at(0), "zones": None} | fleet | values)


def one_order(mode, zones, values=None, **columns):
    """By drone alone, 2.5 km from the depot and far from the other sites."""
    orders = points([(2500, 500)], id=["x"], serve_by=["drone"], **columns)
    return in_town(mode, deliveries=orders, sites=town_data()["sites"][:1], zones=zones, **values or {})


OVER_THE_ADDRESS = shapely.Point(2500, 500).buffer(300)


@pytest.mark.parametrize("mode", MODES)
def test_an_address_under_a_zone_that_opens_at_ten_is_served_just_after_ten(tmp_path, mode):
    project = one_order(mode, zone_file(tmp_path, [(OVER_THE_ADDRESS, -HOUR_S, 2 * HOUR_S)]))
    plan = project.plan()
    assert 2 * HOUR_S < plan.flights["start_s"].min() < plan.deliveries["delivered_s"][0] < 2 * HOUR_S + 480
    assert plan.no_fly["end_time"].tolist() == ["2026-06-01T10:00:00+00:00"]
    all_day = project.changed({"air.closures": "all_day"}).plan()
    assert "Zone 0" in all_day.deliveries["reason"][0]
    assert all_day.no_fly["end_s"].isna().all()


@pytest.mark.parametrize("mode", MODES)
def test_a_drone_flies_round_what_is_closed_now_and_straight_through_what_closes_later(tmp_path, mode):
    wall = shapely.box(1000, -600, 1200, 1200)
    now, later = (
        one_order(mode, zone_file(tmp_path, [(wall, from_s, from_s + HOUR_S)])).plan() for from_s in (0, 7200)
    )
    assert later.flights["length_m"].tolist() == pytest.approx([np.hypot(2500, 500)] * 2)
    assert now.flights["length_m"].min() > 2800
    assert now.flights["start_s"].min() < 300


@pytest.mark.parametrize("mode", MODES)
def test_a_drone_does_not_start_on_a_way_that_closes_before_it_is_back(tmp_path, mode):
    plan = one_order(mode, zone_file(tmp_path, [(OVER_THE_ADDRESS, 400, HOUR_S)])).plan()
    assert plan.flights["start_s"].min() > HOUR_S


@pytest.mark.parametrize("mode", MODES)
def test_the_reason_says_when_the_way_was_closed(tmp_path, mode):
    zones = zone_file(tmp_path, [(OVER_THE_ADDRESS, -HOUR_S, 2 * HOUR_S)])
    ends_early = {"mothership": {"slots": 3}} if mode == "mothership" else {"truck": {"shift_min": 90}}
    plan = one_order(mode, zones, ends_early | {"period_h": 6}).plan()
    reason = plan.deliveries["reason"][0]
    assert "closed until 10:00" in reason
    assert "Zone 0" in reason


@pytest.mark.parametrize("mode", MODES)
def test_drones_wait_for_the_wind_to_drop(tmp_path, mode):
    hours = [at(hour * HOUR_S) for hour in range(6)]
    u = write_raster(tmp_path / "u.tif", [np.full((60, 60), ms) for ms in (14, 14, 3, 3, 3, 3)], names=hours)
    v = write_raster(tmp_path / "v.tif", np.zeros((6, 60, 60)), names=hours)
    plan = one_order(
        mode, None, {"wind": {"u": u, "v": v}, "drone": {"max_wind_ms": 10, "handling_s": 30}, "period_h": 5}
    ).plan()
    assert 2 * HOUR_S < plan.flights["start_s"].min() < 2 * HOUR_S + 300
    assert 0 < plan.flights["wind_s"].sum() < 20
    assert "stay on the ground until 10:02" in plan.to_dict()["notes"]


def with_summary(plan, without=(), **columns):
    return gd.GeoPlan(dict(plan.layers) | {"summary": plan.summary.assign(**columns).drop(columns=list(without))})


def with_wind_limit(plan, limit_ms, without=()):
    texts = plan.summary[["settings", "fleet"]].replace(r'("max_wind_ms": ?)[\d.]+', rf"\g<1>{limit_ms}", regex=True)
    return with_summary(plan, without, **texts)


@pytest.mark.filterwarnings("ignore:invalid value")  # In too much wind, the problem's legs take for ever.
@pytest.mark.parametrize("mode", MODES)
def test_the_checker_holds_each_sortie_against_the_wind_of_its_time(tmp_path, mode):
    hours = [at(hour * HOUR_S) for hour in range(4)]
    u = write_raster(tmp_path / "u.tif", [np.full((60, 60), ms) for ms in (12, 3, 3, 3)], names=hours)
    v = write_raster(tmp_path / "v.tif", np.zeros((4, 60, 60)), names=hours)
    drone = {"max_wind_ms": 13, "speed_ms": 25}
    project = one_order(mode, None, {"wind": {"u": u, "v": v}, "drone": drone, "period_h": 3})
    fault = "Sortie 1 flies in a wind of 12 m/s, and max_wind_ms is 10"
    early, late = project.plan(), project.changed({"drone.max_wind_ms": 10}).plan()
    assert fault in str(gd.check_plan(with_wind_limit(early, 10)))
    assert gd.check_plan(with_wind_limit(late, 3)) == gd.check_plan(with_summary(late, ["winds"])) == []
    assert "a wind of 3 m/s" in str(gd.check_plan(with_wind_limit(late, 2.9)))

    rising = f"-inf 9000.0 3.0; {late.flights['end_s'].max() - 5} inf 12.0"
    assert fault in str(gd.check_plan(with_summary(late, winds=rising)))

    problem = case_of(project.changed({"drone.max_wind_ms": 10})).problem
    assert fault in str(check(problem, plan_of(early.layers)))


def test_a_plan_that_lists_no_winds_is_held_against_its_strongest():
    plan = one_order("hubs", None, {"drone": {"max_wind_ms": 8}, "weather": {"wind_speed_ms": 8}}).plan()
    assert gd.check_plan(with_summary(plan, ["winds"])) == []
    assert "a wind of 8 m/s, and max_wind_ms is 7" in str(gd.check_plan(with_wind_limit(plan, 7, ["winds"])))


def test_a_long_battery_does_not_ground_a_drone_before_the_wind_comes(tmp_path):
    hours = [at(hour * HOUR_S) for hour in range(6)]
    u = write_raster(tmp_path / "u.tif", [np.full((60, 60), ms) for ms in (3, 3, 3, 14, 3, 3)], names=hours)
    v = write_raster(tmp_path / "v.tif", np.zeros((6, 60, 60)), names=hours)
    values = {"wind": {"u": u, "v": v}, "drone": {"max_wind_ms": 10, "endurance_min": 150}, "period_h": 5}
    assert one_order("hubs", None, values).plan().flights["start_s"][0] == 300
    assert one_order("dispatch", None, values, ordered=[6700]).plan().flights["start_s"][0] > 4 * HOUR_S


@pytest.mark.parametrize("mode", ["mothership", "dispatch"])
def test_a_closure_that_passes_is_not_blamed_for_an_order_out_of_range(tmp_path, mode):
    zones = zone_file(tmp_path, [(OVER_THE_ADDRESS, -HOUR_S, HOUR_S)])
    reason = one_order(mode, zones, {"drone": {"endurance_min": 5}}).plan().deliveries["reason"][0]
    assert "range" in reason
    assert "closed" not in reason


def test_the_working_period_reaches_to_an_order_in_the_evening(tmp_path):
    zones = zone_file(tmp_path, [(OVER_THE_ADDRESS, 0, 12.5 * HOUR_S)])
    assert one_order("hubs", zones, window=["21:00-22:00"]).plan().to_dict()["served"] == 1


def test_a_plan_that_outlasted_the_working_period_can_be_timed_again(tmp_path):
    zones = zone_file(tmp_path, [(OVER_THE_ADDRESS, 0, 1700), (OVER_THE_ADDRESS, 1750, 2400)])
    project = one_order("hubs", zones, {"period_h": 0.5})
    plan = project.changed({"period_h": 2}).plan()
    assert project.retime(plan).to_dict()["makespan_s"] == pytest.approx(plan.to_dict()["makespan_s"])


def test_legs_of_no_length_under_a_forecast(tmp_path):
    orders = points([(2500, 500), (2500, 500), (0, 0)], id=list("abc"), serve_by=["drone", "drone", None])
    data = moving_closures(tmp_path, 0)[3] | {
        "zones": zone_file(tmp_path, [(shapely.Point(0, 0).buffer(99), 200, 900)])
    }
    plan = in_town("dispatch", deliveries=orders, drone={"parcels": 2}, depot={"drones": 1}, **data).plan()
    assert plan.to_dict()["served"] == 3
    assert (plan.flights["length_m"] == 0).any()


def moving_closures(folder, seed):
    """Zones that come and go, and a shower that crosses the town in steps of 15 minutes."""
    random = np.random.default_rng(seed)
    zones = []
    for _ in range(6):
        from_s = round(random.uniform(-600, 4000))
        shape = shapely.Point(random.uniform(0, 8000, 2)).buffer(random.uniform(300, 1500), 4)
        zones.append((shape, from_s, from_s + round(random.uniform(60, 2500))))
    first, last = random.uniform(-2000, 10_000, (2, 2))
    centres = np.linspace(first, last, 9)
    showers = [town_raster(lambda x, y, own=own: np.hypot(x - own[0], y - own[1]) < 1500) for own in centres]
    showers += [0 * showers[0]] * 2
    steps_s = np.r_[900 * np.arange(10), 13 * HOUR_S]
    forecast = write_raster(folder / "rain.tif", showers, names=[at(step_s) for step_s in steps_s])
    return zones, np.array(showers), steps_s, {"zones": zone_file(folder, zones), "forecast": forecast}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(3))
def test_no_flight_is_ever_inside_what_the_source_data_closes(tmp_path, seed, mode):
    zones, showers, steps_s, data = moving_closures(tmp_path, seed)
    random = np.random.default_rng([seed, 1])
    xy = random.uniform(0, 8000, (30, 2))
    xy[::3, 0] = xy[::3, 0].round(-3)
    drone = {"handling_s": 30, "endurance_min": 25, "lands_to_deliver": bool(seed % 2), "parcels": 2, "recovery_s": 20}
    air = {"separation_m": 50 * (seed > 0)}
    project = in_town(mode, deliveries=points(xy, id=range(30)), drone=drone, air=air, **data)
    plan = project.plan()
    samples = sampled_plan(plan, project)
    x, y, time_s = samples["x"] - X0, samples["y"] - Y0, samples["time_s"]
    for shape, from_s, until_s in zones:
        assert not (shapely.contains_xy(shape.buffer(-0.01), x, y) & time_s.between(from_s, until_s)).any()
    cells = ((20_000 - y) // 500).astype(int), ((x + 10_000) // 500).astype(int)
    after = np.searchsorted(steps_s, time_s)
    assert not showers[after, *cells].any()
    assert not showers[after - 1, *cells].any()
    # The flights do use what is closed at other times.
    closed_some_time = shapely.contains_xy(shapely.union_all([zone[0] for zone in zones]), x, y)
    assert (closed_some_time | showers.any(axis=0)[cells]).any()
    assert gd.check_plan(plan) == []


def test_the_checker_holds_each_flight_against_the_times_of_a_closed_area(tmp_path):
    plan = one_order("hubs", zone_file(tmp_path, [(OVER_THE_ADDRESS, -HOUR_S, 2 * HOUR_S)])).plan()
    landed_s = np.ceil(plan.flights["end_s"].max())

    def with_a_copy_from(start_s):
        added = plan.no_fly.assign(start_s=start_s, start_time=at(start_s), end_s=np.nan, end_time=None)
        return gd.check_plan(gd.GeoPlan({**plan.layers, "no_fly": pd.concat([plan.no_fly, added], ignore_index=True)}))

    assert with_a_copy_from(landed_s + 120) == []
    assert [str(own) for own in with_a_copy_from(landed_s + 110)] == [
        "airspace: Sortie 1, leg 2 enters 'Zone 0' (restricted)."
    ]


def test_the_report_shows_a_closed_area_at_its_times_only(tmp_path):
    zones = [(OVER_THE_ADDRESS, -HOUR_S, 2 * HOUR_S), (shapely.box(0, 2000, 900, 2500), HOUR_S, 5 * HOUR_S)]
    (path,) = one_order("hubs", zone_file(tmp_path, zones)).plan().export("html", tmp_path / "report.html")
    with browser_page() as page:
        page.goto(path.as_uri())
        shown = []
        for time_s in (0, 5000, 7300):
            page.fill("#time", str(time_s))
            shown.append([area.is_visible() for area in page.locator("#no_fly path").all()])
    assert shown == [[True, False], [True, True], [False, True]]


def test_closures_that_never_change_leave_the_day_in_one_period():
    plan = in_town("hubs", zones=frame([OVER_THE_ADDRESS])).plan()
    assert plan.to_dict()["periods_s"] == "0.0"


def test_a_part_of_the_sky_keeps_nothing_that_was_worked_out_for_the_whole(monkeypatch):
    count = cached_property(lambda sky: len(sky.closed))
    count.__set_name__(Sky, "count")
    monkeypatch.setattr(Sky, "count", count, raising=False)
    sky = case_of(town()).flights.sky
    assert (sky.count, sky.with_only(sky.closed[:1], []).count) == (2, 1)
