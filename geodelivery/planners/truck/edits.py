"""A user's own choice of trucks and of the order of their stops, timed by the engine."""

from typing import NamedTuple

import numpy as np

from geodelivery.model.errors import InputError, raise_faults, some, suggest
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.planners.engine.binding import explain
from geodelivery.planners.engine.records import RELOAD, SERVE
from geodelivery.planners.engine.routes import Routes, keeps_rules
from geodelivery.planners.engine.tables import Tables, build_tables
from geodelivery.planners.engine.timetable import timetable
from geodelivery.planners.engine.turning import headings_for
from geodelivery.planners.reasons import against_access

_POSITIONS_TRIED = 40


class EditedStop(NamedTuple):
    """`orders` were handed over there before the edit, in that order."""

    place: int
    reloads: bool
    orders: list[int]


def edited_plan(
    problem: Problem, stops: dict[str, list[EditedStop]], wishes: dict[int, str | None], left_out: str
) -> Plan:
    """`wishes` names the truck of each order that is to be served, or None for any."""
    tables = build_tables(problem)
    numbers = _truck_numbers(problem, [*stops, *filter(None, wishes.values())])
    choices = _choices(problem, {order: numbers.get(name or "") for order, name in wishes.items()})
    routes: Routes = [[] for _ in problem.trucks]
    reloads = iter(np.flatnonzero(tables.visits["kind"] == RELOAD).tolist())
    for name, own in stops.items():
        route = routes[numbers[name]]
        for stop in own:
            if stop.reloads and route and tables.visits["kind"][route[-1]] == SERVE:
                route.append(next(reloads))
            route += [order for order in stop.orders if numbers[name] in choices.get(order, ())]
    placed = {at for route in routes for at in route}
    for order in sorted(choices.keys() - placed):
        _add(problem, tables, routes, order, choices[order])
    for route in routes:
        if route and tables.visits["kind"][route[-1]] == RELOAD:
            route.pop()
    faced = problem.facing(headings_for(problem, tables, routes))
    tables = build_tables(faced)
    return explain(faced, tables, routes, timetable(faced, tables, routes), left_out)


def _truck_numbers(problem: Problem, names: list[str]) -> dict[str, int]:
    """Trucks that are all alike may have any names, and are numbered in their order."""
    names = sorted(set(names), key=lambda name: (len(name), name))
    if problem.own_trucks is None:
        if len(names) > len(problem.trucks):
            raise InputError(f"The plan uses {len(names)} trucks, {some(names)}, and there are {len(problem.trucks)}.")
        return {name: number for number, name in enumerate(names)}
    numbers = {truck.id: number for number, truck in enumerate(problem.trucks)}
    unknown = [name for name in names if name not in numbers]
    raise_faults([f"The truck '{name}' is not in data.trucks. {suggest(name, numbers)}" for name in unknown])
    return numbers


def _choices(problem: Problem, wishes: dict[int, int | None]) -> dict[int, list[int]]:
    """The trucks that each order may go on."""
    choices, faults = {}, []
    for order, wish in wishes.items():
        item = problem.deliveries[order]
        numbers = range(len(problem.trucks)) if wish is None else [wish]
        causes = {number: against_access(problem, item, problem.trucks[number]) for number in numbers}
        choices[order] = [number for number, cause in causes.items() if cause is None]
        if not choices[order]:
            faults.append(f"Delivery '{item.id}' cannot go by truck: {causes[numbers[0]]}.")
    raise_faults(faults)
    return choices


def _add(problem: Problem, tables: Tables, routes: Routes, order: int, numbers: list[int]) -> None:
    """Put an order where the detour is least and the route keeps its rules, or else where the detour is least."""
    place, detours = problem.deliveries[order].place, []
    for number in numbers:
        truck, visits = problem.trucks[number], tables.visits[routes[number]]
        drive_s = problem.roads[truck.roads].drive_s
        places = np.r_[truck.depot, np.where(visits["kind"] == RELOAD, truck.depot, visits["place"])]
        ahead = np.r_[places[1:], place if truck.end is None else truck.end]
        onward_s = drive_s[place, ahead] - np.nan_to_num(drive_s[places, ahead], posinf=0)
        if truck.end is None:
            onward_s[-1] = 0
        detours += [(added_s, number, at) for at, added_s in enumerate(drive_s[places, place] + onward_s)]
    detours.sort()

    def fits(number: int, at: int) -> bool:
        alone: Routes = [[] for _ in routes]
        alone[number] = [*routes[number][:at], order, *routes[number][at:]]
        return keeps_rules(tables, alone)

    _, number, at = next((own for own in detours[:_POSITIONS_TRIED] if fits(*own[1:])), detours[0])
    routes[number].insert(at, order)
