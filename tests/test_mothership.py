import itertools
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from cases import ROOT, changed, solved
from helpers import cli, town, town_files
from instances import district
from literal import literal_program

import geodelivery as gd
from geodelivery.check import check
from geodelivery.planners.mothership.day import build_day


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
    day, plan = build_day(problem), solved(problem)
    missed, value = brute_force(day)
    assert (plan.status, plan.figures["weighted_sum"]) == (
        "optimal",
        pytest.approx(10 * missed + value, abs=1e-4 if missed else 1e-6),
    )
    literal = literal_program(day, serve_all=goal != "served").solve({"mip_rel_gap": 0.0}, None, lambda: None)
    assert literal.values is None if missed else literal.value == pytest.approx(value, abs=1e-6)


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
