"""Trucks drive from the depot and back at road speed, and stand still for their hand-overs."""

import itertools
from collections import Counter
from collections.abc import Iterator

from geodelivery.check.violation import SLACK_KG, SLACK_S, Violation, differs
from geodelivery.model.plan import Drive, Plan, Stop, grouped
from geodelivery.model.problem import Problem


def stops_by_truck(plan: Plan) -> dict[str, list[Stop]]:
    return grouped(sorted(plan.stops, key=lambda stop: stop.seq), lambda stop: stop.vehicle)


def stop_at(stops: list[Stop], place: int, start_s: float, end_s: float) -> Stop | None:
    """The stop during which a truck stands at a place for all of a time."""
    fits = (stop for stop in stops if stop.arrive_s - SLACK_S <= start_s and end_s <= stop.depart_s + SLACK_S)
    return next((stop for stop in fits if stop.place_no == place), None)


def hand_overs(problem: Problem, plan: Plan) -> dict[str | None, list[tuple[float, float, int, str]]]:
    """Start, end, place and id of each truck's own deliveries, in order of time."""
    found: dict[str | None, list[tuple[float, float, int, str]]] = {}
    for item, outcome in zip(problem.deliveries, plan.outcomes):
        if outcome.served_by == "truck" and outcome.delivered_s is not None:
            start_s = outcome.delivered_s - item.service(problem.settings.truck.service_s)
            found.setdefault(outcome.vehicle, []).append((start_s, outcome.delivered_s, item.place, item.id))
    return {truck: sorted(rows) for truck, rows in found.items()}


def check_trucks(problem: Problem, plan: Plan) -> Iterator[Violation]:
    truck, routes = problem.settings.truck, stops_by_truck(plan)
    if len(routes) > truck.count:
        yield Violation("fleet", f"The plan uses {len(routes)} trucks, and there are {truck.count}.")
    drives = grouped(sorted(plan.drives, key=lambda drive: drive.seq), lambda drive: drive.vehicle)
    for name in routes | drives:
        yield from _check_route(problem, name, routes.get(name, []), drives.get(name, []))
    for vehicle, rows in hand_overs(problem, plan).items():
        for start_s, end_s, place, parcel in rows:
            if not stop_at(routes.get(vehicle or "", []), place, start_s, end_s):
                when = problem.settings.clock.words(end_s)
                yield Violation("coverage", f"{vehicle} is not at delivery '{parcel}' for its hand-over at {when}.")
        for first, second in itertools.pairwise(rows):
            if second[0] < first[1] - SLACK_S:
                yield Violation("timing", f"{vehicle} hands over '{first[3]}' and '{second[3]}' at once.")
    yield from _check_loads(problem, plan)


def _check_route(problem: Problem, name: str, stops: list[Stop], drives: list[Drive]) -> Iterator[Violation]:
    depot, fixed = problem.depot.place, problem.settings.truck.stops
    if len(drives) != len(stops) - 1 or (stops[0].place_no, stops[-1].place_no) != (depot, depot):
        yield Violation("route", f"{name} does not drive from the depot, by each of its stops, back to the depot.")
        return
    between = [stop.place_no for stop in stops[1:-1]]
    for place, count in Counter(between).items():
        if count > 1 and problem.settings.rules.together:
            yield Violation("route", f"{name} stops {count} times at '{problem.names[place]}'.")
    if fixed is not None:
        wanted = dict.fromkeys(problem.place_of(stop, "truck.stops") for stop in fixed)
        if [place for place in between if place != depot] != [place for place in wanted if place != depot]:
            yield Violation("route", f"{name} does not keep to truck.stops.")
    for stop in stops:
        if not -SLACK_S <= stop.arrive_s <= stop.depart_s + SLACK_S:
            yield Violation("timing", f"{name} leaves stop {stop.seq} before it arrives, or arrives before the start.")
    for (before, after), drive in zip(itertools.pairwise(stops), drives):
        if (drive.from_no, drive.to_no) != (before.place_no, after.place_no):
            yield Violation("route", f"Drive {drive.seq} of {name} does not join stops {before.seq} and {after.seq}.")
            continue
        needed_s, taken_s = problem.drive_s[drive.from_no, drive.to_no], drive.end_s - drive.start_s
        if differs(drive.start_s, before.depart_s) or differs(drive.end_s, after.arrive_s):
            yield Violation("timing", f"Drive {drive.seq} of {name} does not fit the times of its stops.")
        if differs(taken_s, needed_s):
            yield Violation("timing", f"Drive {drive.seq} of {name} takes {taken_s:.1f} s, but needs {needed_s:.1f} s.")


def _check_loads(problem: Problem, plan: Plan) -> Iterator[Violation]:
    capacity_kg = problem.settings.truck.capacity_kg
    suppliers = {flight.sortie: flight.supplier for flight in plan.flights}
    loads: dict[str | None, float] = {}
    for item, outcome in zip(problem.deliveries, plan.outcomes):
        truck = outcome.vehicle if outcome.served_by == "truck" else suppliers.get(outcome.sortie or 0)
        loads[truck] = loads.get(truck, 0) + item.weight_kg
    for truck, load_kg in loads.items():
        if truck and capacity_kg and load_kg > capacity_kg + SLACK_KG:
            yield Violation("capacity", f"{truck} loads {load_kg:.2f} kg, over its capacity of {capacity_kg:g} kg.")
