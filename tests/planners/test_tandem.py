import itertools
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import geodelivery as gd
from geodelivery.check import check
from geodelivery.jit import random_numbers
from geodelivery.jit.compiled import kernel
from geodelivery.model.totals import rank
from geodelivery.planners.one_drone import polish_moves, split
from geodelivery.planners.one_drone.problem_arrays import build_split_tables
from tests.support import instances
from tests.support.cases import UNCOMPARED, changed, random_problem, solved
from tests.support.town import points, shared, town

SEARCH = {"search.method": "search", "search.iterations": 1500, "search.compare": False}


def brute_force(problem):
    """The least makespan over every sequence of drives and sorties, with the battery in plain seconds."""
    drone, tandem, service_s = problem.settings.drone, problem.settings.tandem, problem.settings.truck.service_s
    weight = {item.place: item.weight_kg for item in problem.deliveries}
    best = math.inf

    def go(here, left, now, battery, home):
        """`here` is among those `left` if the truck is there, and has yet to hand over."""
        nonlocal best
        if home and not left:
            best = min(best, now)
        others = left - {here}
        loads = [flown for size in range(drone.parcels + 1) for flown in itertools.permutations(others, size)]
        for flown in (flown for flown in loads if sum(weight[at] for at in flown) <= drone.payload_kg and now < best):
            rest = others - set(flown)
            first = (here,) * (here in left)
            paths = [
                path for size in range(len(rest) + 1 if flown else 2) for path in itertools.permutations(rest, size)
            ]
            paths = [()] if home else paths + [(*path, 0) for path in paths if flown or not path]
            ways = [(path, first + path) for path in paths] + [(path, first + path[:-1]) for path in paths if path]
            for path, served in ways + [((), ())] * len(first):
                if (not path and flown and not tandem.loops) or not (path or flown or served):
                    continue
                places = (here, *path)
                driving = sum(problem.drive_s[leg] for leg in itertools.pairwise(places))
                driving += service_s * len(set(served) - {0})
                if not flown:
                    done, charge = now + driving, min(drone.usable_s, battery + driving * (drone.recharge_rate or 1e9))
                else:
                    legs = enumerate(itertools.pairwise((here, *flown, places[-1])))
                    loads_kg = [sum(weight[at] for at in flown[n:]) for n in range(len(flown) + 1)]
                    flying = sum(
                        problem.fly_s[leg] * (1 + loads_kg[n] / drone.mass_kg) ** drone.payload_exponent
                        for n, leg in legs
                    )
                    away = max(driving, flying + len(flown) * drone.service_s) + drone.recovery_s
                    used = away - len(flown) * drone.service_s * drone.lands_to_deliver
                    if used > drone.usable_s:
                        continue
                    rate = drone.recharge_rate or 1e9
                    aboard = max(
                        len(flown) * drone.handling_s * (not (tandem.preloaded and now == 0)), (used - battery) / rate
                    )
                    done, charge = now + aboard + away, min(drone.usable_s, battery + aboard * rate) - used
                go(places[-1], left - {*flown, *served}, done, charge, home or path[-1:] == (0,))

    go(0, frozenset(weight), 0.0, drone.usable_s, False)
    return best


@pytest.mark.parametrize("seed", range(32))
def test_the_exact_solver_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    count = 5 if seed < 3 else int(random.integers(2, 5))
    changes = UNCOMPARED | {
        "drone.recharge_rate": [0.3, None, 1.5][seed % 3],
        "drone.parcels": 1 + (seed % 4 == 3),
        "drone.payload_exponent": 5 / 3,
    }
    changes |= {
        name: bool(random.random() < 0.5) for name in ("tandem.loops", "tandem.preloaded", "drone.lands_to_deliver")
    }
    problem = instances.generated(
        seed, count, changes | {"drone.reserve": 0.1}, side_m=9000, light=3 if count == 5 else None
    )
    plan = solved(problem)
    assert (plan.status, plan.makespan_s) == ("optimal", pytest.approx(brute_force(problem), abs=1e-2))


@pytest.mark.parametrize("seed", range(12))
def test_the_search_matches_the_exact_solver(seed):
    problem = instances.generated(
        seed, 8, {"drone.recharge_rate": [None, 0.5][seed % 2], "tandem.loops": seed % 3 == 0}, side_m=10_000
    )
    steps, gap = (1500, 1e-6) if seed % 2 == 0 else (5000, 0.02)  # Recharging makes the search harder.
    found, best = (solved(problem, own) for own in (SEARCH | {"search.iterations": steps}, {"search.compare": False}))
    assert found.makespan_s == pytest.approx(best.makespan_s, rel=gap)


def fleet_problem(seed):
    random = np.random.default_rng(seed)
    options = {
        "truck.count": [1, 1, 3],
        "truck.capacity_kg": [None, None, 9],
        "truck.shift_min": [None, None, 120],
        "truck.drones": [None, None, 3, 0],
        "depot.drones": [None, 2],
        "depot_drone": [{}, {"parcels": 3, "payload_kg": 6, "recovery_s": 9}],
        "drone.parcels": [1, 3],
        "drone.recovery_s": [0, 40],
        "drone.recharge_rate": [None, None, 0.5],
        "tandem.loops": [True, False],
        "tandem.preloaded": [True, False],
        "tandem.nearest_meetings": [None, None, 3],
    }
    changes = {key: values[random.integers(len(values))] for key, values in options.items()}
    return random_problem(
        seed, int(random.choice([1, 6, 25, 40])), changes | {"mode": "tandem", "search.iterations": 100}
    )


