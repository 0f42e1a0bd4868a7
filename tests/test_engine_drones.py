"""Drones on the engine, on problems that mix them with all the rules of trucks."""

import math
from dataclasses import replace

import numpy as np
import pytest
from cases import changed, solved
from test_engine import may_hand_over, mixed_problem, pick, route_figures, standing

from geodelivery.model.problem import Site
from geodelivery.model.totals import totals
from geodelivery.planners.engine import bare_routes, build_tables, goal_of, improve, score_of, timetable
from geodelivery.planners.search_budget import Budget
from geodelivery.progress import silent

POWER = {
    "load_kg": [0, 3, 12],
    "climb_w": [900, 1100, 2000],
    "cruise_w": [700, 900, 1700],
    "descent_w": [600, 850, 1500],
    "hover_w": [2000, 2400, 3900],
}
OPTIONS = {
    "depot.drones": [None, 0, 1, 2],
    "drone.payload_kg": [4, 12],
    "drone.handling_s": [0, 40, 200],
    "drone.recovery_s": [0, 30],
    "drone.lands_to_deliver": [True, False],
    "drone.launch_at_deliveries": [True, True, False],
    "drone.payload_exponent": [0, 0, 1],
    "drone.cost_per_vehicle": [0, 2],
}
BATTERIES = [
    {},
    {"drone.endurance_min": 15},
    {"drone.power": POWER, "drone.battery_wh": 300},
    {"drone.batteries": 2, "drone.swap_s": 60, "drone.charge_min": 40},
    {"drone.charge_min": 10, "drone.endurance_min": 20},
]
OF_MODE = {
    "hubs": {"hubs.takeoff": ["together", "when_ready"]},
    "tandem": {
        "drone.parcels": [1, 1, 3],
        "tandem.loops": [True, False],
        "tandem.preloaded": [True, False],
        "tandem.lands_at_depot": [False, False, True],
    },
}


def flying_problem(seed, mode, orders, trucks):
    problem = mixed_problem(seed, orders + 2, trucks)
    random = np.random.default_rng([seed, 1])
    changes = {key: pick(random, values) for key, values in (OPTIONS | OF_MODE[mode]).items()}
    batteries = BATTERIES + [{"drone.recharge_rate": 0.5, "drone.endurance_min": 20}] * (mode == "tandem")
    problem = changed(problem, changes | pick(random, batteries) | {"mode": mode})
    sites = (*problem.sites, Site("hub", "hub", 2), Site("remote", "remote_depot", 3))
    serve_by = [None] * 12 + ["drone", "truck", "remote"]
    items = tuple(replace(item, serve_by=pick(random, serve_by)) for item in problem.deliveries[2:])
    fleet = [
        replace(truck, type=truck.type.model_copy(update={"drones": pick(random, [None, 0, 1, 2, 4])}))
        for truck in problem.trucks
    ]
    fly_m = np.minimum(problem.drive_m, problem.drive_m.T) / 1.2
    fly_s = fly_m / 15 + problem.settings.drone.vertical_s
    return replace(problem, sites=sites, deliveries=items, own_trucks=tuple(fleet), fly_m=fly_m, fly_s=fly_s)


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
