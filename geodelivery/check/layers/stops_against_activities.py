"""The stops are a view of the activities, and the activities' own other columns follow from them too."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from geodelivery.check.drones.flight_legs import sorties_of
from geodelivery.check.layers.compare_column import agrees
from geodelivery.check.layers.rebuild_plan import Layers
from geodelivery.check.trucks.day_from_plan import Day, Days, days_of
from geodelivery.check.trucks.loads_and_reloads import loads_after
from geodelivery.check.violation import SLACK_KG, SLACK_S, Violation
from geodelivery.model.activities import Stop
from geodelivery.model.layers import schema
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem

_VERBS = {
    "delivered": "deliver",
    "collected": "collect",
    "recovered": "recover",
    "launched": "launch",
    "unloaded": "unload",
    "failed": "fail",
}
_COUNTED = {"recover": "recovered", "unload": "unloaded", "attempt": "failed", "pick_up": "collected"}
_OF_A_STOP = ("place_no", "arrive_s", "depart_s", "reload", "break_start_s", "break_s")


def check_stops(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    days = days_of(problem, plan)
    by_number = {(stop.vehicle, stop.seq): stop for day in days.values() for stop in day.stops}
    numbers = list(zip(layers["stops"]["vehicle"], layers["stops"]["seq"]))
    if set(numbers) != by_number.keys():
        yield Violation("layers", "The rows of stops are not the stops that the activities have.")
        return
    stops, has = [by_number[number] for number in numbers], schema.Stops.columns_in(layers)
    cells = _cells(problem, plan, days, is_first_release="collected" not in has)
    expected = {column: [getattr(stop, column) for stop in stops] for column in _OF_A_STOP}
    expected |= {column: [cells[stop][column] for stop in stops] for column in _VERBS}
    expected |= {column: [cells[stop].get(column) for stop in stops] for column in ("battery_in", "battery_out")}
    expected["load_kg"] = [cells[stop]["load_kg"] for stop in stops]
    expected["place"] = [problem.names[stop.place_no] for stop in stops]
    for column in (column for column in expected if column in has):
        yield from agrees(layers, "stops", column, expected[column], SLACK_S if column.endswith("_s") else SLACK_KG)
    for stop, action in zip(stops, layers["stops"]["action"]):
        if set(action.split(", ")) != _tasks(days[stop.vehicle], stop, cells[stop]):
            says = f"Stop {stop.seq} of {stop.vehicle} says '{action}'"
            yield Violation("layers", f"{says}, which is not what is done there.")
    if schema.FLEET.is_in(layers):
        yield from agrees(layers, "deliveries", "stop_seq", _stop_seqs(plan, days))
    if schema.ACTIVITIES.is_in(layers):
        yield from _check_activities(layers, problem, plan, days)


def _check_activities(layers: Layers, problem: Problem, plan: Plan, days: Days) -> Iterator[Violation]:
    """A drone's load is stated only while it is out. It is that of the leg that it flies, or will fly next."""
    loads_kg: dict[str | None, list[Any]] = {name: [load.kg for load in loads_after(day)] for name, day in days.items()}
    seqs = {name: [stop.seq for stop in day.stops for _ in stop.activities] for name, day in days.items()}
    sorties = sorties_of(plan)
    for name in plan.activities.keys() - days.keys():
        loads_kg[name], flown = [], Counter[int | None]()
        for activity in plan.activities[name]:
            ahead = sorties.get(activity.sortie or 0, [])[flown[activity.sortie] :]
            is_out = ahead and (activity.kind == "fly" or activity.is_at_a_door)
            loads_kg[name].append(ahead[0].payload_kg if is_out else None)
            flown[activity.sortie] += activity.kind == "fly"
    frame = layers["activities"]
    yield from agrees(layers, "summary", "activities", [len(frame)])
    rows = [(name, int(seq)) for name, seq in zip(frame["vehicle"], frame["seq"])]
    yield from agrees(layers, "activities", "place", [problem.names[place] for place in frame["place_no"]])
    yield from agrees(layers, "activities", "load_kg", [loads_kg[name][seq] for name, seq in rows], SLACK_KG)
    yield from agrees(
        layers, "activities", "stop_seq", [seqs[name][seq] if name in seqs else None for name, seq in rows]
    )


def _stop_seqs(plan: Plan, days: Days) -> Iterator[int | None]:
    """For each order, the stop at which it leaves its truck. A flown parcel need not name its stop."""
    stops = [stop for day in days.values() for stop in day.stops]
    handed = {hand_over.order_id: stop.seq for stop in stops for hand_over in stop.of("hand_over")}
    flown = {sortie: stop.seq for day in days.values() for sortie, stop in day.origins.items()}
    for outcome in plan.outcomes:
        if outcome.sortie:
            yield None if outcome.stop_seq is None else flown.get(outcome.sortie)
        else:
            yield handed.get(outcome.id)


def _cells(problem: Problem, plan: Plan, days: Days, *, is_first_release: bool) -> dict[Stop, Any]:
    """For each stop, its counts, its batteries and its load."""
    cells: dict[Stop, Any] = {stop: Counter() for stop in plan.stops}
    sorties = sorties_of(plan)
    for day in days.values():
        loads = iter(loads_after(day))
        for stop in day.stops:
            cell = cells[stop]
            cell["load_kg"] = [next(loads) for _ in stop.activities][-1].kg
            cell.update(_COUNTED[activity.kind] for activity in stop.work if activity.kind in _COUNTED)
            for hand_over in stop.of("hand_over"):
                item, counted = problem.delivery_named.get(hand_over.order_id or ""), cell
                if is_first_release:  # Of two stops in a row at one place, it named the later.
                    there = (other for other in day.stops if other.place_no == stop.place_no)
                    counted = cells[[stop, *(other for other in there if other.arrive_s <= hand_over.end_s + 1e-6)][-1]]
                counted["delivered"] += bool(item and not item.only_picks_up)
                counted["collected"] += bool(item and item.pickup_kg)
            launched, recovered = (
                {each.sortie or 0 for each in stop.of(kind)} - {0} for kind in ("prepare", "recover")
            )
            cell["launched"] = len(launched)
            if launched and problem.settings.rules.meets:
                cell["battery_out"] = sorties[max(launched)][0].battery_start
            if recovered:
                cell["battery_in"] = sorties[max(recovered)][-1].battery_left
    return cells


def _tasks(day: Day, stop: Stop, counts: Counter[str]) -> set[str]:
    tasks = {f"{verb} {counts[column]}" for column, verb in _VERBS.items() if counts[column]}
    tasks |= {each.kind for each in stop.activities if not each.needs_parking} - {"drive", "park"}
    return (tasks - {"end"} if day.is_out else tasks) or {"pass"}
