import itertools
import math
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import geodelivery as gd
from geodelivery import planners
from geodelivery.check import check
from geodelivery.jit import random_numbers
from geodelivery.planners.mothership.aggregated_bound import add_cuts, timeless_program, urgency
from geodelivery.planners.mothership.annealing_chain import RESEATING, Polish
from geodelivery.planners.mothership.branch_and_cut import Tree
from geodelivery.planners.mothership.full_integer_program import exact_program
from geodelivery.planners.mothership.greedy import construct
from geodelivery.planners.mothership.schedule_grid import schedule_from
from geodelivery.planners.mothership.slot_model import build_day
from tests.support.cases import ROOT, UNCOMPARED, changed, solved
from tests.support.instances import district
from tests.support.oracles.literal_program import literal_program
from tests.support.town import cli, town, town_files


def tiny(seed, goal):
    """Short slots and small batteries, so that both bind."""
    changes = {
        "truck.drones": 1 + seed % 2,
        "drone.endurance_min": 5.5,
        "mothership": {"slots": 4 - seed % 2, "slot_min": 11, "goal": goal},
    }
    return district(seed, 3 + seed % 2, changes, stops=3, side_m=2500)


def brute_force(day):
    """Unserved and the weighted sum of the best among all routes and all ways to fly."""
    best, parcels = (math.inf, math.inf), np.flatnonzero(day.reachable)
    for route in (
        route for size in range(day.slots + 1) for route in itertools.product(range(len(day.places)), repeat=size)
    ):
        legs = list(itertools.pairwise((0, *route)))
        links = [leg for leg in legs if leg[0] != leg[1]]
        if len(set(links)) < len(links) or any(b == 0 or day.drive_s[a, b] > day.slot_s for a, b in links):
            continue
        vehicle = sum(day.drive_wh[leg] for leg in itertools.pairwise((0, *route, 0)))
        turns = [None, *itertools.product(range(len(route)), range(day.drones))]
        for choice in itertools.product(turns, repeat=len(parcels)):
            flown = {turn: parcel for turn, parcel in zip(choice, parcels) if turn}
            if len(flown) < sum(map(bool, choice)) or any(
                day.drive_s[legs[t]] + day.mission_s[j, route[t]] > day.slot_s for (t, _), j in flown.items()
            ):
                continue
            spent, lacking = {turn: day.mission_wh[j, route[turn[0]]] for turn, j in flown.items()}, {}
            for t, d in sorted(spent):
                lacking[t, d] = lacking.get((t - 1, d), 0) + spent[t, d]
            if max(lacking.values(), default=0) <= day.usable_wh:
                terms = [
                    vehicle,
                    sum(spent.values()),
                    sum(lacking.values()),
                    max((t + 1 for t, _ in flown), default=0),
                    len(parcels) - len(flown),
                ]
                best = min(best, (max(0, day.wanted - len(flown)), float(np.dot(terms, list(day.prices.values())))))
    return best


@pytest.mark.parametrize("goal", ["energy", "time", "served"])
@pytest.mark.parametrize("seed", range(8))
def test_each_variant_equals_brute_force_and_the_papers_formulation(seed, goal):
    problem = tiny(seed, goal)
    day, plan = build_day(problem), solved(problem, UNCOMPARED)
    missed, value = brute_force(day)
    assert (plan.status, plan.figures["weighted_sum"]) == (
        "optimal",
        pytest.approx(10 * missed + value, abs=1e-4 if missed else 1e-6),
    )
    literal = literal_program(day, serve_all=goal != "served").solve({"mip_rel_gap": 0.0}, None, lambda: None)
    assert literal.values is None if missed else literal.value == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_solved_scaling_divides_each_term_by_the_most_that_any_schedule_has(seed):
    problem = changed(tiny(seed, ("energy", "time", "served")[seed % 3]), {"mothership.scaling": "solved"})
    day, plan = build_day(problem), solved(problem)

    def extreme(term, sign):
        return sign * brute_force(replace(day, prices=dict.fromkeys(day.prices, 0) | {term: sign}))[1]

    full_wh = day.slots * day.drones * day.full_wh
    maxima = {
        "vehicle": extreme("vehicle", -1),
        "drone": extreme("drone", -1),
        "stored": full_wh - extreme("stored", 1),
    }
    assert {term: plan.figures[f"max_{term}_wh"] for term in maxima} == pytest.approx(maxima)
    scales = maxima | {"time": day.slots, "served": day.reachable.sum()}
    counted = [term for term, price in day.prices.items() if price]
    scaled = replace(day, prices={term: (term in counted) / len(counted) / (scales[term] or 1) for term in day.prices})
    missed, value = brute_force(scaled)
    assert plan.status == "optimal"
    assert plan.figures["weighted_sum"] == pytest.approx(scaled.per_missed * missed + value, abs=1e-4)


