"""The rows of the stops layer: what a truck does at each stop, and what it has aboard."""

import itertools
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from geodelivery.export.layers.landings import recovery_stops
from geodelivery.model.delivery_attempts import tries
from geodelivery.model.plan import Plan, Stop, grouped
from geodelivery.model.problem import Problem

_VERBS = {
    "delivered": "deliver",
    "collected": "collect",
    "recovered": "recover",
    "launched": "launch",
    "unloaded": "unload",
    "failed": "fail",
}


@dataclass
class _Work:
    """What happens at one stop. `off_kg` leaves the truck there, `on_kg` is picked up, and `kept_kg` stays aboard."""

    stop: Stop
    counts: Counter[str] = field(default_factory=Counter)
    batteries: dict[str, float] = field(default_factory=dict)
    off_kg: float = 0.0
    on_kg: float = 0.0
    kept_kg: float = 0.0


_AtPlaces = dict[tuple[str | None, int], list[_Work]]


def stop_rows(problem: Problem, plan: Plan) -> list[dict[str, Any]]:
    work = [_Work(stop) for stop in plan.stops]
    at_places: _AtPlaces = grouped(work, lambda at_stop: (at_stop.stop.vehicle, at_stop.stop.place_no))
    _count_hand_overs(problem, plan, at_places)
    _count_sorties(problem, plan, at_places)
    rows = {}
    routes = grouped(work, lambda at_stop: at_stop.stop.vehicle)
    _count_rides(problem, plan, routes)
    for route in routes.values():
        for at_stop, load_kg in zip(route, _loads_kg(route)):
            row = vars(at_stop.stop) | at_stop.batteries | {what: at_stop.counts[what] for what in _VERBS}
            row["place"] = problem.names[at_stop.stop.place_no]
            row["action"] = _action(at_stop, is_last=at_stop is route[-1] and at_stop.stop.vehicle not in plan.out)
            row["load_kg"] = load_kg
            rows[at_stop.stop] = row
    return [rows[stop] for stop in plan.stops]


def _count_hand_overs(problem: Problem, plan: Plan, at_places: _AtPlaces) -> None:
    for item, outcome in tries(problem, plan):
        if outcome.served_by != "truck":
            continue
        at_stop = next(
            at_stop for at_stop in at_places[outcome.vehicle, item.place] if at_stop.stop.seq == outcome.stop_seq
        )
        if outcome.event:
            at_stop.counts["failed"] += 1
            continue
        if not item.only_picks_up:
            at_stop.counts["delivered"] += 1
        if item.pickup_kg:
            at_stop.counts["collected"] += 1
        at_stop.off_kg += item.weight_kg
        at_stop.on_kg += item.pickup_kg


def _count_sorties(problem: Problem, plan: Plan, at_places: _AtPlaces) -> None:
    def last_reached(truck: str, place: int, time_s: float) -> _Work:
        return next(at_stop for at_stop in reversed(at_places[truck, place]) if at_stop.stop.arrive_s <= time_s + 1e-6)

    def at_stop(truck: str, place: int, seq: int) -> _Work:
        return next(at_stop for at_stop in at_places[truck, place] if at_stop.stop.seq == seq)

    aboard = grouped(tries(problem, plan), lambda tried: tried[1].sortie)
    landings = recovery_stops(problem, plan)
    for number, legs in sorted(grouped(plan.flights, lambda flight: flight.sortie).items()):
        first = legs[0]
        landing = legs[-1]
        if not first.supplier:
            continue
        delivered = [item for item, outcome in aboard[number] if outcome.event is None]
        if (seq := aboard[number][0][1].stop_seq) is None:
            start = last_reached(first.supplier, first.from_no, first.start_s)
        else:
            start = at_stop(first.supplier, first.from_no, seq)
        start.off_kg += sum(item.weight_kg for item in delivered)
        if first.carrier or delivered:
            start.counts["launched" if first.carrier else "unloaded"] += 1
        if first.carrier and problem.settings.rules.meets:
            start.batteries["battery_out"] = first.battery_start
            if landing.landed and landing.fetched_s is None:
                continue
            if landing.fetched_s is not None:
                end = last_reached(first.carrier, landing.to_no, landing.fetched_s)
            elif number in landings:
                end = at_stop(first.carrier, landing.to_no, landings[number].seq)
            else:
                end = last_reached(first.carrier, landing.to_no, landing.end_s)
            end.counts["recovered"] += 1
            end.batteries["battery_in"] = landing.battery_left


def _count_rides(problem: Problem, plan: Plan, routes: dict[str, list[_Work]]) -> None:
    is_done = {outcome.id for outcome in plan.outcomes if outcome.event == "done"}
    for ride in plan.rides:
        item, route = problem.delivery_named[ride.id], routes[ride.vehicle]
        trip = [
            route[ride.from_seq],
            *itertools.takewhile(lambda at_stop: not at_stop.stop.reload, route[ride.from_seq + 1 :]),
        ]
        for at_stop in trip:
            if at_stop.stop.seq == ride.off_seq:
                at_stop.counts["unloaded"] += ride.unloaded
                at_stop.on_kg += item.pickup_kg if ride.id in is_done else 0.0
                break
            at_stop.kept_kg += item.weight_kg


def _loads_kg(route: list[_Work]) -> list[float]:
    """The load on leaving each stop: what the trip has yet to deliver, and what it has picked up."""
    ahead_kg = []
    to_deliver_kg = 0.0
    for at_stop in reversed(route):
        ahead_kg.append(to_deliver_kg)
        to_deliver_kg += at_stop.off_kg
        if at_stop.stop.reload:
            to_deliver_kg = 0.0
    loads_kg = []
    picked_up_kg = 0.0
    for at_stop, to_deliver_kg in zip(route, reversed(ahead_kg)):
        if at_stop.stop.reload:
            picked_up_kg = 0.0
        picked_up_kg += at_stop.on_kg
        loads_kg.append(to_deliver_kg + picked_up_kg + at_stop.kept_kg)
    return loads_kg


def _action(at_stop: _Work, *, is_last: bool) -> str:
    tasks = {
        "start": at_stop.stop.seq == 0,
        "reload": at_stop.stop.reload,
        **{f"{verb} {at_stop.counts[what]}": at_stop.counts[what] > 0 for what, verb in _VERBS.items()},
        "break": at_stop.stop.break_start_s is not None,
        "end": is_last,
    }
    return ", ".join(task for task, is_done in tasks.items() if is_done) or "pass"
