"""Plans for uncertain traffic: regret, lateness, and drones that wait for a late truck."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import geodelivery as gd
from geodelivery.check import check
from geodelivery.model.travel.traffic_margins import Margins, rarely_exceeded_s
from geodelivery.planners import robust_searches as search
from geodelivery.planners.engine import LAUNCH, RECOVER, SERVE
from geodelivery.read.input_source import Source
from geodelivery.read.roads.speed_tables import read_speeds
from geodelivery.roads.speed_scenarios import Traffic
from geodelivery.studies.robust_search import find_robust
from tests.support import instances
from tests.support.cases import KOURETAS, ROBUST_TARGETS, case_of, kouretas_robust, random_problem
from tests.support.town import points, town, town_data, town_raster, write_raster

FEW = {"scenarios": 6, "fresh_scenarios": 8}
LATE = {"criterion": "late", "thresholds": [0.7], "scenarios": 20, "fresh_scenarios": 40}
DEPOT = points([(0, 0)], id=["D"], kind=["depot"])


class InThisProcess:
    def results(self, tasks, count, stage):
        return ((label, function(*arguments)) for label, (function, arguments) in tasks)


def plans(project):
    """The study, and its rows for the robust plan and for the one made on mean speeds."""
    study = project.robust()
    assert gd.check_plan(study) == []
    return study, *study.thresholds.itertuples()


def random_days(problem, seed, count, slowest=1.4):
    factors = np.random.default_rng(seed).uniform(0.8, slowest, (count, 1, *problem.drive_s.shape))
    return (problem.drive_s * factors).astype(np.float32)


def test_the_kouretas_robust_plans_reach_their_mean_makespans():
    for (makespan_s, best_s), target_s in zip(kouretas_robust({"search.iterations": 2000}), ROBUST_TARGETS.values()):
        assert makespan_s.mean() <= target_s + 1 and (makespan_s >= best_s).all()


def test_the_users_own_scenarios_and_means_are_used():
    changes = {"data.scenarios": "link-speeds.csv", "robust.thresholds": [0.7], "robust.fresh_scenarios": 3}
    changes["search.iterations"] = 300
    plan = gd.load(KOURETAS / "restricted/open-sky.toml").changed(changes).robust()
    assert plan.scenarios.scenario.tolist() == [f"s{n}" for n in range(1, 16)] + ["fresh 1", "fresh 2", "fresh 3"]
    first = plan.drives.iloc[0]
    assert first.length_m / first.road_s * 3.6 != pytest.approx(40)


@pytest.mark.parametrize(
    ("mode", "trucks", "criterion"),
    [("hubs", 1, "mean"), ("hubs", 2, "worst"), ("truck", 2, "cvar"), ("tandem", 1, "mean")],
)
def test_a_robust_plan_reports_on_fresh_scenarios(tmp_path, mode, trucks, criterion):
    forecast = write_raster(tmp_path / "p.tif", town_raster(lambda x, y: 0.65 * (np.hypot(x - 5500, y - 3500) < 700)))
    deliveries = town_data()["deliveries"].assign(latest=[None] * 5 + [565, None])
    project = town(
        mode=mode,
        truck={"count": trucks},
        weather=forecast,
        deliveries=deliveries,
        robust=FEW | {"criterion": criterion},
    )
    plan = project.robust()
    table = plan.thresholds.set_index(["plan", "threshold"])
    days = plan.scenarios.query("threshold == 0.7")
    fresh = days[days["sample"] == "fresh"]
    assert len(fresh) == 8 and fresh.robust_s.std() > 1
    assert (plan.scenarios[["robust_s", "mean_speeds_s"]].min(axis=1) >= plan.scenarios.best_s).all()
    assert table.loc["robust", 0.7][["mean_s", "p95_s"]].tolist() == pytest.approx(
        [fresh.robust_s.mean(), fresh.robust_s.quantile(0.95)]
    )
    assert table.caution_loses["robust"].tolist()[:3] == [mode != "truck", 0, 0]
    if criterion == "mean":
        assert (table.fitted_mean_s["robust"] <= table.fitted_mean_s["mean_speeds"] + 1e-3).all()
    late = plan.arrivals.query("threshold == 0.7 and plan == 'robust'").set_index("id").late_chance
    assert 0 < late["f"] < 1 and late.drop("f").sum() == 0
    plan.to_file(tmp_path / "robust.gpkg")
    assert gd.check_plan(tmp_path / "robust.gpkg") == [] and len(gd.read_plan(tmp_path / "robust.gpkg").arrivals)
    assert len(plan.chart().axes) == 3


def test_each_criterion_is_best_by_its_own_measure():
    def fitted(criterion, seed):
        robust = {"scenarios": 5, "fresh_scenarios": 1, "thresholds": [0.7], "correlation": 0, "criterion": criterion}
        roads = town_data()["roads"].assign(speed_sd_kmh=[18, 2, 9] * 6)
        row = (
            town(roads=roads, mode="truck", robust=robust, search={"seed": seed, "iterations": 300})
            .robust()
            .thresholds.iloc[0]
        )
        return row.fitted_mean_regret_s, row.fitted_worst_regret_s

    mean, worst = (np.array([fitted(criterion, seed) for seed in range(6)]) for criterion in ("mean", "worst"))
    assert (mean[:, 0] <= worst[:, 0] + 0.01).all() and (worst[:, 1] <= mean[:, 1] + 0.01).all()
    assert worst[:, 1].sum() < mean[:, 1].sum() - 1


def test_traffic_is_cut_correlated_and_taken_from_observations():
    links = case_of(town(roads=town_data()["roads"].assign(id=range(18)))).driving.network.links
    seen = pd.DataFrame({"id": [0, "0", "0.0", 99], "direction": "forward", "speed_kmh": [40, 50, 60, 5]})
    notes = []
    traffic = Traffic.of(links, links.speed_kmh, [read_speeds(Source(data=seen, name="seen"), links, False, notes)])
    assert (traffic.mean_kmh[0].tolist(), traffic.sd_kmh[0].tolist()) == ([50, 36], [10, pytest.approx(5.4)])
    assert "row 3 names no drivable link" in notes[0]
    days, means = (
        np.array(list(traffic.draw(500, gd.Robust(sampling=how), np.random.default_rng(0)))) for how in ("link", "mean")
    )
    assert 15 < abs(days[:, 0, 0] - 50).max() <= 16.45 and abs(means[:, 0, 0] - 50).max() <= 16.45 / 30**0.5
    assert np.corrcoef(days[:, 0, 0], days[:, 5, 1])[0, 1] == pytest.approx(0.5, abs=0.1)


def two_ways(**values):
    """By way of a, the truck is at b with 5 s to spare. The other way round, it waits 20 s for b and is never late."""
    orders = points([(2000, 0), (2000, 2000)], id=["a", "b"], earliest_s=[0, 420], latest_s=[None, 525])
    roads = town_data()["roads"].assign(speed_sd_kmh=3)
    return town(**{"mode": "truck", "roads": roads, "sites": DEPOT, "deliveries": orders, "robust": LATE} | values)


@pytest.mark.parametrize(("objective", "column"), [("makespan", "mean_s"), ("cost", "mean_cost")])
def test_lateness_is_bought_off_only_within_the_allowance(objective, column):
    study, robust, usual = plans(two_ways(objective=objective))
    assert study.stops.place.tolist() == ["D", "b", "a", "D"] and usual.mean_late > 0.2 > 0.05 > robust.mean_late
    assert 1 < getattr(robust, column) / getattr(usual, column) < 1.05
    assert f"misses {usual.mean_late:.2f} windows" in str(study) and len(study.chart().axes) == 3
    assert study.scenarios.query("sample == 'fresh'").mean_speeds_late.mean() == usual.mean_late
    study, robust, usual = plans(two_ways(objective=objective, robust=LATE | {"allowance": 0}))
    assert study.stops.place.tolist() == ["D", "a", "b", "D"] and robust.mean_late == usual.mean_late
    assert "misses no fewer windows" in study.to_dict()["notes"]


def test_many_near_misses_are_not_traded_for_a_real_one():
    """By way of a, the truck is always just in time for b. The other way round has more to spare, but one bad day."""
    drive_s = np.array([[0, 1000, 1010], [1000, 0, 1000], [1000, 1000, 0]], float)
    changes = {"mode": "truck", "search.iterations": 100, "robust.criterion": "late"}
    problem = instances.from_matrices(drive_s, drive_s, changes, latest_s=[2500, 2001])
    days_s = np.tile(drive_s, (10, 1, 1, 1)).astype(np.float32)
    days_s[0, 0, 2, 1] = 1600
    (found,) = find_robust([problem], days_s, 10, InThisProcess())
    assert [task.visit for task in found.robust[0]] == [0, 1]


def test_a_second_truck_saves_a_shift_if_the_allowance_pays_for_it():
    orders = points([(3000, 0), (0, 3000)], id=["a", "b"])
    project = two_ways(deliveries=orders, objective="cost", truck={"count": 2, "shift_min": 22.1})
    _, robust, usual = plans(project.changed({"robust.allowance": 1.5}))
    assert (robust.trucks_used, usual.trucks_used) == (2, 1)
    assert robust.mean_late_shifts == 0 and usual.mean_late_shifts > 0.2
    assert plans(project)[1].trucks_used == 1


def test_a_truck_that_leaves_late_gets_a_head_start():
    orders = points([(6000, 0), (8000, 0)], id=["a", "b"], earliest_s=[0, 5000], latest_s=[2000, None])
    study, robust, usual = plans(two_ways(deliveries=orders, objective="cost", truck={"leaves_late": True}))
    assert usual.mean_late > 0.3 and robust.mean_late == 0 and 700 < study.stops.depart_s[0] < 1340


@pytest.mark.parametrize("seed", range(6))
def test_no_order_of_stops_within_the_allowance_is_much_less_late(seed):
    changes = {"mode": "truck", "search.method": "search", "search.iterations": 1500, "robust.criterion": "late"}
    problem = random_problem(seed, 5, changes | {"robust.allowance": 0.3})
    orders = [
        replace(item, serve_by=None, service_s=60.0) for item in problem.deliveries if problem.on_road[item.place]
    ]

    def day(order, drive_s):
        places = [0, *(item.place for item in order), 0]
        return np.cumsum(drive_s[..., places[:-1], places[1:]] + 60, axis=-1)

    shuffled = np.random.default_rng(seed).permutation(orders)
    orders = [replace(item, latest_s=due_s * 1.15) for item, due_s in zip(shuffled, day(shuffled, problem.drive_s))]
    problem, days_s = replace(problem, deliveries=tuple(orders)), random_days(problem, seed, 20)
    (found,) = find_robust([problem], days_s, 20, InThisProcess())

    def figures(order):
        usual_s, ends_s = day(order, problem.drive_s), day(order, days_s[:, 0])
        due_s = [item.latest_s for item in order]
        late = (ends_s[:, :-1] > due_s).sum(axis=1).mean() if (usual_s[:-1] <= due_s).all() else np.inf
        return late, np.array([usual_s[-1], ends_s[:, -1].mean()]) - 60

    (late, own_s), (_, usual_s) = (
        figures([orders[task.visit] for task in own[0]]) for own in (found.robust, found.usual)
    )
    others = [own for own, other_s in map(figures, itertools.permutations(orders)) if (other_s <= 1.3 * usual_s).all()]
    assert (own_s <= 1.3 * usual_s + 0.1).all() and late <= min(others) + 0.15


def in_tandem(seed, drones=1, **drone):
    changes = {"mode": "tandem", "truck.drones": drones, "depot.drones": 0, "search.iterations": 300}
    changes |= {f"drone.{key}": value for key, value in drone.items()}
    problem = random_problem(
        seed, 12, changes | {"drone.payload_exponent": 0, "drone.lands_to_deliver": True}, windows=0.3
    )
    return replace(problem, deliveries=tuple(replace(item, serve_by=None) for item in problem.deliveries))


def slowly_replayed(problem, route, plan, drive_s):
    """By launch, the seconds of flight that a drone has left when it is caught."""
    drone, items = problem.settings.drone, problem.deliveries
    planned_s = {leg.sortie: leg.start_s for leg in plan.flights if leg.seq == 1}
    now_s, place, out, left_s = 0.0, 0, {}, {}
    for task in route:
        now_s += drive_s[place, task.place]
        place = task.place
        if task.kind == SERVE:
            service_s = items[task.visit].service(problem.settings.truck.service_s)
            now_s = max(now_s, problem.window(items[task.visit], service_s)[0]) + service_s
        elif task.kind == LAUNCH:
            now_s = max(now_s + drone.handling_s, planned_s[plan.outcomes[task.visit].sortie])
            out = {"order": task.visit, "from": place, "at_s": now_s}
        elif task.kind == RECOVER:
            item = items[out["order"]]
            legs = ((out["from"], item.place), (item.place, place))
            service_s = item.service(drone.service_s)
            back_s = out["at_s"] + sum(problem.fly_s[leg] for leg in legs if leg[0] != leg[1]) + service_s
            now_s = max(now_s, back_s) + drone.recovery_s
            left_s[out["order"]] = drone.endurance_min * 60 * (1 - drone.reserve) - (now_s - out["at_s"] - service_s)
    return left_s


def test_batteries_in_a_scenario_are_as_a_plain_replay_has_them():
    failures = 0
    for seed in range(8):
        problem = in_tandem(seed)
        routes, days_s = search.own_best(problem, None, None)[0], random_days(problem, seed, 3, 1.8)
        plan, days = search.tried_out(problem, routes, days_s)
        per_wh = problem.settings.drone.endurance_min * 60 / problem.settings.drone.battery_wh
        for orders, drive_s in zip(days.orders, days_s):
            left_s = slowly_replayed(problem, routes[0], plan, drive_s[0].astype(float))
            assert orders["spare_wh"][list(left_s)] * per_wh == pytest.approx(list(left_s.values()), abs=0.01)
            failures += sum(own < 0 for own in left_s.values())
    assert failures > 5


@pytest.mark.parametrize("drone", [{}, {"recharge_rate": 2}, {"parcels": 2}])
def test_a_battery_lasts_on_any_day_within_the_margins(drone):
    least_wh = []
    for seed in range(6):
        problem = in_tandem(seed, **drone)
        wary = replace(problem, margins=Margins(1.4 * problem.drive_s[None]))
        routes = search.cautious(wary, None, search.own_best(problem, None, None)[0])
        plan, days = search.tried_out(wary, routes, random_days(problem, seed, 30))
        assert check(problem, plan) == []
        least_wh.append(np.nanmin(days.orders["spare_wh"]))
    assert min(least_wh) > -1e-4


def test_the_margins_hold_for_days_that_were_not_seen():
    days_s = np.random.default_rng(0).normal(100, 10, (30, 2000))
    assert (rarely_exceeded_s(days_s, 0.01) > 100 + 10 * 2.326).mean() == pytest.approx(0.95, abs=0.015)


def with_ten_seconds_to_spare(**values):
    """The quickest plan flies x while the truck drives from b to a."""
    orders = points([(4000, 0), (8000, 0), (4000, 2500)], id=list("abx"), serve_by=["truck", "truck", "drone"])
    drone = {"endurance_min": 8.7, "reserve": 0.1, "speed_ms": 25, "handling_s": 0}
    return town(mode="tandem", sites=DEPOT, deliveries=orders, zones=None, drone=drone, **values)


@pytest.mark.parametrize("criterion", ["late", "mean"])
def test_a_sortie_that_a_late_truck_would_strand_is_reported_and_avoided(tmp_path, criterion):
    study, robust, usual = plans(with_ten_seconds_to_spare(robust=LATE | {"criterion": criterion}))
    assert (robust.served, robust.battery_risk) == (3, 0) and usual.battery_risk > 0.2
    study.to_file(tmp_path / "robust.gpkg")
    saved = gd.read_plan(tmp_path / "robust.gpkg")
    risks = saved.layers["sortie_risks"].set_index("plan")
    assert risks.sortie["robust"] == study.flights.sortie[0] and risks.id["robust"] == "x"
    assert risks.least_battery["robust"] > 0.1 > risks.least_battery["mean_speeds"]
    report = saved.export("html", tmp_path / "r.html")[0].read_text(encoding="utf-8")
    assert f"reserve on {usual.battery_risk:.1%} of the days" in report
    assert ("least regret" if criterion == "mean" else "in uncertain traffic, within 5% of the shortest day") in report


def test_fresh_days_that_break_the_bound_give_a_warning():
    """The given scenarios are all alike, and tell nothing of the roads' spread."""
    scenarios = pd.DataFrame({"id": [17], "monday": [36], "tuesday": [36]})
    roads = town_data()["roads"].assign(id=range(18))
    study = with_ten_seconds_to_spare(robust=LATE, roads=roads, scenarios=scenarios).robust()
    assert "Warning: On up to" in study.to_dict()["notes"] and "sorties 1." in study.to_dict()["notes"]


def test_what_a_robust_study_cannot_use_is_named():
    for values, words in (({"objective": "cost"}, "regret is one of time"), ({"mode": "dispatch"}, "covers the modes")):
        with pytest.raises(gd.InputError, match=words):
            town(**values).robust()
    notes = two_ways(robust=FEW | {"allowance": 0.1, "battery_risk": 0.1}).robust().to_dict()["notes"]
    assert "robust.allowance has no effect" in notes and "robust.battery_risk has no effect" in notes
