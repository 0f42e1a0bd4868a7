"""The summary of a saved plan, and the tables that its mode adds, against the plan itself."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from geodelivery.check.drones.flight_legs import sorties_of
from geodelivery.check.drones.mothership_slots import slot_of
from geodelivery.check.layers.compare_column import agrees, unless
from geodelivery.check.layers.old_columns_and_totals import has_pilot_columns, totals_as_released
from geodelivery.check.layers.rebuild_plan import Layers, is_unlocated
from geodelivery.check.violation import Violation
from geodelivery.model.dispatch_fleet import Fleet
from geodelivery.model.layers import schema
from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.model.totals import drone_budget


def check_figures(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    figures = totals_as_released(layers, problem, plan)
    alone_s, alone_cost = layers["summary"][["truck_alone_makespan_s", "truck_alone_cost"]].astype(float).iloc[0]
    figures["saving_s"] = alone_s - plan.makespan_s
    if has_pilot_columns(layers) and plan.flights:
        figures["drone_budget"] = drone_budget(figures, alone_cost)
        figures["drones_in_budget"] = np.nan if np.isnan(alone_cost) else figures["drones_used"]
    figures["start_time"] = problem.settings.clock.iso(0)
    if schema.ADDRESSES.is_in(layers):
        figures["unlocated"] = is_unlocated(layers).sum()
    if plan.replanned_s is not None:
        figures["cancelled"] = sum(outcome.event == "cancelled" for outcome in plan.outcomes)
        figures["changes"] = len(layers["changes"])
    if problem.settings.rules.slots:
        figures |= _of_slots(layers, problem, plan, figures)
        yield from _check_slots(layers, problem, plan)
    if problem.own_fleet:
        figures |= _of_dispatch(layers, problem, plan)
        yield from _check_drones(layers, problem, problem.own_fleet, plan)
        yield from _check_warehouses(layers, problem, plan)
    for name, value in figures.items():
        yield from agrees(layers, "summary", name, [value])


def _of_slots(layers: Layers, problem: Problem, plan: Plan, figures: dict[str, Any]) -> dict[str, Any]:
    vehicle_wh = figures["truck_km"] * problem.settings.truck.kwh_per_km * 1000
    return {
        "vehicle_wh": vehicle_wh,
        "drone_wh": figures["energy_kwh"] * 1000 - vehicle_wh,
        "stored_wh": layers["slots"]["battery_wh"].sum() if "slots" in layers else 0,
        "last_slot": max((slot_of(problem, leg.start_s, leg.end_s) or 0 for leg in plan.flights), default=0),
    }


def _check_slots(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    if "slots" not in layers:
        yield from unless(not plan.flights, "flights", "the table of slots is missing")
        return
    table, mothership, full_wh = layers["slots"], problem.settings.mothership, problem.settings.drone.battery_wh
    sorties = {
        (legs[0].vehicle, slot_of(problem, legs[0].start_s, legs[0].end_s)): legs for legs in sorties_of(plan).values()
    }
    parcels = {outcome.sortie: outcome.id for outcome in plan.outcomes}
    keys = list(zip(table["vehicle"], table["slot"]))
    flown = [sorties.get(key) for key in keys]
    idle = ["charging" if (vehicle, slot - 1) in sorties else "resting" for vehicle, slot in keys]
    drones = list(dict.fromkeys([*table["vehicle"], *(vehicle for vehicle, _ in sorties)]))
    if sorted(keys) != sorted((vehicle, slot + 1) for vehicle in drones for slot in range(mothership.slots)):
        yield Violation("layers", "slots does not have one row for each drone and slot.")
    yield from agrees(layers, "slots", "start_s", (table["slot"] - 1) * mothership.slot_min * 60)
    yield from agrees(layers, "slots", "state", ["flying" if legs else state for legs, state in zip(flown, idle)])
    yield from agrees(layers, "slots", "delivery", [legs and parcels.get(legs[0].sortie) for legs in flown])
    yield from agrees(
        layers, "slots", "battery_wh", [full_wh * (legs[-1].battery_left if legs else 1) for legs in flown]
    )
    stops = {problem.names[stop.place_no] for stop in plan.stops} | {problem.names[problem.depot.place]}
    is_there = [
        stop == problem.names[legs[0].from_no] if legs else stop in stops for stop, legs in zip(table["stop"], flown)
    ]
    yield from unless(is_there, "slots", "the vehicle is not at that stop")


def _of_dispatch(layers: Layers, problem: Problem, plan: Plan) -> dict[str, Any]:
    waits = [
        (outcome.delivered_s - item.ordered_s, item.premium)
        for item, outcome in zip(problem.deliveries, plan.outcomes)
        if outcome.delivered_s is not None
    ]
    every, premium = [wait_s for wait_s, _ in waits], [wait_s for wait_s, is_premium in waits if is_premium]
    return {
        "sorties": len(sorties_of(plan)),
        "mean_wait_s": np.mean(every) if every else None,
        "p95_wait_s": np.quantile(every, 0.95) if every else None,
        "premium_wait_s": np.mean(premium) if premium else None,
    }


def _check_drones(layers: Layers, problem: Problem, fleet: Fleet, plan: Plan) -> Iterator[Violation]:
    by_drone = grouped(sorties_of(plan).values(), lambda legs: legs[0].vehicle)
    flown = [by_drone.get(aircraft.id, []) for aircraft in fleet.aircraft]
    away_s = [sum(legs[-1].end_s - legs[0].start_s for legs in sorties) for sorties in flown]
    expected: dict[str, list[Any]] = {
        "vehicle": [aircraft.id for aircraft in fleet.aircraft],
        "warehouse": [problem.names.get(aircraft.home) for aircraft in fleet.aircraft],
        "drone_type": [aircraft.drone_type for aircraft in fleet.aircraft],
        "reserved": [aircraft.reserved for aircraft in fleet.aircraft],
        "sorties": list(map(len, flown)),
        "parcels": [sum(len(legs) - 1 for legs in sorties) for sorties in flown],
        "km": [sum(leg.length_m for legs in sorties for leg in legs) / 1000 for sorties in flown],
        "away_s": away_s,
        "utilisation": [seconds / (plan.makespan_s or 1) for seconds in away_s],
    }
    for column, values in expected.items() if "drones" in layers else ():
        yield from agrees(layers, "drones", column, values)


def _check_warehouses(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    depots = [problem.names[site.place] for site in problem.sites if site.kind == "depot"]
    areas = layers["service_areas"]
    yield from unless(areas["id"].isin(depots) & ~areas["id"].duplicated(), "service_areas", "it is no warehouse's own")
    yield from agrees(layers, "service_areas", "area_km2", areas.area / 1e6)
    yield from agrees(layers, "highways", "length_m", layers["highways"].length)
    if "queue" in layers:
        queue = layers["queue"]
        yield from unless(queue["warehouse"].isin(depots), "queue", "it is at no warehouse")
        yield from unless(queue["time_s"] == queue["time_s"].cummax(), "queue", "it is out of order")
        yield from unless(queue["waiting"] <= len(problem.deliveries), "queue", "more orders wait than there are")
