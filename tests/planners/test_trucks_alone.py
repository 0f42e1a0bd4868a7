"""What a plan says of the same day without drones, of its pilots, and of whether its drones pay."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import geodelivery as gd
from geodelivery.model.problem import Site
from geodelivery.model.totals import rank, totals
from geodelivery.planners import comparison_without_drones
from geodelivery.progress import silent
from geodelivery.project.starting.from_folder import write_starter
from geodelivery.studies import run_many_plans
from tests.support.cases import case_of, changed, solved
from tests.support.town import grid_roads, points, town
from tests.support.written_days import airy, mapped, order, van

PRICED = {"currency": "EUR", "drone.cost_per_vehicle": 3, "pilots.cost_per_day": 5, "pilots.drones_each": 2}


def afternoon(count=24, **changes):
    """Four vans, and orders on the roads of which a third are for the afternoon."""
    random = np.random.default_rng(1)
    xy = np.column_stack([random.uniform(0, 8000, count), 1000 * random.integers(0, 9, count)])
    windows = ["13:00-16:00" if at % 3 == 0 else None for at in range(count)]
    project = gd.Project(
        roads=grid_roads(),
        sites=points([(0, 0), (6000, 6000)], id=["D", "H"], kind=["depot", "hub"]),
        deliveries=points(xy, id=[f"p{at}" for at in range(count)], weight_kg=[1] * count, window=windows),
        start="2026-06-01T08:00+02:00",
        truck={"count": 4, "drones": 1, "service_s": 300},
        depot={"drones": 3},
        drone={"handling_s": 30},
        search={"iterations": 400},
    )
    return project.changed(changes)


@cache
def by_truck(objective):
    return afternoon(mode="truck", objective=objective).plan().to_dict()


def report_of(plan, folder):
    return " ".join(re.sub(r"<[^>]+>", " ", plan.export("html", folder / "report.html")[0].read_text()).split())


@pytest.mark.parametrize("objective", ["makespan", "cost"])
@pytest.mark.parametrize("mode", ["hubs", "tandem"])
def test_trucks_alone_are_the_cheapest_and_the_quickest_day_of_the_truck_mode(mode, objective):
    summary = afternoon(mode=mode, objective=objective).plan().to_dict()
    cheapest, quickest = by_truck("cost"), by_truck("makespan")
    assert cheapest["cost"] < 0.8 * quickest["cost"] and quickest["makespan_s"] < 0.95 * cheapest["makespan_s"]
    assert summary["truck_alone_cost"] == pytest.approx(cheapest["cost"])
    assert summary["truck_alone_makespan_s"] == pytest.approx(quickest["makespan_s"])
    assert summary["truck_alone_trucks_used"] == cheapest["trucks_used"]
    assert summary["truck_alone_quickest_trucks"] == quickest["trucks_used"]


@pytest.mark.parametrize("mode", ["hubs", "tandem"])
def test_a_plan_without_flights_saves_nothing(mode, tmp_path):
    plan = afternoon(mode=mode, objective="cost", **{"pilots.cost_per_day": 900}).plan()
    summary = plan.to_dict()
    assert (summary["drones_used"], summary["pilots"]) == (0, 0)
    assert 0 < summary["drone_budget"] < 900 * summary["drones_in_budget"]
    assert summary["cost"] == pytest.approx(summary["truck_alone_cost"]) and summary["saving_s"] <= 0
    for text in (str(plan), report_of(plan, tmp_path)):
        assert "No drone flies" in text and not re.search(r"% (less|more)|drones save", text)


def test_a_day_without_drones_takes_the_place_of_a_worse_plan():
    problem = airy([order("a", 1), order("b", 2)], mode="hubs", objective="cost", pilots={"cost_per_day": 500})
    flown = solved(changed(problem, {"pilots.cost_per_day": 0}), {"search.compare": False})
    plan = comparison_without_drones.TrucksAlone(problem, silent).at_least_as_good(flown)
    assert flown.flights and not plan.flights and plan.served == 2


def test_nothing_is_compared_on_request():
    plan = afternoon(**{"search.compare": False}).plan()
    summary = plan.to_dict()
    assert summary["served"] == 24 and "alone" not in str(plan) and gd.check_plan(plan) == []
    assert {summary[name] for name in summary if re.search("truck_alone|saving_s|budget", name)} == {None}


@pytest.mark.parametrize(
    ("objective", "ends", "seconds"),
    [
        ("makespan", [900, 900, 900], [0.3, 0.6, 1.2]),
        ("makespan", [900, 700, 750], [0.3, 0.6, 10]),
        ("makespan", [900, 900, 800, 650], [0.3, 0.6, 1.2, 10]),
        ("cost", [900], [10]),
    ],
)
def test_only_a_search_for_the_quickest_day_stops_when_it_stalls(monkeypatch, objective, ends, seconds):
    spent, makespans = [], iter(ends)

    def search(problem, budget, *others):
        spent.append(budget.seconds)
        found = plan_trucks(problem, replace(budget, iterations=20), *others)
        return found._replace(plan=replace(found.plan, makespan_s=next(makespans), status="feasible"))

    plan_trucks = comparison_without_drones.plan_trucks
    monkeypatch.setattr(comparison_without_drones, "plan_trucks", search)
    trucks = comparison_without_drones.without_drones(airy([order("a", 1)]), objective)
    assert comparison_without_drones.search_until_stalled(trucks, "", silent).plan.makespan_s == min(ends)
    assert spent == pytest.approx(seconds)


def test_the_runs_of_a_study_share_their_days_without_drones(monkeypatch):
    searched = []

    def search(trucks, *others):
        searched.append((trucks.settings.truck.count, trucks.settings.objective))
        return search_until_stalled(trucks, *others)

    search_until_stalled = comparison_without_drones.search_until_stalled
    for module in (comparison_without_drones, run_many_plans):
        monkeypatch.setattr(module, "search_until_stalled", search)
    vary = {"truck.count": [1, 2], "mode": ["truck", "hubs", "tandem"], "drone.endurance_min": [10, 30]}
    runs = afternoon(8, objective="cost", **{"search.iterations": 30}).sweep(vary).runs
    assert sorted(searched) == [(1, "cost"), (1, "makespan"), (2, "cost"), (2, "makespan")]
    for _, alike in runs.groupby("truck.count"):
        assert alike["truck_alone_cost"].max() == pytest.approx(alike["cost"][alike["mode"] == "truck"].min())


def test_no_money_is_claimed_at_the_default_rates(tmp_path):
    usual, priced = (afternoon(objective="cost", **own).plan() for own in ({}, PRICED))
    assert all(own.to_dict()["cost"] < 0.9 * own.to_dict()["truck_alone_cost"] for own in (usual, priced))
    assert not re.search(r"cost [\d.]+ less", str(usual)) and "pilots.cost_per_day" in str(usual)
    assert not re.search(r"Cost [\d.]+ \d+% less", report_of(usual, tmp_path))
    assert re.search(r"cost [\d.]+ EUR less", str(priced)) and "pilots.cost_per_day" not in str(priced)
    assert re.search(r"Cost [\d.]+ EUR \d+% less", report_of(priced, tmp_path))


def test_pilots_are_paid_and_the_budget_is_what_drones_may_cost():
    free = {"drone.cost_per_vehicle": 0, "drone.cost_per_km": 0, "drone.cost_per_hour": 0}
    cases = [case_of(afternoon(**free | own)) for own in ({}, PRICED)]
    flown = solved(cases[0].problem)
    unpaid, paid = (case.checked(flown).to_dict() for case in cases)
    drones = paid["drones_used"]
    assert drones == unpaid["pilots"] > 2 and paid["pilots"] == (drones + 1) // 2
    assert paid["cost"] - unpaid["cost"] == pytest.approx(paid["drone_cost"]) == 3 * drones + 5 * paid["pilots"]
    assert paid["drone_budget"] == pytest.approx(unpaid["truck_alone_cost"] - unpaid["cost"])


def test_other_orders_get_no_percentage(tmp_path):
    plan = town(**{"currency": "<b>"}).plan()
    assert plan.to_dict()["truck_alone_other_orders"] == 1
    assert "%" not in str(plan) and "different orders" in str(plan)
    report = report_of(plan, tmp_path)
    assert not re.search(r"% (less|more)", report) and "&lt;b&gt;" in report


def test_as_many_orders_are_not_the_same_orders():
    """A shift has room for one. Trucks alone take the near one, and the drone the urgent one that only it can."""
    orders = [order("near", 1), order("urgent", 4, serve_by="drone", priority=1)]
    problem = airy(orders, van(shift_min=5), drone={"handling_s": 80}, tandem={"preloaded": False})
    plan = solved(replace(problem, sites=problem.sites[:1]), {"search.iterations": 50})
    text = str(mapped(replace(problem, sites=problem.sites[:1]), plan))
    assert plan.served == plan.trucks_alone["makespan"].served == 1
    assert "different orders" in text and "%" not in text


def test_a_new_project_has_an_operators_rates_each_with_its_basis(tmp_path):
    path = write_starter(tmp_path)[0]
    settings, lines = gd.load(path).settings, path.read_text().splitlines()
    assert settings.currency and settings.pilots.cost_per_day > 100 and settings.drone.cost_per_vehicle > 10
    rates = [at for at, line in enumerate(lines) if line.startswith("cost_per")]
    assert len(rates) >= 5 and all(re.search("a guess|Eurostat", lines[at - 1]) for at in rates)


@pytest.mark.parametrize("mode", ["hubs", "tandem"])
@pytest.mark.parametrize("rates", [{"drone.cost_per_vehicle": 30}, {"pilots.cost_per_day": 30}])
def test_the_cheapest_day_takes_as_many_drones_as_pay(mode, rates):
    changes = {"mode": mode, "objective": "cost", "truck.drones": 0, "search.compare": False} | rates
    one, many = (afternoon(40, **changes, **{"depot.drones": own}).plan().to_dict() for own in (1, 6))
    assert 0 < many["drones_used"] < 6 and many["cost"] <= 1.01 * one["cost"]


def test_a_remote_depot_and_a_truck_spare_their_drones_too():
    orders = [order(f"p{at}", 4, serve_by="drone") for at in range(4)]
    for kind, cost_per_hour, drones in (("remote_depot", 25, 1), ("hub", 25, 1), ("hub", 2500, 4)):
        sites = (Site("D", "depot", 0, launch=False), Site("S", kind, 2))
        problem = airy(orders, van(drones=4, cost_per_hour=cost_per_hour), mode="hubs", sites=sites, objective="cost")
        problem = changed(problem, {"drone.cost_per_vehicle": 20, "search.iterations": 50})
        assert totals(problem, solved(problem))["drones_used"] == drones


def test_of_equally_short_days_the_one_with_the_least_paid_time_is_taken():
    """One van must be out for the late order anyway. Another could save some driving by standing about as long."""
    late = {"windows": ((10_000, 20_000),)}
    orders = [order("heavy", 3, 9, windows=((11_000, 20_000),)), order("a", 1, **late), order("b", 2, **late)]
    vans = van("west", drones=1), van("east", 4, 4, drones=1)
    for mode in ("truck", "hubs", "tandem"):
        problem = changed(airy(orders, *vans, mode=mode), {"depot.drones": 0, "search.iterations": 200})
        plan = solved(problem)
        assert plan.served == 3 and rank(problem, plan).paid_s == pytest.approx(plan.makespan_s), mode


def test_a_truck_reloads_for_orders_that_only_its_drones_can_take():
    orders = [order(f"p{at}", 4, 2, serve_by="drone") for at in range(6)]
    sites = (Site("D", "depot", 0, launch=False), Site("H", "hub", 3))
    for mode in ("hubs", "tandem"):
        problem = airy(orders, van(drones=2, capacity_kg=4, reloads=True), mode=mode, sites=sites)
        plan = solved(problem, {"search.iterations": 20})
        assert (plan.served, sum(stop.reload for stop in plan.stops)) == (6, 2), mode


def test_a_truck_that_stands_and_launches_drones_is_paid():
    orders = [order(f"p{at}", 1, serve_by="drone") for at in range(2)]
    problem = changed(airy(orders, van(drones=1), mode="tandem", objective="cost"), {"depot.drones": 0})
    plan = solved(problem, {"search.iterations": 50})
    figures, rates = totals(problem, plan), problem.trucks[0].type
    assert (plan.served, figures["truck_km"], figures["trucks_used"]) == (2, 0, 1)
    wage = rates.cost_per_hour * plan.makespan_s / 3600
    assert figures["cost"] - figures["drone_cost"] == pytest.approx(rates.cost_per_vehicle + wage)


@pytest.mark.parametrize("mode", ["hubs", "tandem"])
def test_no_pilot_is_hired_for_a_day_that_a_window_ends(mode):
    orders = [order(f"p{at}", at % 3 + 1) for at in range(6)] + [order("late", 4, 9, windows=((20_000, 30_000),))]
    problem = airy(orders, van(drones=2, leaves_late=True), mode=mode)
    changes = {"depot.drones": 2, "search.iterations": 200, "search.compare": False}
    unpaid, paid = (solved(problem, changes | {"pilots.cost_per_day": wage}) for wage in (0, 268))
    assert unpaid.flights and not paid.flights and paid.makespan_s == pytest.approx(unpaid.makespan_s)


@pytest.mark.parametrize("mode", ["hubs", "tandem"])
def test_drones_that_are_too_dear_say_at_what_price_they_would_pay(mode):
    day = afternoon(mode=mode, objective="cost", **{"drone.cost_per_km": 0, "drone.cost_per_hour": 0})
    dear = day.changed({"drone.cost_per_vehicle": 900}).plan()
    summary = dear.to_dict()
    assert summary["drones_used"] == 0 and "At these rates none pays" in str(dear) and gd.check_plan(dear) == []
    each = summary["drone_budget"] / summary["drones_in_budget"]
    below, above = (day.changed({"drone.cost_per_vehicle": share * each}).plan().to_dict() for share in (0.9, 1.2))
    assert below["cost"] < summary["cost"] and above["drones_used"] == 0


def test_a_quick_plan_does_not_say_that_drones_never_pay():
    plan = afternoon(**{"drone.cost_per_vehicle": 0, "truck.cost_per_vehicle": 500}).plan()
    assert plan.to_dict()["drone_budget"] < 0
    assert 'objective = "cost"' in str(plan) and "No pilot's wage is counted" in str(plan)


def test_a_study_does_not_call_a_run_cheapest_at_the_default_rates_without_saying_so():
    usual, priced = (afternoon(objective="cost", **own).sweep({"mode": ["truck", "hubs"]}) for own in ({}, PRICED))
    assert "pilots.cost_per_day" in str(usual) and "pilots.cost_per_day" not in str(priced)


def test_the_cheapest_day_owns_up_to_its_penalties():
    problem = airy([order("a", 1, penalty=3), order("b", 4, penalty=3)], mode="hubs")
    text = str(mapped(problem, solved(problem, {"search.iterations": 50})))
    assert "costs 6.00 with 0 trucks, of which 6.00 are penalties. The quickest serves 2" in text
