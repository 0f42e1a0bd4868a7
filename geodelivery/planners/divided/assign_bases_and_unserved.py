"""Which part gets what is on no truck's route: the drones that sites keep, and the unserved orders."""

import math

import numpy as np
from scipy.spatial import KDTree

from geodelivery.model.plan import grouped
from geodelivery.model.problem import Problem
from geodelivery.planners.divided.part_record import MOST_ORDERS, Part, Tasks, orders_in
from geodelivery.planners.divided.part_resources import NO_MEANS, Refusals, Resources, resources_of
from geodelivery.planners.divided.scarce_trucks import NO_TRUCKS, Scarcity
from geodelivery.planners.engine import ROUND_TRIP

_LEAST_ORDERS = 700
_MOST_USUAL_ORDERS = 1500
_ROUTES = 8
"""A part should have so many, within those limits on its orders."""


def count_of_parts(orders: int, routes: int) -> int:
    """How many parts a day gets. It is even where it can be, so that two cores end together."""
    size = min(max(_ROUTES * orders / routes, _LEAST_ORDERS), _MOST_USUAL_ORDERS)
    return min(2 * max(1, round(orders / size / 2)), routes, orders)


def drone_bases(problem: Problem) -> set[int]:
    """The places whose drones only one part may use. In tandem, a remote depot keeps none."""
    kinds = ("depot",) if problem.settings.rules.meets else ("depot", "remote_depot")
    return {place for place, site in problem.site_at.items() if site.kind in kinds}


def hand_out_stations(
    problem: Problem,
    xy: np.ndarray,
    parts: list[Part],
    areas: list[np.ndarray],
    stations: dict[int, list[Tasks]] | None = None,
) -> None:
    """Give each site's drones to one part.

    `areas` has points at which each part works, and `stations` the routes that the depots' drones have so far.
    """
    nearest = _Nearest(areas, list(range(len(parts))))
    suppliers = {
        task.place: part for part in parts for tour in part.tours for task in tour.tasks if task.kind == ROUND_TRIP
    }
    for place in sorted(drone_bases(problem)):
        routes = (stations or {}).get(place, [])
        flown = [problem.deliveries[order].place for tasks in routes for order in orders_in(tasks)]
        # One of its addresses stands for a depot, so that in time its drones meet all the routes around it.
        near = parts[nearest.of(xy[[flown[len(flown) // 2] if flown else place]])[0][0]]
        owner = suppliers.get(place, near) if problem.site_at[place].kind == "remote_depot" else near
        owner.stations[place] = routes


def hand_out_orders(
    problem: Problem,
    xy: np.ndarray,
    parts: list[Part],
    areas: list[np.ndarray],
    orders: list[int],
    refusals: Refusals,
    scarcity: Scarcity,
) -> None:
    """Give the unserved orders to parts.

    Each goes to the nearest part that could serve it, and that has something it was not yet offered to, if any does.

    Of too many, the urgent, the scarce and the near come first.
    """
    items = problem.deliveries
    bases = {site.id: site.place for site in problem.sites if site.place in drone_bases(problem)}
    resources = [resources_of(problem, part) for part in parts]
    trucks = [{tour.truck for tour in part.tours} for part in parts]
    offered: list[list[tuple[float, int, float, int]]] = [[] for _ in parts]

    def demands(order: int) -> tuple[int | None, frozenset[int], Resources, frozenset[int]]:
        base = bases.get(items[order].serve_by or "")
        return base, scarcity.carriers[order], refusals.get(order, NO_MEANS), scarcity.offered_to.get(order, NO_TRUCKS)

    for (base, carriers, refused_by, full), alike in grouped(orders, demands).items():
        if base is None:
            able = [at for at in range(len(parts)) if trucks[at] & carriers]
        else:
            able = [at for at, part in enumerate(parts) if base in part.stations]
        with_other_means = [at for at in able if resources[at] - refused_by]
        with_other_trucks = [at for at in with_other_means if (trucks[at] & carriers) - full]
        weight_kg = max(items[order].weight_kg for order in alike)
        with_room = [at for at in with_other_trucks if full and _has_room(problem, parts[at], carriers, weight_kg)]
        among = with_room or with_other_trucks or with_other_means or able or list(range(len(parts)))
        chosen, apart_m = _Nearest(areas, among).of(xy[[items[at].place for at in alike]])
        for order, at, metres in zip(alike, chosen, apart_m):
            offered[at].append((-items[order].urgency, -scarcity.levels[order], metres, order))
    for part, found in zip(parts, offered):
        in_turn = [order for *_, order in sorted(found)]
        room = max(MOST_ORDERS - len(part.served), MOST_ORDERS // 10)
        part.unserved = in_turn[:room]
        part.waiting = in_turn[room:]


def _has_room(problem: Problem, part: Part, trucks: frozenset[int], weight_kg: float) -> bool:
    """Whether one of some trucks could load so much more in a part, without another trip."""
    for tour in (tour for tour in part.tours if tour.truck in trucks):
        load_kg = sum(problem.deliveries[order].weight_kg for order in orders_in(tour.tasks))
        if load_kg + weight_kg <= (problem.trucks[tour.truck].type.capacity_kg or math.inf):
            return True
    return False


class _Nearest:
    """Among some of the parts."""

    def __init__(self, areas: list[np.ndarray], among: list[int]) -> None:
        self.tree = KDTree(np.vstack([areas[at] for at in among]))
        self.owners = np.repeat(among, [len(areas[at]) for at in among])

    def of(self, xy: np.ndarray) -> tuple[list[int], list[float]]:
        """Each point's part, and its distance from it."""
        apart_m, at = self.tree.query(xy)
        return self.owners[at].tolist(), apart_m.tolist()
