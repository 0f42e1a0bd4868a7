"""On small days, more means never make a plan worse, and tiny days with drones and reloads equal a brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from geodelivery.model.problem import Delivery, Site
from geodelivery.model.totals import rank, totals
from geodelivery.settings.project_sections import Settings
from tests.support.cases import changed, solved
from tests.support.matrices import problem_on
from tests.support.mixed_problems import pick

HUB = 1


def day(random, items, settings):
    """A depot, a hub, a remote depot, and a place for each order. Orders for drones only are off the roads."""
    xy = random.uniform(0, 10_000, (3 + len(items), 2))
    fly_m = np.hypot(*(xy[:, None] - xy[None]).T)
    drive_m = 1.4 * fly_m
    off_road = [item.place for item in items if item.serve_by == "drone"]
    drive_m[off_road] = drive_m[:, off_road] = np.inf
    settings = Settings().changed(settings)
    sites = (Site("depot", "depot", 0), Site("hub", "hub", HUB), Site("remote", "remote_depot", 2))
    fly_s = fly_m / 18 + settings.drone.vertical_s
    return problem_on(settings, sites, tuple(items), drive_m / 10, drive_m, fly_s, fly_m)


def small_day(seed, mode, objective):
    random = np.random.default_rng(seed)
    items = []
    for at in range(7):
        opens_s = pick(random, [0, 0, 1800, 5400])
        window = {"earliest_s": opens_s, "latest_s": opens_s + pick(random, [2400, 3600, math.inf])}
        way = pick(random, [None] * 5 + ["drone"])
        items.append(Delivery(f"p{at}", 3 + at, pick(random, [1, 1, 2, 4]), serve_by=way, **window))
    choices = {
        "truck.drones": [0, 1],
        "depot.drones": [0, 1],
        "truck.service_s": [120, 400],
        "truck.capacity_kg": [None, 8],
        "truck.reloads": [False, True],
        "drone.endurance_min": [10, 18],
        "drone.handling_s": [30, 200],
        "drone.cost_per_vehicle": [2, 10, 30],
        "pilots.cost_per_day": [0, 0, 20],
        "hubs.takeoff": ["together", "when_ready"],
    }
    settings = {key: pick(random, values) for key, values in choices.items()}
    return day(random, items, settings | {"mode": mode, "objective": objective, "search.iterations": 1500})


def with_more(problem):
    """By name, the same day with more of one thing."""
    settings = problem.settings
    drones = {"truck.drones": settings.truck.drones + 2, "depot.drones": settings.depot.drones + 2}
    looser = (
        replace(item, earliest_s=item.earliest_s / 2, latest_s=item.latest_s + 1800) for item in problem.deliveries
    )
    return {
        "drones": changed(problem, drones),
        "trucks": changed(problem, {"truck.count": 2}),
        "battery": changed(problem, {"drone.endurance_min": 2 * settings.drone.endurance_min}),
        "time": replace(problem, deliveries=tuple(looser)),
    }


@pytest.mark.parametrize("objective", ["makespan", "cost"])
@pytest.mark.parametrize("mode", ["hubs", "tandem"])
@pytest.mark.parametrize("seed", range(6))
def test_more_never_serves_fewer_or_is_worse(seed, mode, objective):
    problem = changed(small_day(seed, mode, objective), {"search.compare": False})
    before = rank(problem, solved(problem))
    for name, richer in with_more(problem).items():
        after = rank(richer, solved(richer))
        assert (after.left_out, after.objective) <= (before.left_out, 1.01 * before.objective), name


def tiny_day(seed, mode, objective):
    """One truck that must reload, whose drones start only at the hub and, in tandem, at the depot."""
    random = np.random.default_rng(seed)
    ways = [pick(random, [None, "drone", "drone"]) for _ in range(4 if mode == "hubs" else 3)]
    items = [Delivery(f"p{at}", 3 + at, pick(random, [1, 2]), serve_by=way) for at, way in enumerate(ways)]
    settings = {
        "mode": mode,
        "objective": objective,
        "truck": {"capacity_kg": pick(random, [2, 4]), "reloads": True, "reload_s": 120, "service_s": 600},
        "truck.drones": pick(random, [1, 2, 3]) if mode == "hubs" else 1,
        "depot.drones": 0,
        "drone": {"endurance_min": 600, "handling_s": 60, "recovery_s": 20, "launch_at_deliveries": False},
        "drone.cost_per_vehicle": pick(random, [1, 8]),
        "tandem.preloaded": False,
        "search": {"iterations": 1500 if mode == "hubs" else 20_000, "compare": False},
    }
    problem = day(random, items, settings)
    return replace(problem, sites=problem.sites[:2])


def cost_of(problem, end_s, drive_m, drones, flight_s, flight_m):
    truck, drone = problem.settings.truck, problem.settings.drone
    driving = truck.cost_per_vehicle + truck.cost_per_km * drive_m / 1000 + truck.cost_per_hour * end_s / 3600
    flying = drone.cost_per_km * flight_m / 1000 + drone.cost_per_hour * flight_s / 3600
    return driving + flying + drones * drone.cost_per_vehicle


def hubs_days(problem):
    """The makespan and the cost of every sequence, way to serve each order, set of reloads and number of drones."""
    truck, drone, items = problem.settings.truck, problem.settings.drone, problem.deliveries
    for order, flown, reloads, drones in itertools.product(
        itertools.permutations(items),
        itertools.product([False, True], repeat=len(items)),
        itertools.product([0, 1], repeat=len(items) - 1),
        range(1, truck.drones + 1),
    ):
        tasks = list(zip(itertools.accumulate((0, *reloads)), flown, order))
        trips = [list(trip) for _, trip in itertools.groupby(tasks, lambda task: task[0])]
        if any(sum(item.weight_kg for *_, item in trip) > truck.capacity_kg for trip in trips):
            continue
        places, busy_s, used = [0], truck.reload_s * (len(trips) - 1), 0
        for trip in trips:
            for flies, run in itertools.groupby(trip, lambda task: task[1]):
                run = [item for *_, item in run]
                places += [HUB] if flies else [item.place for item in run]
                free_s = [0.0] * min(drones, len(run)) * flies
                for item in run * flies:
                    away_s = 2 * problem.fly_s[HUB, item.place] + drone.service_s + drone.recovery_s
                    free_s[np.argmin(free_s)] += away_s
                busy_s += len(run) * (drone.handling_s if flies else truck.service_s) + max(free_s, default=0)
                used = max(used, len(free_s))
            places.append(0)
        legs = places[:-1], places[1:]
        end_s = busy_s + problem.drive_s[legs].sum()
        addresses = [item.place for _, flies, item in tasks if flies]
        flights = (2 * matrix[HUB, addresses].sum() for matrix in (problem.fly_s, problem.fly_m))
        yield end_s, cost_of(problem, end_s, problem.drive_m[legs].sum(), used, *flights)


def tandem_days(problem):
    """The same for every sequence of hand-overs, launches, recoveries and reloads of a truck with one drone."""
    truck, drone = problem.settings.truck, problem.settings.drone

    def onward(left, place, now_s, room_kg, sortie, drive_m, flight_s, flight_m):
        def after_driving(to):
            return now_s + problem.drive_s[place, to], drive_m + problem.drive_m[place, to]

        if not left and not sortie:
            end_s, metres = after_driving(0)
            yield end_s, cost_of(problem, end_s, metres, flight_s > 0, flight_s, flight_m)
        if left and room_kg < truck.capacity_kg:
            at_s, metres = after_driving(0)
            yield from onward(left, 0, at_s + truck.reload_s, truck.capacity_kg, sortie, metres, flight_s, flight_m)
        for item in (item for item in left if item.weight_kg <= room_kg):
            rest, room = left - {item}, room_kg - item.weight_kg
            at_s, metres = after_driving(item.place)
            if at_s < math.inf:
                yield from onward(rest, item.place, at_s + truck.service_s, room, sortie, metres, flight_s, flight_m)
            # A truck does not come back to its depot just to launch.
            for pad in () if sortie else (HUB, 0) if place == 0 else (HUB,):
                at_s, metres = after_driving(pad)
                own = item.place, pad, at_s + drone.handling_s
                yield from onward(rest, pad, own[2], room, own, metres, flight_s, flight_m)
        for pad in (0, HUB) if sortie else ():
            address, origin, takeoff_s = sortie
            at_s, metres = after_driving(pad)
            legs = [origin, address], [address, pad]
            caught_s = max(at_s, takeoff_s + problem.fly_s[legs].sum() + drone.service_s)
            flown = flight_s + caught_s - takeoff_s - drone.service_s, flight_m + problem.fly_m[legs].sum()
            # Nor just to recover: it then ends its day there, or reloads.
            room = 0 if pad == 0 != place else room_kg
            yield from onward(left, pad, caught_s + drone.recovery_s, room, None, metres, *flown)

    return onward(frozenset(problem.deliveries), 0, 0.0, truck.capacity_kg, None, 0.0, 0.0, 0.0)


@pytest.mark.parametrize(("mode", "all_days"), [("hubs", hubs_days), ("tandem", tandem_days)])
@pytest.mark.parametrize("seed", range(8))
def test_a_tiny_day_with_drones_and_reloads_equals_a_brute_force(seed, mode, all_days):
    best_s, least_cost = map(min, zip(*all_days(tiny_day(seed, mode, "cost"))))
    for objective, name, best in (("makespan", "makespan_s", best_s), ("cost", "cost", least_cost)):
        problem = tiny_day(seed, mode, objective)
        figures = totals(problem, solved(problem))
        assert (figures["unserved"], figures[name]) == (0, pytest.approx(best)), objective
