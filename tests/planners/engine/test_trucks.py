"""The engine against the checker and against a brute force, on problems that mix all that it supports."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from geodelivery.model.totals import totals
from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.engine import bare_routes, build_tables, goal_of, improve, score_of, timetable
from geodelivery.progress import silent
from tests.support.cases import changed, solved
from tests.support.matrices import with_matrices
from tests.support.mixed_problems import may_hand_over, mixed_problem, route_figures, standing


@pytest.mark.parametrize("seed", range(100))
def test_any_mix_of_constraints_passes_the_checker_and_every_order_left_has_a_reason(seed):
    problem = mixed_problem(seed, 1 + seed % 45, 1 + seed % 5)
    if seed % 7 == 0:  # Drives are missing, and a way by another stop may be the fastest.
        random = np.random.default_rng(seed)
        factor = random.choice([1, 3, np.inf], problem.drive_s.shape, p=[0.6, 0.2, 0.2])
        np.fill_diagonal(factor, 1)
        problem = with_matrices(problem, drive_s=problem.drive_s * factor)
    plan = solved(problem, {"search.iterations": 60})
    assert all(outcome.served_by or "None" not in outcome.reason for outcome in plan.outcomes)


@pytest.mark.parametrize("seed", range(30))
def test_the_score_is_what_the_plan_adds_up_to(seed):
    problem = mixed_problem(500 + seed, 25, 3)
    tables, goal = build_tables(problem), goal_of(problem)
    routes, _ = improve(tables, goal, bare_routes(problem, tables), Budget(0, 40, seed, 1), "", silent)
    figures = totals(problem, timetable(problem, tables, routes))
    assert score_of(tables, goal, routes)[-2] == pytest.approx(figures["cost" if goal.for_cost else "makespan_s"])


def test_seed_and_iterations_give_one_plan_on_any_number_of_cores():
    problem = changed(mixed_problem(3, 60, 4), {"search.iterations": 1200})
    one, two, five = (solved(problem, {"search.threads": threads}) for threads in (1, 2, 5))
    assert one == two == five
    assert solved(problem, {"search.seed": 1, "search.iterations": 5}) != solved(problem, {"search.iterations": 5})


def best_route(problem, truck, items):
    """The least end and the least cost for one truck with all of some orders."""
    if not items:
        return 0, 0
    if not all(may_hand_over(truck, item) for item in items):
        return math.inf, math.inf
    found = [(math.inf, math.inf)]
    for order in itertools.permutations(items):
        for count in range(len(items) if truck.type.reloads else 1):
            for cuts in itertools.combinations(range(1, len(items)), count):
                trips = [order[first:last] for first, last in itertools.pairwise((0, *cuts, len(items)))]
                found += filter(None, [route_figures(problem, truck, trips)])
    return tuple(map(min, zip(*found)))


def brute_force(problem):
    items, trucks = problem.deliveries, problem.trucks
    subsets = [own for count in range(len(items) + 1) for own in itertools.combinations(items, count)]
    routes = {(truck.id, own): best_route(problem, truck, own) for truck in trucks for own in subsets}
    found = []
    for choice in itertools.product([None, *trucks], repeat=len(items)):
        shares = {truck: tuple(item for item, own in zip(items, choice) if own is truck) for truck in (None, *trucks)}
        ends, costs = zip(*(routes[truck.id, shares[truck]] for truck in trucks))
        if max(ends) < math.inf:
            cost = sum(costs) + sum(item.penalty or 0 for item in shares[None])
            found.append(standing(problem, shares[None], cost if problem.settings.objective == "cost" else max(ends)))
    return min(found)


@pytest.mark.parametrize("seed", range(30))
def test_a_tiny_case_equals_a_brute_force(seed):
    problem = mixed_problem(1000 + seed, 3 + seed % 2, 1 + seed % 3 // 2, most_windows=2)
    # The brute force knows a late departure or breaks, but not both for one truck.
    trucks = (
        replace(truck, type=truck.type.model_copy(update={"leaves_late": False}))
        if truck.type.break_after_min
        else truck
        for truck in problem.trucks
    )
    problem = replace(problem, own_trucks=tuple(trucks))
    plan = solved(problem, {"search.iterations": 2000})
    left_out = [item for item, outcome in zip(problem.deliveries, plan.outcomes) if not outcome.served_by]
    objective = totals(problem, plan)["cost" if problem.settings.objective == "cost" else "makespan_s"]
    assert standing(problem, left_out, objective) == pytest.approx(brute_force(problem), abs=1e-3)
