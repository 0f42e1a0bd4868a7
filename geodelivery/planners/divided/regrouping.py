"""Other parts from the same routes, with the borders in other places."""

import math

import numpy as np

from geodelivery.model.plan import grouped
from geodelivery.model.problem import Problem
from geodelivery.planners.divided.bisection import bisect
from geodelivery.planners.divided.means import Refusals, kind_of, may_carry
from geodelivery.planners.divided.parts import Part, Tour, orders_in
from geodelivery.planners.divided.sharing import count_of_parts, hand_out_orders, hand_out_stations

_DIRECTIONS = 2
_TRIES = 8
"""For a makespan, the grouping is taken that best mixes long routes with short ones."""
_SPARE_PER_ORDER = 0.01
"""Beside an unserved order that a spare truck could take, a served one draws it to a part this much."""
_FULL_SHARE = 0.95


def regrouped(
    problem: Problem, xy: np.ndarray, parts: list[Part], refusals: Refusals, random: np.random.Generator
) -> list[Part]:
    tours = [tour for part in parts for tour in part.tours]
    working = [tour for tour in tours if tour.tasks]
    unserved = [order for part in parts for order in (*part.unserved, *part.waiting)]
    if not working:
        return parts
    addresses = [xy[[problem.deliveries[order].place for order in orders_in(tour.tasks)]] for tour in working]
    counts = np.array([len(own) for own in addresses])
    count = count_of_parts(int(counts.sum()) + len(unserved), len(working))
    centres = np.array([own.mean(axis=0) for own in addresses])
    tries = 1 if problem.settings.objective == "cost" else _TRIES
    finishes_s = np.array([tour.finish_s for tour in working])
    groups = min(
        (bisect(centres, counts, np.ones(count), random, _DIRECTIONS) for _ in range(tries)),
        key=lambda groups: sum(len(group) * finishes_s[group].mean() ** 2 for group in groups),
    )
    others = [Part([working[at] for at in sorted(group)]) for group in groups]
    areas = [np.vstack([addresses[at] for at in group]) for group in groups]
    stations = {place: routes for part in parts for place, routes in part.stations.items()}
    hand_out_stations(problem, xy, others, areas, stations)
    spare = [tour for tour in tours if not tour.tasks]
    _hand_out_spare(problem, xy, others, areas, spare, unserved, refusals, random)
    hand_out_orders(problem, xy, others, areas, unserved, refusals)
    return others


def _hand_out_spare(
    problem: Problem,
    xy: np.ndarray,
    parts: list[Part],
    areas: list[np.ndarray],
    spare: list[Tour],
    unserved: list[int],
    refusals: Refusals,
    random: np.random.Generator,
) -> None:
    """By lot. A part is the likelier, the more a truck could do there and the nearer that is to its depot."""
    centres = np.array([area.mean(axis=0) for area in areas])
    places = xy[[problem.deliveries[order].place for order in unserved]].reshape(-1, 2)
    nearest = np.linalg.norm(places[:, None] - centres, axis=2).argmin(axis=1)
    sizes = np.array([len(area) for area in areas])
    has_several_depots = len({truck.depot for truck in problem.trucks}) > 1
    for kind, tours in grouped(spare, lambda tour: kind_of(problem.trucks[tour.truck])).items():
        could = [
            may_carry(problem, kind, problem.deliveries[order]) and not (order in refusals and kind in refusals[order])
            for order in unserved
        ]
        draw = np.bincount(nearest, could, len(parts)) + _SPARE_PER_ORDER * sizes
        if has_several_depots:
            apart_m = np.linalg.norm(centres - xy[kind.depot], axis=1)
            draw /= (apart_m + apart_m.mean() / 4 + 1) ** 2
        for tour, at in zip(tours, random.choice(len(parts), len(tours), p=draw / draw.sum())):
            parts[at].tours.append(Tour(tour.truck, []))


def even_out(problem: Problem, parts: list[Part]) -> None:
    """Move trucks from parts that finish early to those that finish late, which swapping orders would take long to do.

    It goes by the hours of the routes, so it needs alike trucks, and orders that may come at any time.
    """
    is_bound = any(item.has_window or item.ordered_s for item in problem.deliveries)
    is_bound |= problem.settings.objective == "cost" or not any(tour.finish_s for part in parts for tour in part.tours)
    if is_bound or len(set(map(kind_of, problem.trucks))) > 1:
        return
    truck = problem.trucks[0].type
    room_kg = _FULL_SHARE * (math.inf if truck.reloads else truck.capacity_kg or math.inf)
    load_kg = np.array([sum(problem.deliveries[order].weight_kg for order in part.served) for part in parts])
    work_s = np.array([sum(tour.finish_s for tour in part.tours) for part in parts])
    trucks = np.array([len(part.tours) for part in parts])
    # Neighbours follow each other in the list, so rounding the running sum leaves every district its due.
    due = np.diff(np.r_[0, (work_s.cumsum() / work_s.sum() * trucks.sum()).round()]).astype(int)
    least = np.minimum(trucks, np.maximum(1, np.ceil(load_kg / room_kg))).astype(int)
    freed = []
    for part, keeps in zip(parts, np.maximum(due, least)):
        part.tours.sort(key=lambda tour: -tour.finish_s)
        while len(part.tours) > keeps:
            tour = part.tours.pop()
            part.unserved += orders_in(tour.tasks)
            freed.append(tour.truck)
    for number in freed:
        at = (due - [len(part.tours) for part in parts]).argmax()
        parts[at].tours.append(Tour(number, []))
