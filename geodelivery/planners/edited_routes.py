"""A user's own choice of vehicles, launch places and order, timed by the engine."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.errors import InputError, raise_faults, some, suggest
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.travel.headings import Headings
from geodelivery.planners.engine import (
    DEPOT,
    NO_LAUNCH,
    RELOAD,
    ROUND_TRIP,
    SERVE,
    Routes,
    Tables,
    Task,
    build_tables,
    cleared_as_they_are,
    explain,
    keeps_drones,
    keeps_rules,
    timetable,
    timetable_of,
)
from geodelivery.planners.unservable_reasons import against_access, against_drone

_POSITIONS_TRIED = 40


class EditedStop(NamedTuple):
    """A stop of an edited plan. `orders` were handed over or flown there before the edit, in that order."""

    place: int
    reloads: bool
    orders: list[int]


class Choice(NamedTuple):
    """How one order is to be served: by a truck, or by drone from a place. `truck` may be None for any."""

    truck: str | None
    launch_place: int | None
    was_flown: bool = False  # from that place, before the edit


class _Wish(NamedTuple):
    task: Task
    routes: list[int]  # those that it may go in


def edited_routes(problem: Problem, stops: dict[str, list[EditedStop]], choices: dict[int, Choice]) -> Routes:
    """The routes that the user's edits ask for.

    `choices` has each order that is to be served. Those that were flown are in the order of their sorties.
    """
    tables = build_tables(problem)
    numbers = _truck_numbers(problem, [*stops, *(choice.truck for choice in choices.values() if choice.truck)])
    wishes = _wishes(problem, tables, choices, numbers)
    routes: Routes = [[] for _ in tables.trucks]
    reloads = iter(np.flatnonzero(tables.visits["kind"] == RELOAD).tolist())
    for name, truck_stops in stops.items():
        route = routes[numbers[name]]
        for stop in truck_stops:
            if stop.reloads and route and route[-1].kind != RELOAD:
                route.append(Task(next(reloads), RELOAD, stop.place))
            staying = (wishes[order] for order in stop.orders if order in wishes)
            route += [task for task, allowed in staying if numbers[name] in allowed and task.place == stop.place]
    placed = {task.visit for route in routes for task in route}
    for order, wish in wishes.items():
        if order in placed:
            continue
        if choices[order].was_flown and tables.trucks["is_station"][wish.routes[0]]:
            routes[wish.routes[0]].append(wish.task)
        elif not _join_stop(tables, routes, wish):
            _add_stop(problem, tables, routes, wish)
    for route in routes:
        if route and route[-1].kind == RELOAD:
            route.pop()
    return routes


def edited_plan(problem: Problem, routes: Routes, headings: Headings, left_out: str) -> Plan:
    """Time some routes as they are. `left_out` is the reason for an order that they lack, and that could be served."""
    faced = problem.facing(headings)
    tables = build_tables(faced)
    plan = _timed(faced, tables, routes)
    for leg in (leg for leg in plan.flights if math.isinf(leg.end_s)):
        raise InputError(f"No open way leads from '{problem.names[leg.from_no]}' to '{problem.names[leg.to_no]}' then.")
    return explain(faced, tables, routes, plan, left_out)


def _timed(problem: Problem, tables: Tables, routes: Routes) -> Plan:
    """The plan of some routes, with drones kept apart.

    Routes that break a rule anyway are left for the checker to explain.
    """
    if not problem.separates or not keeps_rules(tables, routes):
        return timetable(problem, tables, routes)
    kept = cleared_as_they_are(problem, tables, routes)
    if names := [problem.deliveries[order].id for order in sorted(kept.dropped)]:
        raise InputError(
            f"The edited plan leaves no time to keep the drones apart, as air.separation_m asks. Move {some(names)}."
        )
    return timetable_of(problem, kept.tables, kept.state)


def _truck_numbers(problem: Problem, names: list[str]) -> dict[str, int]:
    """The number of each truck's route.

    Trucks that are all alike may have any names, and are numbered in their order.
    """
    names = sorted(set(names), key=lambda name: (len(name), name))
    if problem.own_trucks is None:
        if len(names) > len(problem.trucks):
            raise InputError(f"The plan uses {len(names)} trucks, {some(names)}, and there are {len(problem.trucks)}.")
        return {name: number for number, name in enumerate(names)}
    numbers = {truck.id: number for number, truck in enumerate(problem.trucks)}
    unknown = [name for name in names if name not in numbers]
    raise_faults([f"The truck '{name}' is not in data.trucks. {suggest(name, numbers)}" for name in unknown])
    return numbers


def _wishes(problem: Problem, tables: Tables, choices: dict[int, Choice], numbers: dict[str, int]) -> dict[int, _Wish]:
    wishes, faults = {}, []
    for order, (truck, launch_place, _) in choices.items():
        item = problem.deliveries[order]
        trucks = list(range(len(problem.trucks))) if truck is None else [numbers[truck]]
        if launch_place is None:
            causes = {number: against_access(problem, item, problem.trucks[number]) for number in trucks}
            wish = _Wish(Task(order, SERVE, item.place), [number for number in trucks if causes[number] is None])
            if not wish.routes:
                faults.append(f"Delivery '{item.id}' cannot go by truck: {causes[trucks[0]]}.")
        else:
            wish = _Wish(Task(order, ROUND_TRIP, launch_place), _launchers(tables, order, launch_place, trucks, truck))
            if not wish.routes:
                cause = against_drone(item, problem.settings.drone, problem.grounded, True)
                cause = cause or "it is out of range, serve_by names another site, or no drone may start there"
                faults.append(f"Delivery '{item.id}' cannot be flown from '{problem.names[launch_place]}': {cause}.")
        wishes[order] = wish
    raise_faults(faults)
    return wishes


def _launchers(tables: Tables, order: int, place: int, trucks: list[int], named: str | None) -> list[int]:
    """The routes that could fly an order from a place."""
    kind = tables.air.pads["kind"][place]
    if kind == NO_LAUNCH or tables.air.hops[0, order, place]["out_s"] == math.inf:
        return []
    if kind == DEPOT and named is None:
        return np.flatnonzero(tables.trucks["is_station"] & (tables.trucks["depot"] == place)).tolist()
    return [number for number in trucks if keeps_drones(kind) or tables.trucks["air"]["drones"][number] > 0]


def _join_stop(tables: Tables, routes: Routes, wish: _Wish) -> bool:
    """Put a round trip into a stop that is made at its place anyway, and before the shorter ones there."""
    task = wish.task
    if task.kind != ROUND_TRIP:
        return False

    def flight_s(order: int) -> float:
        hop = tables.air.hops[0, order, task.place]
        return float(hop["out_s"] + hop["back_s"])

    there = [
        (other.kind == ROUND_TRIP and flight_s(other.visit) >= flight_s(task.visit), other.kind, number, at)
        for number in wish.routes
        for at, other in enumerate(routes[number])
        if other.place == task.place and other.kind != RELOAD
    ]
    if tables.trucks["is_station"][wish.routes[0]] and not there:
        routes[wish.routes[0]].append(task)
        return True
    if not there:
        return False
    is_longer, kind, number, at = max(there)
    if kind == ROUND_TRIP and not is_longer:
        at = min(entry[3] for entry in there if entry[1:3] == (kind, number)) - 1
    routes[number].insert(at + 1, task)
    return True


def _add_stop(problem: Problem, tables: Tables, routes: Routes, wish: _Wish) -> None:
    """Put a task where the detour is least and the route keeps its rules, or else where the detour is least."""
    place, detours = wish.task.place, []
    for number in wish.routes:
        truck = problem.trucks[number]
        drive_s = problem.roads[truck.roads].drive_s
        places = np.array([truck.depot, *(task.place for task in routes[number])])
        ahead = np.r_[places[1:], place if truck.end is None else truck.end]
        onward_s = drive_s[place, ahead] - np.nan_to_num(drive_s[places, ahead], posinf=0)
        if truck.end is None:
            onward_s[-1] = 0
        detours += [(added_s, number, at) for at, added_s in enumerate(drive_s[places, place] + onward_s)]
    detours.sort()

    def fits(number: int, at: int) -> bool:
        alone: Routes = [[] for _ in routes]
        alone[number] = [*routes[number][:at], wish.task, *routes[number][at:]]
        return keeps_rules(tables, alone)

    _, number, at = next((detour for detour in detours[:_POSITIONS_TRIED] if fits(*detour[1:])), detours[0])
    routes[number].insert(at, wish.task)
