"""The engine against the checker and against a brute force, on problems that mix all that it supports."""

import itertools
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from cases import changed, solved

from geodelivery.model.problem import Delivery, Problem, Site
from geodelivery.model.totals import totals
from geodelivery.model.travel.drives import Roads
from geodelivery.model.vehicles import Vehicle
from geodelivery.planners.engine import bare_routes, build_tables, goal_of, improve, score_of, timetable
from geodelivery.planners.search_budget import Budget
from geodelivery.progress import silent
from geodelivery.settings.project import Settings
from geodelivery.settings.truck import Truck

TRUCK_OPTIONS = {
    "capacity_kg": [None, 8, 20],
    "capacity_m3": [None, None, 1.5],
    "service_s": [60, 200],
    "parking_s": [0, 90],
    "reloads": [False, True],
    "reload_s": [0, 400],
    "shift_min": [None, None, 200],
    "leaves_late": [False, True],
    "max_work_min": [None, None, 100],
    "max_km": [None, None, None, 30],
    "break_after_min": [None, 35, 70],
    "break_min": [10, 25],
    "cost_per_vehicle": [0, 20],
    "cost_per_km": [0.2, 1],
    "cost_per_hour": [0, 30],
}


def pick(random, values):
    return values[random.integers(len(values))]


def random_order(random, at, most_windows):
    cuts = np.sort(random.uniform(0, 12_000, 2 * random.integers(most_windows + 1)))
    windows = tuple(zip(cuts[::2].tolist(), cuts[1::2].tolist()))
    return Delivery(
        f"p{at}",
        2 + at if random.random() < 0.75 else int(random.integers(2 + at)),
        weight_kg=pick(random, [0, 2, 3, 5, 7]),
        service_s=pick(random, [None, None, 0, 300]),
        earliest_s=windows[0][0] if windows else 0.0,
        latest_s=windows[-1][1] if windows else math.inf,
        windows=windows if len(windows) > 1 else (),
        ordered_s=pick(random, [0, 0, 0, 1500, 4000]),
        warehouse=pick(random, [None] * 9 + ["east"]),
        priority=pick(random, [None, None, 1, 2]),
        penalty=pick(random, [None] * 4 + [3, 30]),
        pickup_kg=pick(random, [0, 0, 0, 4]),
        volume_m3=pick(random, [0, 0.4, 0.9]),
        needs=pick(random, [()] * 5 + [("cold",)]),
    )


def random_truck(random, number):
    own = Truck(**{key: pick(random, values) for key, values in TRUCK_OPTIONS.items()})
    depot = pick(random, [0, 1])
    hours = pick(random, [0, 0, 1200]), pick(random, [None, 11_000])
    end = pick(random, [depot, depot, 1 - depot, None])
    return Vehicle(f"t{number}", own, depot, end, *hours, pick(random, [(), ("cold",)]), pick(random, [0, 1]))


def mixed_problem(seed, orders, trucks, most_windows=3):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 9000, (2 + orders, 2))
    drive_m = np.hypot(*(xy[:, None] - xy[None]).T) * random.uniform(1.1, 1.5, (len(xy), len(xy)))
    for via in range(len(xy)):
        drive_m = np.minimum(drive_m, drive_m[:, [via]] + drive_m[[via]])
    choices = {"objective": ["makespan", "cost"], "windows": ["handover", "arrival"]}
    settings = Settings(mode="truck", **{key: pick(random, values) for key, values in choices.items()})
    no_flights = np.full_like(drive_m, np.inf)
    return Problem(
        settings,
        (Site("west", "depot", 0), Site("east", "depot", 1)),
        tuple(random_order(random, at, most_windows) for at in range(orders)),
        *(drive_m / 11, drive_m, no_flights, no_flights),
        own_trucks=tuple(random_truck(random, number) for number in range(trucks)),
        other_roads=(Roads(drive_m / 8, 1.2 * drive_m),),
    )


@pytest.mark.parametrize("seed", range(100))
def test_any_mix_of_constraints_passes_the_checker_and_every_order_left_has_a_reason(seed):
    problem = mixed_problem(seed, 1 + seed % 45, 1 + seed % 5)
    if seed % 7 == 0:  # Drives are missing, and a way by another stop may be the fastest.
        random = np.random.default_rng(seed)
        factor = random.choice([1, 3, np.inf], problem.drive_s.shape, p=[0.6, 0.2, 0.2])
        np.fill_diagonal(factor, 1)
        problem = replace(problem, drive_s=problem.drive_s * factor)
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


