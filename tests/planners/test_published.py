"""HTDD and its two baselines."""

import itertools
import math

import numpy as np
import pytest

from geodelivery import planners
from geodelivery.check import check
from geodelivery.planners.comparison_without_drones import TrucksAlone
from geodelivery.planners.one_drone.problem_arrays import build_split_tables
from geodelivery.planners.published.genetic_tsp import evolved_tour
from geodelivery.planners.published.routing_heuristics import length, savings_routes, tabu_search, two_opt
from geodelivery.planners.published.wang import METHODS, depot_drone_share, htdd
from geodelivery.planners.published.wang.ellipses import Ellipse, clusters
from geodelivery.planners.published.wang.instance import Area
from geodelivery.planners.published.wang.local_search import LocalSearch
from geodelivery.planners.published.wang.run_method import schedules
from geodelivery.planners.published.wang.solution_state import Schedule
from geodelivery.planners.published.wang.truck_or_drone import shared_out
from tests.support import instances
from tests.support.cases import changed, random_problem, solved


def seeded(seed=0):
    return np.random.default_rng(seed)


def area_of(problem, method="htdd"):
    problem = changed(problem, {"search.method": method})
    return Area(problem, build_split_tables(problem))


def town(xy, changes=None, *, drone_speed=2, **columns):
    """The depot is at the origin, and a truck covers one unit in a second."""
    apart = instances.euclidean(np.array([(0, 0), *xy], float))
    settings = {"search.iterations": 10, "drone.parcels": 12, "drone.payload_kg": 100} | (changes or {})
    return instances.from_matrices(apart, apart / drone_speed, settings, **columns)


def test_published_methods_give_sound_plans_that_the_search_beats():
    problem = changed(instances.wang_fleet(1, 40), {"truck.count": 2, "search.iterations": 1500})
    plans = {method: solved(problem, {"search.method": method}) for method in ("search", *METHODS)}
    assert {plan.served for plan in plans.values()} == {40}
    assert plans["search"].makespan_s < plans["htdd"].makespan_s < plans["pdstsp"].makespan_s
    assert {flight.drone_type for flight in plans["pdstsp"].flights} == {"depot_drone"}
    assert max(flight.seq for flight in plans["pdstsp"].flights) == 2
    assert max(flight.seq for flight in plans["search"].flights) > 2


@pytest.mark.parametrize("seed", range(8))
def test_each_method_times_its_plan_as_the_engine_does(seed):
    options = {
        "truck.count": [1, 3],
        "truck.capacity_kg": [None, 9],
        "truck.drones": [None, None, 3, 0],
        "depot.drones": [None, 2],
        "depot_drone": [{}, {"parcels": 3, "payload_kg": 6, "recovery_s": 9}],
        "drone.parcels": [1, 3],
        "drone.recovery_s": [0, 40],
        "drone.payload_exponent": [0, 1.5],
        "drone.lands_to_deliver": [True, False],
        "tandem.loops": [True, False],
        "tandem.preloaded": [True, False],
        "tandem.nearest_meetings": [None, None, 3],
    }
    random = seeded(seed)
    changes = {key: values[random.integers(len(values))] for key, values in options.items()}
    changes |= {"mode": "tandem", "search.iterations": 1, "search.seed": seed}
    problem = random_problem(seed, (1, 2, 9, 9, 9)[seed % 5], changes)
    for method in METHODS:
        own = changed(problem, {"search.method": method})
        alone = TrucksAlone(own, lambda *_: None).for_objective
        *_, schedule = schedules(own, build_split_tables(own), alone.routes, lambda *_: None)
        plan = solved(own)
        assert plan.served == len(problem.deliveries) - len(schedule.unserved())
        assert plan.makespan_s == pytest.approx(schedule.score.makespan_s)


def test_the_local_search_never_worsens_and_gains_by_perturbing():
    area = area_of(changed(instances.wang_fleet(2, 30), {"truck.count": 2}))
    *_, built = depot_drone_share.balanced(
        area, lambda truck, route: htdd.segmented(area, truck, route, seeded()), seeded()
    )
    steps = [built, *LocalSearch(area).iterate(built, seeded())]
    makespans = [step.score.makespan_s for step in steps]
    assert all(later <= earlier + 1e-6 for earlier, later in itertools.pairwise(makespans))
    assert makespans[-1] < makespans[1] < makespans[0]
    served = [node for vehicle in range(len(steps[-1].work)) for node in steps[-1].served_by(vehicle)]
    assert sorted(served) == list(area.customers)


def test_a_segment_takes_all_that_its_ellipse_holds():
    road = [(100 * step, 0) for step in range(1, 7)]
    aside = [(100 * step + 50, 300) for step in range(1, 6)]
    area = area_of(town(road + aside))
    segment = shared_out(area, 0, Ellipse(1, 6, [2, 3, 4, 5, 7, 8, 9, 10, 11]), seeded())
    assert segment.path == (1, 2, 3, 4, 5, 6)
    assert segment.flown == (7, 8, 9, 10, 11)
    assert segment.time_s == pytest.approx((400 + 2 * math.hypot(50, 300)) / 2)


def test_the_first_routes_have_segments_of_more_than_six_customers():
    area = area_of(town(seeded().uniform(0, 1000, (24, 2)), {"drone.endurance_min": 20}))
    segments = htdd.segmented(area, 0, list(area.customers), seeded())
    assert max(len(segment.served) for segment in segments) > 6
    assert not Schedule(area, segments).unserved()


