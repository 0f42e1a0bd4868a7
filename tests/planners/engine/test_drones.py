"""Drones on the engine, on problems that mix them with all the rules of trucks."""

import math
from dataclasses import replace

import pytest

from geodelivery.model.totals import totals
from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.engine import bare_routes, build_tables, goal_of, improve, score_of, timetable
from geodelivery.progress import silent
from tests.support.cases import changed, solved
from tests.support.flying_problems import OF_MODE, flying_problem
from tests.support.mixed_problems import may_hand_over, route_figures, standing


def left_out_by_first_fit(problem):
    """By trucks alone, if each order in turn goes to the end of the first route that the brute force allows."""
    trips = {truck: [] for truck in problem.trucks}
    for item in sorted(problem.deliveries, key=lambda item: (-item.urgency, item.penalty is not None)):
        able = (truck for truck in trips if may_hand_over(truck, item) and item.serve_by in (None, "truck"))
        if truck := next((truck for truck in able if route_figures(problem, truck, [[*trips[truck], item]])), None):
            trips[truck].append(item)
        else:
            yield item


@pytest.mark.parametrize("mode", OF_MODE)
@pytest.mark.parametrize("seed", range(70))
def test_any_mix_with_drones_passes_the_checker_and_serves_what_a_first_fit_does(seed, mode):
    problem = flying_problem(seed, mode, 3 + seed % 33, 1 + seed % 3)
    plan = solved(problem, {"search.iterations": 80, "search.compare": False})
    assert all(outcome.served_by or "None" not in outcome.reason for outcome in plan.outcomes)
    left_out = [item for item, outcome in zip(problem.deliveries, plan.outcomes) if not outcome.served_by]
    assert standing(problem, left_out, 0) <= standing(problem, list(left_out_by_first_fit(problem)), 0)


@pytest.mark.parametrize("mode", OF_MODE)
@pytest.mark.parametrize("seed", range(6))
def test_a_depots_drone_with_all_day_serves_every_order_that_it_can_lift(seed, mode):
    problem = flying_problem(seed, mode, 12, 1)
    plain = {"earliest_s": 0.0, "latest_s": math.inf, "windows": (), "penalty": None, "pickup_kg": 0, "needs": ()}
    items = tuple(replace(item, serve_by="drone", warehouse=None, **plain) for item in problem.deliveries)
    changes = {"depot.drones": 1, "drone.power": None, "drone.endurance_min": 120, "search.iterations": 80}
    plan = solved(replace(problem, deliveries=items), changes)
    lifted = [item.weight_kg <= problem.settings.drone.payload_kg for item in items]
    assert [outcome.served_by == "drone" for outcome in plan.outcomes] == lifted and any(lifted)


@pytest.mark.parametrize("mode", OF_MODE)
@pytest.mark.parametrize("seed", range(12))
def test_the_score_is_what_the_plan_adds_up_to(seed, mode):
    problem = flying_problem(500 + seed, mode, 25, 2)
    tables, goal = build_tables(problem), goal_of(problem)
    routes, _ = improve(tables, goal, bare_routes(problem, tables), Budget(0, 40, seed, 1), "", silent)
    figures = totals(problem, timetable(problem, tables, routes))
    assert score_of(tables, goal, routes)[-2] == pytest.approx(figures["cost" if goal.for_cost else "makespan_s"])


@pytest.mark.parametrize("mode", OF_MODE)
def test_seed_and_iterations_give_one_plan_on_any_number_of_cores(mode):
    problem = changed(flying_problem(3, mode, 40, 3), {"search.iterations": 700})
    assert solved(problem, {"search.threads": 1}) == solved(problem, {"search.threads": 3})