def steps_of(problem, truck, trips):
    """Each (seconds, windows) in turn, and the metres. None if a load does not fit."""
    own, roads = truck.type, problem.roads[truck.roads]
    steps, places = [], [truck.depot]

    def go(place, parking_s=0):
        steps.append((roads.drive_s[places[-1], place] + (parking_s if place != places[-1] else 0), [(0, math.inf)]))
        places.append(place)

    for number, trip in enumerate(trips):
        if number:
            go(truck.depot)
            steps.append((own.reload_s, [(max(item.ordered_s for item in trip), math.inf)]))
        for done in range(len(trip) + 1):
            load = np.sum([item.picked_up for item in trip[:done]] + [item.delivered for item in trip[done:]], axis=0)
            if load[0] > (own.capacity_kg or math.inf) + 1e-9 or load[1] > (own.capacity_m3 or math.inf) + 1e-9:
                return None
        for item in trip:
            go(item.place, own.parking_s)
            steps.append((item.service(own.service_s), problem.windows(item, item.service(own.service_s))))
    if truck.end is not None:
        go(truck.end)
    return steps, sum(roads.drive_m[leg] for leg in itertools.pairwise(places)), len(set(places)) > 1


def timed(steps, now):
    """When some steps are over, each in its first open window."""
    for seconds, windows in steps:
        now = min((max(now, opens) for opens, closes in windows if now <= closes + 1e-9), default=math.inf) + seconds
    return now


def latest_start(steps, end):
    for seconds, windows in reversed(steps):
        end = max(min(end - seconds, closes) for opens, closes in windows if opens <= end - seconds + 1e-6)
    return end


def within(steps, start, most_s, may_wait):
    """The first end of some steps that take no more than a time, if need be by beginning later."""
    while (end := timed(steps, start)) < math.inf and end - start > most_s + 1e-6:
        if not may_wait or sum(seconds for seconds, _ in steps) > most_s:
            return math.inf
        start = max(end - most_s, latest_start(steps, end))
    return end


def end_with_breaks(own, steps, leave):
    """The first end over all ways to put up to four breaks between the steps."""

    @cache
    def end_from(first, now, breaks):
        best = math.inf
        for last in range(first + 1, len(steps) + 1):
            end = within(steps[first:last], now, own.break_after_min * 60, may_wait=first > 0)
            if last == len(steps):
                best = min(best, end)
            elif breaks and end < math.inf:
                best = min(best, end_from(last, end + own.break_min * 60, breaks - 1))
        return best

    return end_from(0, leave, 4)


def route_figures(problem, truck, trips):
    """End and cost, or None if the route breaks a rule."""
    own = truck.type
    if (found := steps_of(problem, truck, trips)) is None:
        return None
    steps, metres, moves = found
    leave, paid_from = max(truck.earliest_s, *(item.ordered_s for item in trips[0])), truck.earliest_s
    most_s = (own.max_work_min or math.inf) * 60
    if own.break_after_min:
        end = end_with_breaks(own, steps, leave)
        end = end if end - leave <= most_s else math.inf
    else:
        end = within(steps, leave, most_s, own.leaves_late)
    if end == math.inf or end > truck.due_s or metres > (own.max_km or math.inf) * 1000:
        return None
    if own.leaves_late:
        paid_from = latest_start(steps, end)
    cost = own.cost_per_vehicle + own.cost_per_km * metres / 1000 + own.cost_per_hour * (end - paid_from) / 3600
    return end, cost if moves else 0


def may_hand_over(truck, item):
    return set(item.needs) <= set(truck.skills) and not (item.warehouse and truck.depot != 1)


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


def standing(problem, left_out, objective):
    """What is left out, the most important first, and then the objective."""
    for_cost = problem.settings.objective == "cost"
    weighed = [item for item in left_out if not (for_cost and item.penalty)]
    ranks = itertools.product((2, 1, 0), (False, True))
    losses = [sum(own.penalty or 1 for own in weighed if (own.urgency, bool(own.penalty)) == rank) for rank in ranks]
    return *losses, objective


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