def test_a_plan_on_maxima_that_are_not_proven_is_not_optimal_and_says_so():
    changes = {"truck.drones": 4, "mothership.scaling": "solved", "search.iterations": 10}
    plan = solved(district(0, 20, changes, stops=9))
    assert plan.status == "feasible" and "not all proven" in plan.notes[0]
    assert 0 < plan.figures["vehicle_wh"] < plan.figures["max_vehicle_wh"]


def exhausted_tree(day):
    program = timeless_program(day)
    tree = Tree(program, urgency, partial(add_cuts, program, day))
    while not tree.is_exhausted:
        tree.step(1e3, math.inf, lambda: None)
    return program, tree


@pytest.mark.parametrize("seed", range(4))
def test_branching_finds_the_bound_that_highs_does_and_no_schedule_is_below_it(seed):
    changes = {"truck.drones": 2, "mothership": {"slots": 5, "goal": ("energy", "time")[seed % 2]}}
    day = build_day(district(seed, 7, changes, stops=4, side_m=2500))
    program, tree = exhausted_tree(day)
    exactly = {"mip_rel_gap": 0.0}, None, lambda: None
    assert tree.bound == pytest.approx(program.solve(*exactly).value, abs=1e-7)
    assert tree.bound <= exact_program(day).solve(*exactly).value + 1e-7


def test_the_bound_has_no_late_slot_of_a_stay_without_the_earlier_ones():
    program = timeless_program(build_day(district(0, 6, {"truck.drones": 2}, stops=3)))
    program.row([(("slots", 0, 3), 1)], least=1)
    program.row([(("slots", 0, 2), 1)], most=0)
    assert program.solve({}, None, lambda: None).values is None


@pytest.mark.parametrize("seed", range(3))
def test_reseating_ends_with_the_best_parcels_for_its_seats(seed):
    day = build_day(district(seed, 25, {"truck.drones": 3, "mothership.slots": 8}, stops=8))
    chain = Polish(day, construct(day, seed), day.slots, RESEATING, random_numbers.stream(seed, 0))
    chain.advance(300, 0.0, 0.5)
    schedule = schedule_from(day, chain.walk.kept)
    turns = {(slot, drone) for slot, drone, _ in schedule.missions}
    costs = []
    for slot, drone, _ in schedule.missions:
        left = next(later for later in itertools.count() if (slot + later, drone) not in turns)
        came, stop = [0, *schedule.route][slot : slot + 2]
        fits = day.drive_s[came, stop] + day.mission_s[:, stop] <= day.slot_s
        costs.append(np.where(fits, day.mission_wh[:, stop] * (day.prices["drone"] + day.prices["stored"] * left), 1e9))
    costs = np.array(costs)
    own = sum(row[mission.parcel] for row, mission in zip(costs, schedule.missions))
    assert own == pytest.approx(costs[linear_sum_assignment(costs)].sum())


def test_annealing_also_tries_to_finish_a_slot_sooner_than_its_best(monkeypatch):
    lengths = []

    def noting(day, schedule, slots, *rest):
        lengths.append((slots, schedule.last_slot))
        return Polish(day, schedule, slots, *rest)

    monkeypatch.setattr("geodelivery.planners.mothership.anneal_and_bound_loop.Polish", noting)
    monkeypatch.setattr("geodelivery.planners.budget_and_chains._REPEATABLE_CHAINS", 2)
    solved(district(20, 20, {"truck.drones": 2, "mothership.goal": "time", "search.iterations": 30}))
    assert any(slots == last - 1 for slots, last in lengths)