def test_clusters_leave_out_heavy_and_lone_customers():
    xy = [(100, 0), (200, 0), (300, 0), (400, 0), (2000, 0), (2100, 0), (5000, 0)]
    area = area_of(town(xy, {"drone.endurance_min": 1}, weight_kg=[1, 1, 1, 200, 1, 1, 1]))
    assert clusters(area, list(area.customers)) == [[1, 2, 3], [5, 6]]


def test_a_slow_depot_drone_hands_customers_back():
    problem = town([(100, 0), (0, 100), (1000, 0), (1000, 50)], {"depot.drones": 1}, drone_speed=0.5)
    area = area_of(problem, "pdstsp")
    schedule = Schedule(area, depot_drone_share.depot_sorties(area, list(area.customers)))
    depot_drone_share.hand_back(schedule)
    assert sorted(schedule.served_by(0)) == [3, 4]
    assert sorted(schedule.served_by(1)) == [1, 2]


def test_the_genetic_algorithm_finds_the_best_tour_of_a_grid():
    """Reversals alone do not. No tour is shorter than one step for each point."""
    cost = instances.euclidean(np.array(list(itertools.product(range(8), repeat=2)), float))
    nodes = list(range(1, 64))
    tour = evolved_tour(cost, nodes, seeded())
    assert sorted(tour[1:-1]) == nodes
    assert length(cost, tour) == pytest.approx(64)
    random = seeded()
    assert min(length(cost, two_opt(cost, [0, *random.permutation(nodes), 0])) for _ in range(30)) > 64.5


def test_kga_serves_villages_from_one_stop():
    centres = [(3000, 0), (3000, 3000), (0, 3000)]
    xy = [(x + east, y + north) for x, y in centres for east, north in ((0, 0), (200, 0), (-100, 170), (-100, -170))]
    plan = solved(town(xy, {"search.method": "kga", "drone.endurance_min": 3}, drone_speed=10))
    from_centres_s = 6000 + 6000 + 3 * (200 + 2 * math.hypot(300, 170) + 340) / 10
    assert plan.makespan_s <= from_centres_s < plan.trucks_alone["makespan"].makespan_s
    assert max(flight.seq for flight in plan.flights) == 4


@pytest.mark.parametrize("seed", range(3))
def test_kga_beats_the_best_tour_of_a_truck_alone(seed):
    problem = changed(instances.wang_fleet(seed, 50), {"search.iterations": 3000})
    assert solved(problem, {"search.method": "kga"}).makespan_s < solved(problem, {"mode": "truck"}).makespan_s


def test_kga_is_no_slower_than_several_trucks_alone():
    changes = {"search.method": "kga", "truck.count": 3, "search.iterations": 30_000}
    plan = solved(instances.wang_fleet(0, 45), changes)
    assert plan.flights and plan.makespan_s <= plan.trucks_alone["makespan"].makespan_s


@pytest.mark.parametrize("method", ["htdd", "kga"])
def test_a_customer_off_the_roads_is_flown_to(method):
    changes = {"search.method": method, "drone.endurance_min": 3}
    plan = solved(town([(1000, 0), (1000, 100), (0, 1000)], changes, serve_by=[None, "drone", None]))
    assert plan.served == 3


def test_savings_routes_that_cannot_be_merged_are_shared_out():
    """No two of the three villages fit on one truck."""
    xy = [(x, y + step) for x, y in ((100, 0), (-100, 0), (0, 100)) for step in range(4)]
    cost = instances.euclidean(np.array([(0, 0), *xy], float))
    routes = savings_routes(cost, list(range(1, 13)), np.r_[0, np.ones(12)], 2, 6)
    assert sorted(itertools.chain(*routes)) == list(range(1, 13)) and list(map(len, routes)) == [6, 6]


def test_reversals_leave_no_gain_on_one_way_costs():
    cost = seeded().uniform(1, 9, (12, 12))
    path = two_opt(cost, [*range(12), 0])
    for first, end in itertools.combinations(range(1, 13), 2):
        assert length(cost, path[:first] + path[first:end][::-1] + path[end:]) >= length(cost, path) - 1e-6


def test_the_tabu_search_shortens_the_longest_route_within_capacity():
    cost = instances.euclidean(seeded().uniform(0, 100, (31, 2)))
    weights = np.r_[0, np.ones(30)]
    start = [two_opt(cost, [0, *route, 0])[1:-1] for route in savings_routes(cost, list(range(1, 31)), weights, 3, 13)]
    routes = tabu_search(cost, start, weights, 13, seeded())
    assert sorted(itertools.chain(*routes)) == sorted(itertools.chain(*start))
    assert max(map(len, routes)) <= 13
    assert max(length(cost, [0, *own, 0]) for own in routes) < max(length(cost, [0, *own, 0]) for own in start)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("has_routes", [False, True])
def test_ctrl_c_keeps_the_best_plan_so_far(method, has_routes):
    def press(stage, done):
        if stage == method.upper() and (done > 0) == has_routes:
            raise KeyboardInterrupt

    problem = changed(instances.wang_fleet(3, 20), {"search.method": method, "search.iterations": 10})
    plan = planners.solve(problem, press)
    assert plan.interrupted
    assert plan.served == 20
    assert check(problem, plan) == []
    if method != "kga":
        assert bool(plan.flights) == has_routes
