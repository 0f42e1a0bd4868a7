"""A part as a problem of its own, with its own numbers, and the way from the engine's routes back to the part."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from geodelivery.model.problem import Problem, Site
from geodelivery.planners.divided.assign_bases_and_unserved import drone_bases
from geodelivery.planners.divided.part_record import Part, Tasks, Tour
from geodelivery.planners.divided.part_resources import crowded_depots
from geodelivery.planners.engine import (
    LAUNCH,
    LOAD,
    NONE,
    RECOVER,
    RELOAD,
    ROUND_TRIP,
    Routes,
    Tables,
    Task,
    fleet_of,
    launch_of,
    recovery_of,
)

_NEAR_SITES = 100


@dataclass(frozen=True, eq=False)
class Piece:
    """A part as a problem of its own.

    `problem` has no matrices yet. `places` and `orders` are the whole problem's numbers for its own.
    """

    problem: Problem
    places: np.ndarray
    orders: np.ndarray
    routes: list[Tasks]  # for each truck, and then each station

    @property
    def flown(self) -> np.ndarray:
        """The legs of its sorties, each as a launch place or an address, and an address."""
        items = self.problem.deliveries
        pairs = []
        for tasks in self.routes:
            loaded: list[int] = []
            for task in tasks:
                if task.kind in (ROUND_TRIP, RECOVER):
                    pairs.append((task.place, items[task.visit].place))
                elif task.kind in (LOAD, LAUNCH):
                    loaded.append(items[task.visit].place)
                if task.kind == LAUNCH:
                    pairs += itertools.pairwise([task.place, *loaded])
                    loaded = []
        return np.array(pairs, int).reshape(-1, 2)

    def start(self, tables: Tables) -> Routes:
        reloads = itertools.count(len(self.orders))

        def visit_of(task: Task) -> int:
            if task.kind == RELOAD:
                return next(reloads)
            return int(recovery_of(tables, task.visit)) if task.kind == RECOVER else task.visit

        return [[task._replace(visit=visit_of(task)) for task in tasks] for tasks in self.routes]


def as_tasks(tables: Tables, routes: Routes) -> list[Tasks]:
    def order_of(task: Task) -> int:
        if task.kind == RELOAD:
            return NONE
        return int(launch_of(tables, task.visit)) if task.kind == RECOVER else task.visit

    return [[task._replace(visit=order_of(task)) for task in route] for route in routes]


def piece_of(whole: Problem, xy: np.ndarray, part: Part) -> Piece:
    orders = sorted([*part.served, *part.unserved])
    items = [whole.deliveries[order] for order in orders]
    used = {item.place for item in items} | {task.place for tasks in part.routes for task in tasks}
    used |= {place for tour in part.tours if (place := whole.trucks[tour.truck].end) is not None}
    sites = _sites(whole, xy, part, used, {name for item in items for name in (item.serve_by, item.warehouse)})
    places = sorted(used | {site.place for site in sites})
    place_no = {place: number for number, place in enumerate(places)}
    problem = Problem(
        whole.settings,
        tuple(replace(site, place=place_no[site.place]) for site in sites),
        tuple(replace(item, place=place_no[item.place]) for item in items),
        other_names={number: whole.names[place] for number, place in enumerate(places)},
    )
    if whole.own_trucks:
        trucks = (whole.own_trucks[tour.truck] for tour in part.tours)
        part_trucks = (
            replace(truck, depot=place_no[truck.depot], end=None if truck.end is None else place_no[truck.end])
            for truck in trucks
        )
        problem = replace(problem, own_trucks=tuple(part_trucks))
    else:
        problem = replace(problem, settings=whole.settings.changed({"truck.count": len(part.tours)}))
    stations = {place: iter([tasks for tasks in routes if tasks]) for place, routes in part.stations.items()}
    routes = [tour.tasks for tour in part.tours]
    routes += [next(stations[places[station.depot]], []) for station in fleet_of(problem)[len(routes) :]]
    order_no = {order: number for number, order in enumerate(orders)} | {NONE: NONE}
    own_routes = [[Task(order_no[task.visit], task.kind, place_no[task.place]) for task in tasks] for tasks in routes]
    return Piece(problem, np.array(places), np.array(orders), own_routes)


def _sites(whole: Problem, xy: np.ndarray, part: Part, used: set[int], named: set[str | None]) -> list[Site]:
    """The depots, and the sites that are used, named or near. Those whose drones work for other parts have none."""
    apart_m = KDTree(xy[sorted(used)]).query(xy[[site.place for site in whole.sites]])[0]
    places = used | {whole.sites[at].place for at in np.argsort(apart_m, kind="stable")[:_NEAR_SITES]}
    places |= {site.place for site in whole.sites if site.kind == "depot" or site.id in named}
    taken = drone_bases(whole) - set(part.stations)
    barred = taken & crowded_depots(whole)
    return [
        replace(site, drones=0, launch=site.launch and site.place not in barred) if site.place in taken else site
        for site in whole.sites
        if site.place in places
    ]


def part_after(part: Part, piece: Piece, routes: list[Tasks], finishes_s: list[float], objective: float) -> Part:
    """The same part with other routes, which are in the piece's numbers."""
    orders = [*piece.orders.tolist(), NONE]
    places = piece.places.tolist()
    routes = [[Task(orders[task.visit], task.kind, places[task.place]) for task in tasks] for tasks in routes]
    tours = [Tour(tour.truck, tasks, finish_s) for tour, tasks, finish_s in zip(part.tours, routes, finishes_s)]
    stations: dict[int, list[Tasks]] = {place: [] for place in part.stations}
    for station, tasks in zip(fleet_of(piece.problem)[len(tours) :], routes[len(tours) :]):
        stations[places[station.depot]].append(tasks)
    after = Part(tours, stations, [], part.waiting, objective)
    after.unserved = sorted(set(piece.orders.tolist()) - set(after.served))
    return after
