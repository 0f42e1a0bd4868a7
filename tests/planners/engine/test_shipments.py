"""Shipments and ride limits in the engine: alone, against a brute force, and mixed with every other rule."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from geodelivery.model.problem import ALWAYS, Pickup
from geodelivery.model.vehicles import Vehicle
from geodelivery.settings.truck import Truck
from tests.support.cases import changed, solved
from tests.support.flying_problems import flying_problem
from tests.support.mixed_problems import mixed_problem, pick
from tests.support.written_days import order, shipment, street, van

QUICK = {"search.iterations": 100}


def times_of(plan, kind):
    return {own.order_id: (own.start_s, own.end_s) for stop in plan.stops for own in stop.of(kind)}


def test_a_shipment_is_picked_up_first_and_takes_room_only_on_its_way():
    orders = [shipment("s", 3, 1, weight_kg=5), order("a", 2, weight_kg=5)]
    plan = solved(street(orders, van(capacity_kg=5)), QUICK)
    assert [stop.place_no for stop in plan.stops] == [0, 2, 3, 1, 0]
    assert (plan.outcomes[0].picked_up_s, plan.outcomes[0].delivered_s) == (420, 680)


def test_a_pickup_is_put_off_to_keep_its_ride():
    item = shipment("s", 1, 2, earliest_s=1000, max_ride_min=5)
    plan = solved(street([item], van(), windows="arrival"), QUICK)
    assert (times_of(plan, "pick_up"), times_of(plan, "hand_over")) == ({"s": (640, 700)}, {"s": (1000, 1060)})


def test_a_pickup_is_put_off_into_its_next_window():
    item = shipment("s", 1, 2, windows_there=((0, 500), (800, 2000)), earliest_s=1000, max_ride_min=5)
    assert times_of(solved(street([item], van(), windows="arrival"), QUICK), "pick_up") == {"s": (800, 860)}


def test_a_ride_from_the_depot_puts_off_the_departure_or_takes_a_reload():
    orders = [order("a", 1, latest_s=300), order("b", 2, earliest_s=3000, max_ride_min=10)]
    assert solved(street(orders[1:], van(), windows="arrival"), QUICK).stops[0].depart_s == 2400
    plan = solved(street(orders, van(reloads=True, reload_s=100), windows="arrival"), QUICK)
    assert plan.served == 2 and times_of(plan, "reload") == {None: (2300, 2400)}
    assert solved(street(orders, van(), windows="arrival"), QUICK).served == 1


@pytest.mark.parametrize(
    ("orders", "reason"),
    [
        ([shipment("s", 1, 4, max_ride_min=4)], "its ride takes at least 5 min, and max_ride_min is 4"),
        ([order("s", 3, max_ride_min=4)], "its ride takes at least 5 min, and max_ride_min is 4"),
        (
            [shipment("s", 3, 1, windows_there=((0, 200),))],
            "its pickup closes at 200 s, and that cannot begin before 300",
        ),
        ([shipment("s", 1, 2, windows_there=((0, 200),), ordered_s=900)], "cannot begin before 900 s"),
        ([shipment("s", 3, 1, latest_s=400)], "closes at 400 s, and from its pickup it arrives at 560 s"),
        ([shipment("s", 1, 2, weight_kg=11)], "11 kg is over the capacity"),
        ([shipment("s", 1, 2, windows_there=((0, 200),), earliest_s=900, max_ride_min=5)], "its max_ride_min of 5"),
        (
            [
                shipment(name, 1, 3, windows_there=((100, 170),), weight_kg=6, priority=-at)
                for at, name in enumerate("as")
            ],
            "van has no room for its 6 kg all the way from its pickup",
        ),
    ],
)
def test_the_reason_names_what_keeps_a_shipment_out(orders, reason):
    assert reason in solved(street(orders, van(capacity_kg=10), windows="arrival"), QUICK).outcomes[-1].reason


def with_shipments(problem, seed, share=0.6):
    """Some orders become shipments from any place, and some of both kinds get a longest ride."""
    random, items = np.random.default_rng([seed, 2]), []
    for item in problem.deliveries:
        item = replace(item, max_ride_min=pick(random, [None, None, 15, 30, 60]))
        if random.random() < share:
            cuts = np.sort(random.uniform(0, 9000, 2 * random.integers(3))).tolist()
            windows = tuple(zip(cuts[::2], cuts[1::2])) or ALWAYS
            place = int(random.integers(len(problem.drive_s)))
            pickup = Pickup(f"{item.id} (from)", place, windows, pick(random, [None, 0, 200]))
            item = replace(item, shipped_from=pickup, pickup_kg=0, warehouse=None)
        items.append(item)
    return replace(problem, deliveries=tuple(items))


def in_traffic(problem):
    trucks = (
        replace(truck, type=Truck(**truck.type.model_dump() | {"traffic": {"08:30": 0.5, "09:15": 1.2}}))
        for truck in problem.trucks
    )
    return replace(changed(problem, {"start": "2026-06-01T08:00"}), own_trucks=tuple(trucks))


def assert_sound(plan):
    """`solved` has had the checker pass it."""
    assert all(outcome.served_by or "None" not in outcome.reason for outcome in plan.outcomes)


@pytest.mark.parametrize("seed", range(60))
def test_shipments_mix_with_every_rule_of_the_trucks(seed):
    problem = with_shipments(mixed_problem(seed, 1 + seed % 30, 1 + seed % 4), seed, [0.3, 0.6, 1][seed % 3])
    assert_sound(solved(in_traffic(problem) if seed % 5 == 0 else problem, {"search.iterations": 60}))


@pytest.mark.parametrize("mode", ["hubs", "tandem"])
@pytest.mark.parametrize("seed", range(20))
def test_shipments_ride_on_trucks_whose_drones_fly_other_orders(seed, mode):
    problem = with_shipments(flying_problem(seed, mode, 4 + seed % 16, 1 + seed % 3), seed, 0.3)
    assert_sound(solved(problem, {"search.iterations": 60}))


def first_end_s(problem, truck, stops):
    """When a truck is home from some (order, is a pickup), by a linear program in the times at which each begins."""
    places = [0, *(item.shipped_from.place if is_pickup else item.place for item, is_pickup in stops), 0]
    services_s = [0, *((item.shipped_from if is_pickup else item).service(60) for item, is_pickup in stops)]
    windows = [
        item.shipped_from.windows[0] if is_pickup else (item.earliest_s, item.latest_s) for item, is_pickup in stops
    ]
    load_kg = sum(item.weight_kg for item, _ in stops if not item.shipped_from)
    changes_kg = [item.weight_kg if is_pickup else -item.weight_kg for item, is_pickup in stops]
    if max(itertools.accumulate(changes_kg, initial=load_kg)) > truck.type.capacity_kg:
        return math.inf
    unit = np.eye(len(places))
    rows = [unit[at] - unit[at + 1] for at in range(len(places) - 1)]
    limits = [-services_s[at] - problem.drive_s[leg] for at, leg in enumerate(itertools.pairwise(places))]
    for at, (item, is_pickup) in enumerate(stops, 1):
        if item.max_ride_min and not is_pickup:
            first = stops.index((item, True)) + 1 if item.shipped_from else 0
            rows.append(unit[at] - unit[first])
            limits.append(60 * item.max_ride_min + services_s[first])
    best = linprog(unit[-1], rows, limits, bounds=[(0, None), *windows, (0, None)])
    return best.fun if best.success else math.inf


def tiny_problem(seed):
    random = np.random.default_rng(seed)

    def window():
        opens_s = random.uniform(0, 4000)
        return pick(random, [ALWAYS[0], ALWAYS[0], (opens_s, opens_s + 4000)])

    items = []
    for at in range(3):
        opens_s, closes_s = window()
        pickup = Pickup(f"from {at}", 5 + at, (window(),)) if at or seed % 2 else None
        rules = {"earliest_s": opens_s, "latest_s": closes_s, "max_ride_min": pick(random, [None, 20, 30, 45])}
        items.append(order(f"p{at}", 2 + at, weight_kg=pick(random, [2, 4, 6]), shipped_from=pickup, **rules))
    problem = changed(mixed_problem(seed, 6, 1), {"objective": "makespan", "windows": "arrival"})
    return replace(problem, deliveries=tuple(items), own_trucks=(Vehicle("van", Truck(capacity_kg=10), 0, 0),))


@pytest.mark.parametrize("seed", range(24))
def test_a_tiny_day_equals_a_brute_force(seed):
    problem = tiny_problem(seed)
    stops = [(item, False) for item in problem.deliveries]
    stops += [(item, True) for item in problem.deliveries if item.shipped_from]
    least_s = min(
        first_end_s(problem, problem.trucks[0], route)
        for route in itertools.permutations(stops)
        if all(route.index((item, True)) < route.index((item, False)) for item, is_pickup in stops if is_pickup)
    )
    plan = solved(problem, {"search.iterations": 500})
    assert (plan.makespan_s if plan.served == 3 else math.inf) == pytest.approx(least_s)
