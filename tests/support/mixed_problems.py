"""Random problems that mix all of a truck's rules, and the plain arithmetic of a brute force."""

import itertools
import math
from functools import cache

import numpy as np

from geodelivery.model.problem import Delivery, Site
from geodelivery.model.travel.drive_matrices import Roads
from geodelivery.model.vehicles import Vehicle
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.truck import Truck
from tests.support.matrices import problem_on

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
    return problem_on(
        settings,
        (Site("west", "depot", 0), Site("east", "depot", 1)),
        tuple(random_order(random, at, most_windows) for at in range(orders)),
        *(drive_m / 11, drive_m, no_flights, no_flights),
        own_trucks=tuple(random_truck(random, number) for number in range(trucks)),
        other_roads=(Roads(drive_m / 8, 1.2 * drive_m),),
    )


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


def end_with_breaks(own, steps, leave, most_breaks=4):
    """The first end over all ways to put some breaks between the steps."""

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

    return end_from(0, leave, most_breaks)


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


def standing(problem, left_out, objective):
    """What is left out, the most important first, and then the objective."""
    for_cost = problem.settings.objective == "cost"
    weighed = [item for item in left_out if not (for_cost and item.penalty)]
    ranks = itertools.product((2, 1, 0), (False, True))
    losses = [sum(own.penalty or 1 for own in weighed if (own.urgency, bool(own.penalty)) == rank) for rank in ranks]
    return *losses, objective