def test_ctrl_c_while_the_maxima_are_sought_keeps_a_plan():
    def progress(*_):
        if next(ticks) == 1:
            raise KeyboardInterrupt

    ticks = itertools.count()
    problem = district(0, 20, {"truck.drones": 4, "mothership.scaling": "solved", "search.time_limit_s": 600})
    plan = planners.solve(problem, progress)
    assert plan.interrupted and plan.served == 20 and check(problem, plan) == []


def test_what_does_not_fit_is_counted_and_the_advice_holds():
    problem = district(
        1, 12, {"truck.drones": 1, "mothership.slots": 6, "search.time_limit_s": 1}, stops=4, side_m=2000
    )
    plan = solved(problem)
    drones, slots = map(int, re.search(r"(\d+) drones or (\d+) slots would serve them all", plan.notes[0]).groups())
    reachable = build_day(problem).reachable.sum()
    assert 0 < plan.served < reachable and any(
        "No room was found" in (outcome.reason or "") for outcome in plan.outcomes
    )
    assert (
        solved(problem, {"truck.drones": drones}).served
        == solved(problem, {"mothership.slots": slots}).served
        == reachable
    )


def test_a_tight_time_limit_still_gives_a_plan_and_a_gap():
    plan = solved(district(0, 60, {"truck.drones": 8, "search.time_limit_s": 0.01}))
    assert plan.served >= 55 and plan.status == "feasible" and 0 < plan.figures["gap"] <= 1


def test_the_checker_verifies_slots_and_batteries():
    problem = district(2, 8, {"truck.drones": 1, "mothership.goal": "time", "search.time_limit_s": 1}, stops=5)
    plan = solved(problem)

    def faults(plan, changes=None):
        return "\n".join(map(str, check(changed(problem, changes or {}), plan)))

    assert "within one of the slots" in faults(plan, {"mothership.slots": 2})
    assert "does not fit in a slot" in faults(plan, {"mothership.slot_min": 1})
    assert "times in slot" in faults(plan, {"mothership.slot_min": 600}) and "stops in slot" in faults(
        plan, {"mothership.slot_min": 600}
    )
    assert "is used 2 times" in faults(replace(plan, drives=plan.drives * 2))
    assert "comes home before" in faults(replace(plan, drives=[replace(plan.drives[0], to_no=0), *plan.drives[1:]]))
    assert "can have charged to" in faults(
        replace(plan, flights=[replace(flight, battery_start=1.0) for flight in plan.flights])
    )


@pytest.mark.parametrize("goal", ["energy", "time", "served"])
def test_no_point_of_a_front_is_dominated(goal):
    project = town(truck={"drones": 2}, drone={"endurance_min": 25}, mothership={"goal": goal, "slots": 3})
    front = project.front()
    values = (
        front.runs[["vehicle_wh", "drone_wh", "stored_wh", "served", "last_slot"]] * [1, 1, -1, -1, goal == "time"]
    ).to_numpy()
    assert len(values) > 1
    assert not any((first <= second + 1e-6).all() for first, second in itertools.permutations(values, 2))
    assert all(gd.check_plan(plan) == [] for plan in front.plans.values())
    assert front.chart().axes


def test_the_slot_table_and_its_chart(tmp_path):
    assert cli("plan", town_files(tmp_path), "--mode", "mothership", "-o", tmp_path / "p.gpkg").returncode == 0
    slots = gd.read_plan(tmp_path / "p.gpkg").slots
    assert len(slots) == 4 * 16 and set(slots.state) == {"flying", "charging", "resting"}
    assert ((slots.battery_wh < 600) == (slots.state == "flying")).all() and (tmp_path / "p.png").exists()


def test_the_canal_example():
    plan = gd.load(ROOT / "data/canal/project.toml").changed({"search.time_limit_s": 2}).plan()
    assert plan.to_dict()["unserved"] == 0 and len(plan.drives) > 2
