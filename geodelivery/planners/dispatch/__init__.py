"""Drones alone, from several warehouses, with orders that arrive all day."""

from typing import Any

import numpy as np

from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners import support
from geodelivery.planners.dispatch.day import Day

SUPPORTS = (
    support.BASICS
    | support.keys("truck", "count capacity_kg shift_min")
    | {"deliveries.ordered_s", "drone.range_km", "drone.charge_min"}
    | support.keys("dispatch", "scheme policy shortcut_m ramps_apart_m separation_m lane_gap_m terminal_m")
)


def solve(problem: Problem, progress: Progress) -> Plan:
    assert problem.own_fleet is not None
    day = Day(problem, problem.own_fleet.aircraft)
    day.run(progress)
    plan, items = day.log.plan, problem.deliveries
    wait_s = np.array([outcome.delivered_s for outcome in plan.outcomes], float) - [item.ordered_s for item in items]
    served = ~np.isnan(wait_s)
    premium = wait_s[served & np.array([item.premium for item in items])]
    plan.figures = {
        "queued": sum(
            day.loaded_s.get(order, np.inf) > joined_s
            for own in day.warehouses.values()
            for order, joined_s in own.joined_s.items()
        ),
        "transferred": len(day.moved_by),
        "sorties": len({flight.sortie for flight in plan.flights}),
        "mean_wait_s": wait_s[served].mean() if served.any() else np.nan,
        "p95_wait_s": np.quantile(wait_s[served], 0.95) if served.any() else np.nan,
        "premium_wait_s": premium.mean() if len(premium) else np.nan,
    }
    plan.tables = {"drones": _utilisation(problem, plan), "queue": day.queue_rows}
    return plan


def _utilisation(problem: Problem, plan: Plan) -> list[dict[str, Any]]:
    assert problem.own_fleet is not None
    legs, rows = grouped(plan.flights, lambda flight: flight.vehicle), []
    for own in problem.own_fleet.aircraft:
        sorties = grouped(legs.get(own.id, []), lambda flight: flight.sortie).values()
        away_s = float(sum(sortie[-1].end_s - sortie[0].start_s for sortie in sorties))
        names = {
            "vehicle": own.id,
            "warehouse": problem.names[own.home],
            "drone_type": own.drone_type,
            "reserved": own.reserved,
        }
        counts = {"sorties": len(sorties), "parcels": sum(len(sortie) - 1 for sortie in sorties)}
        km = sum(flight.length_m for flight in legs.get(own.id, [])) / 1000
        rows.append(names | counts | {"km": km, "away_s": away_s, "utilisation": away_s / (plan.makespan_s or 1)})
    return rows
