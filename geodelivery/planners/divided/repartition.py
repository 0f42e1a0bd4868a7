"""Other parts from the same routes, with the borders in other places."""

import numpy as np

from geodelivery.model.plan import grouped
from geodelivery.model.problem import Problem
from geodelivery.planners.divided.assign_bases_and_unserved import count_of_parts, hand_out_orders, hand_out_stations
from geodelivery.planners.divided.bisection import bisect
from geodelivery.planners.divided.part_record import Part, Tour, orders_in
from geodelivery.planners.divided.part_resources import Refusals, kind_of, may_carry
from geodelivery.planners.divided.scarce_trucks import Scarcity

_DIRECTIONS = 2
_TRIES = 8
"""For a makespan, the grouping is taken that best mixes long routes with short ones."""
_SPARE_PER_ORDER = 0.01
"""Beside an unserved order that a spare truck could take, a served one draws it to a part this much."""


def regrouped(
    problem: Problem,
    xy: np.ndarray,
    parts: list[Part],
    refusals: Refusals,
    scarcity: Scarcity,
    random: np.random.Generator,
) -> list[Part]:
    tours = [tour for part in parts for tour in part.tours]
    working = [tour for tour in tours if tour.tasks]
    unserved = [order for part in parts for order in (*part.unserved, *part.waiting)]
    if not working:
        return parts
    addresses = [xy[[problem.deliveries[order].place for order in orders_in(tour.tasks)]] for tour in working]
    counts = np.array([len(places) for places in addresses])
    count = count_of_parts(int(counts.sum()) + len(unserved), len(working))
    centres = np.array([places.mean(axis=0) for places in addresses])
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
    hand_out_orders(problem, xy, others, areas, unserved, refusals, scarcity)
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
    """Give the idle trucks to parts, by lot.

    A part is the likelier, the more a truck could do there and the nearer that is to its depot.
    """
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
