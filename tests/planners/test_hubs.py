import itertools
import math

import pytest

import geodelivery as gd
from geodelivery import planners
from geodelivery.check import check
from geodelivery.model.totals import totals
from tests.support.cases import UNCOMPARED, changed, random_problem
from tests.support.town import points, town, town_data


def ways_to_serve(problem, item):
    """Each (stop, flying seconds or None for the truck) that the rules allow, written out plainly."""
    drone, depot = problem.settings.drone, problem.depot.place
    ways = [(item.place, None)] if problem.on_road[item.place] and item.serve_by in (None, "truck") else []
    for place in problem.launch_places - {item.place}:
        flying = problem.fly_s[place, item.place] * drone.load_factor(item.weight_kg) + problem.fly_s[item.place, place]
        hover = 0 if drone.lands_to_deliver else item.service(drone.service_s)
        wanted = item.serve_by in (None, "drone", problem.names[place])
        if (
            problem.on_road[place]
            and wanted
            and item.weight_kg <= drone.payload_kg
            and flying + hover <= drone.usable_s
        ):
            ways += [("start", flying), ("end", flying)] if place == depot else [(place, flying)]
    return ways


def brute_force(problem):
    """Served, makespan and travel of the best among all assignments and orders."""
    truck, drone, depot = problem.settings.truck, problem.settings.drone, problem.depot.place
    options = {item: ways for item in problem.deliveries if (ways := ways_to_serve(problem, item))}
    best = (math.inf, math.inf)
    for choice in itertools.product(*options.values()):
        stops = {stop for stop, _ in choice} - {"start", "end"}
        if not stops and any(stop == "end" for stop, _ in choice):  # A truck that never moves brings nothing.
            continue
        for order in itertools.permutations(stops):
            now, last, here, travel = 0.0, 0.0, depot, sum(flying or 0 for _, flying in choice)
            for stop in ("start", *order, "end"):
                place = depot if stop in ("start", "end") else stop
                now, travel, here = now + problem.drive_s[here, place], travel + problem.drive_s[here, place], place
                served = [(item, flying) for item, (at, flying) in zip(options, choice) if at == stop]
                now += sum(item.service(truck.service_s) for item, flying in served if flying is None)
                trips = [flying + item.service(drone.service_s) for item, flying in served if flying is not None]
                flight = len(trips) * drone.handling_s + max(trips, default=0)
                if stop == "end" or (stop != "start" and place == 1):
                    now += len(trips) * truck.service_s
                elif stop != "start":
                    now, flight = now + flight, 0
                last = max(last, now + flight)
            best = min(best, (round(last, 5), travel))
    return len(options), *best


@pytest.mark.parametrize("seed", range(35))
def test_the_exact_planner_equals_brute_force(seed):
    problem = random_problem(seed, 3 + seed % 3, UNCOMPARED)
    plan = planners.solve(problem)
    assert plan.status == "optimal"
    assert check(problem, plan) == []
    assert (plan.served, plan.makespan_s, totals(problem, plan)["travel_s"]) == pytest.approx(
        brute_force(problem), abs=1e-3
    )


def test_no_proof_is_claimed_where_a_second_visit_beats_every_route_without_one():
    problem = random_problem(35, 5)
    plan = planners.solve(changed(problem, {"search.iterations": 1000}))
    assert (plan.status, check(problem, plan)) == ("feasible", [])
    assert plan.makespan_s < brute_force(problem)[1] - 1


@pytest.mark.parametrize("seed", range(12))
def test_the_search_reaches_the_exact_makespan_and_claims_no_proof(seed):
    problem = random_problem(100 + seed, 9, UNCOMPARED)
    plan = planners.solve(changed(problem, {"search.method": "search", "search.iterations": 3000}))
    assert check(problem, plan) == []
    assert (plan.status, plan.makespan_s) == ("feasible", pytest.approx(planners.solve(problem).makespan_s))


@pytest.mark.parametrize("method", ["auto", "search"])
def test_fixed_stops_are_kept_even_where_nothing_is_to_do(method):
    plan = town(truck={"stops": ["D", "R", "b", "H", "D"]}, search={"method": method, "iterations": 200}).plan()
    assert plan.stops.place.tolist() == ["D", "R", "b", "H", "D"]
    assert "truck.stops" in plan.deliveries.set_index("id").reason["f"]


def test_serve_by_and_payload_decide_the_vehicle():
    deliveries = town_data()["deliveries"].assign(serve_by=["Truck", "H", "drone", None, None, None, "drone"])
    rows = town(deliveries=deliveries).plan().deliveries.set_index("id")
    assert rows.served_by[list("abcef")].tolist() == ["truck", "drone", "drone", "drone", "truck"]
    assert rows.launched_from["b"] == "H"
    assert "restricted zone 'park'" in rows.reason["g"]
    assert rows.walk_m[["a", "e"]].tolist() == pytest.approx([30, 500])


def test_a_site_and_deliveries_at_one_point_are_one_stop():
    deliveries = points([(6000, 6000), (6000, 6000), (0, 0)], id=["H", "D", "x"], weight_kg=[9, 9, 9])
    plan = town(deliveries=deliveries).plan()
    assert plan.stops[plan.stops.place == "H"].delivered.tolist() == [2]
    assert plan.to_dict()["makespan_s"] == pytest.approx(2400 + 3 * 60)


def test_a_plan_that_serves_nothing_is_still_a_plan():
    plan = town(deliveries=points([(500, 500)], id=["x"], weight_kg=[50])).plan()
    assert (plan.to_dict()["served"], len(plan.stops), gd.check_plan(plan)) == (0, 0, [])
    assert "payload" in plan.deliveries.reason[0]


def test_an_unknown_stop_is_named():
    with pytest.raises(gd.InputError, match=r"truck.stops: 'Z'"):
        town(truck={"stops": ["Z"]}).plan()
