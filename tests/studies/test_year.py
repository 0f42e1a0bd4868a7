"""What a year costs, with drones and without."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import geodelivery as gd
from geodelivery.analysis.day_sampling import Sample
from tests.support.surfaces import notes_of
from tests.support.town import cli, points, town_files
from tests.support.years import RATES, one_far_order, weather

TRUCKS_DAY = 32 * 0.35 + 25 * 3260 / 3600


def test_drones_cost_money_on_the_ground_and_the_truck_stands_in():
    own = one_far_order(pilots={"cost_per_day": 10}).year().to_dict()
    alone, earned = 365 * (52 + TRUCKS_DAY), 292 * TRUCKS_DAY - 3650
    assert own["truck_alone_cost"] == pytest.approx(alone) and own["cost"] == pytest.approx(alone - earned + 3000)
    assert (own["verdict"], own["by_drone"], own["parcels"], own["trucks"]) == ("buy", 292, 365, 1)
    assert (own["payback_years"], own["break_even_price"]) == pytest.approx((6000 / earned, 2 * earned))
    assert own["cost_per_parcel"] == pytest.approx(own["cost"] / 365) and own["answer"].startswith("Drones pay.")


def test_pilots_may_be_paid_by_the_day_and_sites_cost_all_year():
    sites = points([(0, 0), (0, 5000)], id=["D", "H"], kind=["depot", "hub"], cost_per_day=[100, 2])
    own = one_far_order(pilots={"cost_per_day": 10}, sites=sites).changed({"year.pilots": "by_day"}).year().to_dict()
    assert own["saving"] == pytest.approx(292 * (TRUCKS_DAY - 10) - 3000 - 365 * 2)


def test_each_fleet_gets_its_verdict_and_the_report_opens_with_it(tmp_path):
    result = one_far_order(pilots={"cost_per_day": 268}).year({"depot.drones": [0, 1, 2]})
    assert result.fleets["verdict"].tolist() == ["tie", "do not buy", "do not buy"]
    result.export("html", tmp_path / "y.html")
    answer = (tmp_path / "y.html").read_text().partition('class="answer">')[2]
    assert answer.startswith("Do not buy. The best of 3 fleets, 1 drone with 1 pilot (depot.drones = 1)")
    assert "would not pay even if the aircraft were free" in answer


@pytest.mark.parametrize("mode", ["dispatch", "mothership", "tandem"])
def test_in_each_mode_trucks_take_what_drones_do_not(mode):
    orders = points([(3000, 0), (1000, 0)], id=["a", "heavy"], weight_kg=[1, 9])
    project = one_far_order(mode=mode, deliveries=orders, mothership={"slots": 2}, truck=RATES | {"drones": 1})
    own = project.changed({"year.seeds": 1, "year.days": 6}).year().to_dict()
    assert own["parcels"] == own["truck_alone_parcels"] == 730 and own["by_drone"] == pytest.approx(292)


def test_the_day_whose_weight_needs_more_trucks_is_planned():
    dates = np.repeat(pd.date_range("2026-01-01", periods=60).strftime("%Y-%m-%d"), 2)
    weights_kg = np.where(dates == "2026-02-03", 80, 1)
    orders = points([(1000, 0), (2000, 0)] * 60, id=[1, 2] * 60, date=dates, weight_kg=weights_kg)
    trucks = RATES | {"count": 2, "capacity_kg": 100}
    own = one_far_order(deliveries=orders, truck=trucks, year={"days": 8, "seeds": 1}).year().to_dict()
    assert own["trucks"] == own["truck_alone_trucks"] == 2 and own["days_planned"] <= 8


def test_each_fleet_has_the_hours_and_the_wind_of_its_own_limits():
    history = weather(365, []).assign(wind_ms=12, wind_from_deg=45)
    project = one_far_order(history=history, year={"days": 6, "seeds": 1})
    both, alone = project.year({"drone.max_wind_ms": [10, 15]}), project.changed({"drone.max_wind_ms": 15}).year()
    assert both.day_plans.groupby("run")["working_share"].max().tolist() == [0, 1]
    assert both.fleets["cost"][1] == pytest.approx(alone.to_dict()["cost"])
    assert both.day_plans["hours"].iloc[-1] == pytest.approx(alone.day_plans["hours"].iloc[-1])


def test_drones_stop_when_the_working_period_ends():
    orders = points([(8000, 8000 - 10 * at) for at in range(8)], id=range(8))
    values = {"mode": "dispatch", "deliveries": orders, "period_h": 1, "year": {"days": 6, "seeds": 1}}
    result = one_far_order(history=weather(365, []), **values).year()
    assert 0 < result.flights["end_s"].max() <= 3600 and result.to_dict()["parcels"] == pytest.approx(8 * 365)
    assert "plans without data.roads" not in notes_of(result)


def test_dated_orders_each_have_their_own_day_and_weather(tmp_path):
    dates = ["13/01/2027", "13/01/2027", "14/01/2027", "16/01/2027"]
    orders = points([(8000, 8000), (8000, 7000)] * 2, id=[1, 2, 1, 1], date=dates, window="08:00-18:00")
    result = one_far_order(deliveries=orders, history=weather(365, [13])).year()
    days = result.day_plans.query("seed == 0")
    assert days[["date", "parcels", "by_drone"]].to_numpy().tolist() == [
        ["2027-01-13", 2, 2],
        ["2027-01-14", 1, 0],
        ["2027-01-16", 1, 1],
    ]
    assert result.to_dict()["parcels"] == pytest.approx(4 * 365 / 7) and "same day in another year" in notes_of(result)


def test_a_days_wind_slows_its_drones():
    windy = weather(365, []).assign(wind_ms=6, wind_from_deg=45)
    flights = one_far_order(history=windy).changed({"year.seeds": 1}).year().flights[:2]
    assert (flights["end_s"] - flights["start_s"] - 63.5).tolist() == pytest.approx(
        11_314 / np.array([8.45, 20.45]), rel=0.01
    )


def test_days_run_on_an_executor_and_resume(tmp_path):
    class Counting(ThreadPoolExecutor):
        count = 0

        def submit(self, *arguments):
            self.count += 1
            return super().submit(*arguments)

    with Counting() as first, Counting() as again:
        whole, resumed = (one_far_order().year(executor=own, resume=tmp_path) for own in (first, again))
    assert (first.count, again.count) == (len(whole.day_plans), 0) and resumed.fleets.equals(whole.fleets)


def test_the_stated_error_holds_the_true_total_about_95_times_in_100():
    random, hits = np.random.default_rng(0), []
    for seed in range(300):
        orders, share = random.normal(200, 40, 365).round(), random.choice([0, 0.5, 1], 365, p=[0.15, 0.25, 0.6])
        costs = 300 + 60 * np.sqrt(orders) - 200 * share + random.normal(0, 30, 365)
        sample = Sample.of(np.column_stack([orders / 200, share / 2]), orders, {0, 1}, 24, seed)
        values = costs[sample.days, None] + random.normal(0, 10, (len(sample.days), 2))
        assert len(sample.days) <= 24 and sample.stands_for.sum() == pytest.approx(365)
        hits.append((abs(sample.total(values) - costs.sum()), sample.error(values)) / costs.sum())
    errors, stated = np.transpose(hits)
    assert 0.92 <= (errors <= stated).mean() < 1 and np.quantile(errors, 0.95) < 0.02


@pytest.mark.parametrize(
    ("changes", "vary", "words"),
    [
        ({"mode": "truck"}, {}, "a mode that flies"),
        ({"mode": "dispatch", "data.roads": None}, {}, "Add data.roads"),
        ({}, {"year.days": [8, 9]}, "cannot be varied"),
        ({"data.deliveries": None}, {"truck.count": [1]}, "needs orders"),
        ({"data.deliveries": None, "data.history": None}, {}, "past weather, orders or both"),
        (
            {"data.deliveries": points([(0, 0)] * 3, id=[1, 2, 3], date=["2026-01-01", "2026-01-02", None])},
            {},
            "no date",
        ),
    ],
)
def test_bad_input_is_named(changes, vary, words):
    with pytest.raises(gd.InputError, match=words):
        one_far_order().changed(changes).year(vary)


def test_no_saving_is_claimed_at_the_default_rates(tmp_path):
    few = ["--set", "year.days=6", "--set", "year.seeds=1", "--set", "search.iterations=20"]
    run = cli("year", town_files(tmp_path), *few, "-o", tmp_path / "y.gpkg")
    assert run.returncode == 0 and "Drones pay." not in run.stdout and "Set drone.price" in run.stdout
    assert "No limit is set on the number of drones" in run.stderr