@pytest.mark.parametrize("seed", range(60))
def test_fleets_pass_the_checker_and_never_lose_to_the_trucks_alone(seed):
    problem = fleet_problem(seed)
    plan = solved(problem)
    assert rank(problem, plan)[:2] <= rank(problem, plan.trucks_alone["makespan"])[:2]


@kernel
def tried(tables, state, random, item):
    change = polish_moves.propose(tables, state, random, item)
    return state.totals[0].time if change.first < 0 else split.trial_time(tables, state, change.first, change.intact)


@pytest.mark.parametrize("seed", range(10))
def test_a_partial_split_equals_a_whole_one(seed):
    one = {"truck.count": 1, "depot.drones": 0, "drone.recharge_rate": None, "tandem.preloaded": False}
    tables = build_split_tables(changed(fleet_problem(seed), one))
    order = np.flatnonzero(tables.items["by_truck"][: tables.rules[0]["parcels"]]).tolist()
    random = random_numbers.stream(seed, 0)
    for turn in range(300 if order else 0):
        state = split.state_of(tables, order)
        time = tried(tables, state, random, turn % len(tables.near))
        trial = state.order[1 : state.totals["size"][0] - 1].tolist()
        assert time == pytest.approx(split.state_of(tables, trial).totals["time"][0])
        order = trial if time < math.inf else order


def test_at_least_so_many_flights():
    problem = instances.generated(0, 8, {"drone.handling_s": 3000, "search.iterations": 300}, side_m=5000, light=6)
    assert not solved(problem).flights
    assert len(solved(problem, {"tandem.min_flights": 3}).flights) == 6
    with pytest.raises(gd.InputError, match="min_flights = 7"):
        solved(problem, {"tandem.min_flights": 7})


def edit_flight(plan, chosen, **changes):
    at = next(at for at, flight in enumerate(plan.flights) if chosen(flight))
    return replace(plan, flights=[*plan.flights[:at], replace(plan.flights[at], **changes), *plan.flights[at + 1 :]])


def test_the_checker_verifies_meetings_hovering_and_battery():
    problem = instances.generated(3, 9, {"drone.recharge_rate": 0.5}, side_m=8000)
    plan = solved(problem)

    def faults(plan, changes=None):
        return "\n".join(map(str, check(changed(problem, changes or {}), plan)))

    hovering = next(flight for flight in plan.flights if flight.hover_s > 1)
    assert "is recovered before it is back" in faults(edit_flight(plan, hovering.__eq__, end_s=hovering.end_s + 1e4))
    assert "states a battery" in faults(edit_flight(plan, hovering.__eq__, battery_left=hovering.battery_left + 0.01))
    assert "but needs" in faults(edit_flight(plan, hovering.__eq__, hover_s=0))
    assert "can have charged to" in faults(plan, {"drone.recharge_rate": 0.01})
    assert "is prepared in 20.0 s, and handling_s is 60" in faults(plan, {"drone.handling_s": 60})
    truck = plan.stops[0].vehicle
    day = [replace(own, start_s=own.start_s - 40) if own.kind == "prepare" else own for own in plan.activities[truck]]
    sooner = faults(replace(plan, activities=plan.activities | {truck: day}), {"drone.handling_s": 60})
    assert "before its parcels are prepared" in sooner and "at once" in sooner
    assert "fleet lacks" in faults(edit_flight(plan, bool, drone_type="kite"))
    assert "has no truck" in faults(edit_flight(plan, lambda flight: flight.seq == 1 and flight.from_no, carrier=None))
    looping = instances.generated(0, 3, {"drone.handling_s": 0})
    looping = replace(
        looping, deliveries=tuple(replace(item, serve_by="drone", weight_kg=1) for item in looping.deliveries)
    )
    assert "loops is off" in str(check(changed(looping, {"tandem.loops": False}), solved(looping)))


def test_on_the_map_with_a_second_type_of_drone(tmp_path):
    fleet = {
        "truck": {"count": 2},
        "depot": {"drones": 1},
        "depot_drone": {"speed_ms": 25, "payload_kg": 10, "parcels": 2},
    }
    town(mode="tandem", weather={"wind_speed_ms": 4}, **fleet).plan().to_file(tmp_path / "p.gpkg")
    plan = gd.read_plan(tmp_path / "p.gpkg")
    assert gd.check_plan(plan) == [] and set(plan.flights.drone_type) == {"drone", "depot_drone"}
    assert plan.stops.battery_in[plan.stops.recovered > 0].between(0.1, 0.99).all() and plan.stops.recovered.sum()


@pytest.mark.parametrize("method", ["auto", "search"])
def test_a_site_serves_as_a_stop_for_a_parcel_off_the_roads(method):
    plan = town(
        mode="tandem", deliveries=points([(10_500, 6000)], id=["far"]), search={"method": method, "iterations": 100}
    ).plan()
    assert plan.deliveries.served_by.tolist() == ["drone"] and "H" in plan.stops.place.tolist()


def test_published_optima():
    for row in pd.read_csv(shared("benchmarks/fstsp/optima.csv")).itertuples():
        assert solved(instances.fstsp(row.instance), UNCOMPARED).makespan_s / 60 == pytest.approx(row.value, abs=1e-3)
    for row in pd.read_csv(shared("benchmarks/tspd/optima.csv")).query("not truck_revisits")[:30].itertuples():
        assert solved(instances.tspd(row.instance), UNCOMPARED).makespan_s == pytest.approx(row.value, abs=1e-4)
