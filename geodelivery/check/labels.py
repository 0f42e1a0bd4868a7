"""Columns that only repeat what other columns say. People read these, so they must not say anything else."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from geodelivery.check.columns import features
from geodelivery.check.records import Layers
from geodelivery.check.sorties import parcels_by_sortie, sorties_of
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.plan import Plan, Stop, grouped
from geodelivery.model.problem import Problem

_CLOCKS = {
    "deliveries": ("delivered", "earliest", "latest", "ordered"),
    "stops": ("arrive", "depart"),
    "drives": ("start", "end"),
    "flights": ("start", "end"),
    "conflicts": ("at",),
}
_VERBS = {"delivered": "deliver", "recovered": "recover", "launched": "launch", "unloaded": "unload"}


def check_labels(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    clock, names = problem.settings.clock, problem.names
    for name, stems in _CLOCKS.items():
        for stem in stems if name != "conflicts" or problem.own_fleet else ():
            times = [None if pd.isna(seconds) else clock.iso(seconds) for seconds in layers[name][f"{stem}_s"]]
            yield from agrees(layers, name, f"{stem}_time", times)
    used = {stop.place_no for stop in plan.stops} | {flight.from_no for flight in plan.flights}
    yield from agrees(layers, "sites", "used", [site.place in used for site in problem.sites])
    yield from agrees(layers, "drives", "from_id", [names[drive.from_no] for drive in plan.drives])
    yield from agrees(layers, "drives", "to_id", [names[drive.to_no] for drive in plan.drives])
    yield from agrees(layers, "drives", "road_s", [drive.end_s - drive.start_s for drive in plan.drives])
    yield from _check_deliveries(layers, problem, plan)
    yield from _check_stops(layers, problem, plan)
    yield from _check_flights(layers, problem, plan)


def agrees(
    layers: Layers, name: str, column: str, expected: Iterable[Any], slack: float = SLACK_S
) -> Iterator[Violation]:
    """A violation if a column is not what the rest of the plan makes it. None stands for an empty cell."""
    if column not in layers[name]:
        yield Violation("layers", f"{name} has no column {column}.")
        return
    cells, expected = layers[name][column].tolist(), list(expected)
    if len(cells) != len(expected):
        yield Violation("layers", f"{name} has {len(cells)} rows, but the other layers give {len(expected)}.")
    elif any(wrong := [not _same(cell, own, slack) for cell, own in zip(cells, expected)]):
        cell, own = cells[wrong.index(True)], expected[wrong.index(True)]
        where = name if name == "summary" else f"{name}, {features(wrong)}"
        kind: Any = "summary" if name == "summary" else "layers"
        yield Violation(kind, f"{where}: {column} is {_shown(cell)}, but the layers give {_shown(own)}.")


def _same(cell: Any, expected: Any, slack: float) -> bool:
    if pd.isna(cell) or pd.isna(expected):
        return bool(pd.isna(cell) and pd.isna(expected))
    if isinstance(cell, str) or isinstance(expected, str):
        return cell == expected
    return isinstance(cell, int | float) and abs(cell - expected) <= slack


def _shown(value: Any) -> str:
    return "empty" if pd.isna(value) else f"{value:g}" if isinstance(value, float) else repr(value)


def _check_deliveries(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    for column, kept_by in (
        ("vehicle", ("truck", "drone")),
        ("delivered_s", ("truck", "drone")),
        ("launched_from", ("drone",)),
        ("sortie", ("drone",)),
        ("transfer_sortie", ("drone", None) if problem.own_fleet else ()),
        ("reason", (None,)),
    ):
        kept = [getattr(outcome, column) if outcome.served_by in kept_by else None for outcome in plan.outcomes]
        yield from agrees(layers, "deliveries", column, kept)
    waits = [
        None if outcome.delivered_s is None else outcome.delivered_s - item.ordered_s
        for item, outcome in zip(problem.deliveries, plan.outcomes)
    ]
    yield from agrees(layers, "deliveries", "wait_s", waits)


def _check_stops(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    routes, meets = (
        grouped(sorted(plan.stops, key=lambda stop: stop.seq), lambda stop: stop.vehicle),
        problem.settings.rules.meets,
    )
    visits: dict[tuple[str | None, int], list[Stop]] = {}
    for stop in (stop for route in routes.values() for stop in route):
        visits.setdefault((stop.vehicle, stop.place_no), []).append(stop)
    done: Counter[tuple[Stop | None, str]] = Counter()
    batteries: dict[tuple[Stop | None, str], float] = {}

    def last_reached(truck: str | None, place: int, time_s: float) -> Stop | None:
        return next((stop for stop in reversed(visits.get((truck, place), [])) if stop.arrive_s <= time_s + 1e-6), None)

    for item, outcome in zip(problem.deliveries, plan.outcomes):
        if outcome.served_by == "truck":
            done[last_reached(outcome.vehicle, item.place, outcome.delivered_s or 0), "delivered"] += 1
    for _, legs in sorted(sorties_of(plan).items()):
        first, last = legs[0], legs[-1]
        start = last_reached(first.carrier or first.supplier, first.from_no, first.start_s)
        done[start, "launched" if first.carrier else "unloaded"] += 1
        if first.carrier and meets:
            end = last_reached(first.carrier, last.to_no, last.end_s)
            done[end, "recovered"] += 1
            batteries |= {(start, "battery_out"): first.battery_start, (end, "battery_in"): last.battery_left}
    for column in _VERBS:
        yield from agrees(layers, "stops", column, [done[stop, column] for stop in plan.stops])
    for column in ("battery_in", "battery_out"):
        yield from agrees(layers, "stops", column, [batteries.get((stop, column)) for stop in plan.stops], 1e-5)
    yield from agrees(layers, "stops", "place", [problem.names[stop.place_no] for stop in plan.stops])
    for stop, action in zip(plan.stops, layers["stops"]["action"]):
        tasks = {f"{verb} {done[stop, column]}" for column, verb in _VERBS.items() if done[stop, column]}
        tasks |= {word for word, own in (("start", 0), ("end", -1)) if stop == routes[stop.vehicle][own]}
        if set(action.split(", ")) != (tasks or {"pass"}):
            yield Violation(
                "layers", f"Stop {stop.seq} of {stop.vehicle} says '{action}', which is not what is done there."
            )


def _check_flights(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    """An end of a leg is named for the parcel that is delivered there, or else for its place."""
    parcels = {
        (sortie, seq): item.id
        for sortie, own in parcels_by_sortie(problem, plan).items()
        for seq, (item, _) in enumerate(own, 1)
    }
    legs, names = plan.flights, problem.names
    yield from agrees(
        layers, "flights", "from_id", [parcels.get((leg.sortie, leg.seq - 1), names[leg.from_no]) for leg in legs]
    )
    yield from agrees(
        layers, "flights", "to_id", [parcels.get((leg.sortie, leg.seq), names[leg.to_no]) for leg in legs]
    )
    meets = problem.settings.rules.meets
    hovers = [leg.hover_s if meets and leg.carrier and (leg.sortie, leg.seq) not in parcels else 0 for leg in legs]
    yield from agrees(layers, "flights", "hover_s", hovers)
    trucks = {stop.vehicle for stop in plan.stops}
    suppliers = [leg.carrier or (leg.supplier if leg.supplier in trucks else None) for leg in legs]
    yield from agrees(layers, "flights", "supplier", suppliers)
